"""Steady incompressible flow on a staggered grid: implicit steps in false time, each one projected."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.cfd.anderson import Anderson
from plumetrace.cfd.momentum import assemble, cell_speeds, relax
from plumetrace.cfd.projection import Projection
from plumetrace.cfd.staggered import Staggered
from plumetrace.cfd.symmetry import mirror_axes, mirrored

CHEN_XU = 0.03874
TOLERANCE = 1e-5
MAX_ITERATIONS = 3000
_WALL_FRICTION = 0.005  # wall shear over density and speed squared: the log law's, for u+ = 14
_COURANT = 12.0  # of the false time step, at the fastest vent or wall
_SWEEPS = 6
_ACCELERATE_BELOW = 1e-2  # earlier steps are too far from linear to extrapolate
_ACCELERATE_EVERY = 3
_DEPTH = 15
_PATIENCE = 120  # iterations in which the residual must halve


@dataclass(frozen=True, eq=False)
class Problem:
    mesh: Staggered
    boundary: Floats  # [axis, cell]: velocity through boundary faces, and of sliding walls in ghost cells
    thrust: Floats  # [axis, cell]: force over density on free faces, m4/s2
    viscosity_m2_s: float
    turbulent: bool
    gust_m_s: float = 0.0  # the unsteady part of the air's speed, which the eddy viscosity also feels


@dataclass(frozen=True, eq=False)
class Solution:
    velocity: Floats  # [axis, cell], m/s
    pressure: Floats  # [cell], over density
    eddy_viscosity: Floats  # [cell], m2/s
    residual: float  # the forces left unbalanced, over those in play
    iterations: int


class _Stepper:
    """One step in false time. Its state [4, cell] is the three velocities and the pressure."""

    def __init__(self, problem: Problem) -> None:
        mesh = problem.mesh
        self.problem = problem
        self.projection = Projection(mesh)
        self.mirrors = mirror_axes(mesh, problem.boundary, problem.thrust)
        self.mixing_length: Floats = np.zeros(mesh.size)
        self.friction_length: Floats = np.zeros((3, 1))
        if problem.turbulent:
            self.mixing_length = CHEN_XU * np.pad(mesh.grid.wall_distance(), 1).ravel()
            self.friction_length = _WALL_FRICTION * mesh.widths / 2
        self.walled = (np.array(mesh.grid.shape) > 1)[:, None]
        self.faces = [np.flatnonzero(free) for free in mesh.free]
        self.volumes = [(mesh.areas * mesh.spacings)[axis, faces] for axis, faces in enumerate(self.faces)]

    def advance(self, state: Floats, step_s: float) -> tuple[Floats, float]:
        """The next state, and the residual of this one."""
        problem, mesh = self.problem, self.problem.mesh
        velocity, pressure = state[:3], state[3]
        speed = cell_speeds(velocity, mesh.cells, mesh.strides, problem.gust_m_s)
        viscosity = problem.viscosity_m2_s + self.mixing_length * speed
        at_walls = (problem.viscosity_m2_s + self.friction_length * speed) * self.walled
        geometry = (mesh.strides, mesh.free, mesh.widths, mesh.spacings)
        fields = (velocity, velocity * mesh.areas, pressure, viscosity, at_walls)
        following = np.zeros_like(state)
        unbalanced, in_play = 0.0, np.finfo(float).tiny
        for axis, faces in enumerate(self.faces):
            force, links = problem.thrust[axis, faces], np.empty((len(faces), 6))
            assemble(axis, faces, *geometry, *fields, force, links)
            relax(faces, mesh.strides, links, self.volumes[axis] / step_s, force, _SWEEPS, following[axis])
            unbalanced += abs(force).sum()
            in_play += (abs(velocity[axis, faces]) @ links).sum()
        following += state
        following[3] += self.projection.apply(following[:3]) / step_s
        return self.symmetric(following), float(unbalanced / (unbalanced + in_play))

    def symmetric(self, state: Floats) -> Floats:
        for axis in self.mirrors:
            state = (state + mirrored(self.problem.mesh, state, axis)) / 2
        return state


def solve_steady(
    problem: Problem,
    guess: Floats | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Solution:
    """The best state found from `guess` [4, cell], divergence-free even if the iteration stalled."""
    mesh = problem.mesh
    stepper = _Stepper(problem)
    state = np.zeros((4, mesh.size)) if guess is None else stepper.symmetric(guess.copy())
    state[:3] = np.where(mesh.free, state[:3], problem.boundary)
    stepper.projection.apply(state[:3])
    fastest = max(abs(problem.boundary).max(), np.sqrt(abs(problem.thrust) / mesh.areas).max()) or 1.0
    step_s = _COURANT * _typical_width(mesh) / fastest
    weights = np.array([1, 1, 1, 1 / fastest])[:, None]  # pressure, as a speed
    anderson = Anderson(state.size, _DEPTH)
    best = anchor = state
    least = milestone = np.inf
    iterations = last_halved = 0
    while iterations < min(max_iterations, last_halved + _PATIENCE):
        following, residual = stepper.advance(state, step_s)
        iterations += 1
        if residual < least:
            best, least = state, residual
        if residual < milestone / 2:
            milestone, last_halved = residual, iterations
        if residual <= tolerance or not np.isfinite(residual):
            break
        state = following
        if iterations % _ACCELERATE_EVERY == 0:
            if least < _ACCELERATE_BELOW:
                state = anderson.improve(state.ravel(), ((state - anchor) * weights).ravel()).reshape(4, -1)
            anchor = state
    speed = cell_speeds(best[:3], mesh.cells, mesh.strides, problem.gust_m_s)
    return Solution(best[:3], best[3], stepper.mixing_length * speed, least, iterations)


def _typical_width(mesh: Staggered) -> float:
    grid = mesh.grid
    return min(float(np.diff(edges).mean()) for edges in grid.edges_m if len(edges) > 2)
