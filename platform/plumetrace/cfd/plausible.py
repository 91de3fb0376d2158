"""Airflows that a room may well have, given the flows at its vents. Their spread is the room model's error.

They differ in the k-epsilon closure and its constants, in the inlets' direction and turbulence, and in how
people and heat stir the room. Such a flow often never settles, so each is a mean over its last steps.
"""

from dataclasses import dataclass, replace

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.cfd.flow import Flow, pose
from plumetrace.cfd.grid import Grid
from plumetrace.cfd.room import Room
from plumetrace.cfd.staggered import Staggered
from plumetrace.cfd.steady import Problem, Solution, Stepper
from plumetrace.cfd.transport import SCHMIDT, STIRRING_M2_S
from plumetrace.cfd.turbulence import AIR_M2_S, CLOSURES, Cells, Closure, advance_turbulence
from plumetrace.cfd.vents import Patch, place_vent

STEPS, AVERAGED = 90, 30
EDDY_SHARE = 0.07  # The size of an inlet's eddies, over its own.
# The spreads below are judgements of what real rooms are like. Only the share of calm rooms was fitted.
INTENSITIES = (0.04, 0.3)
TILTS = (0.03, 0.2)  # The standard deviation of a jet's slope, sideways and upwards.
C_2_SPREAD, SCHMIDTS = 0.03, (0.6, 1.1)
STIRRINGS_M2_S = (5e-4, 8e-3)
DIFFUSER_CHANCE = 0.35  # That a supply in the ceiling or floor spreads along it.
OCCUPIED_CHANCE, FLOOR_FOR_EACH_PLUME_M2 = 0.4, 15
# Every other model is of a still room, whose jets enter nearly squarely.
CALM_TILT_SHARE, CALM_STIRRING_M2_S, CALM_SCHMIDT = 1 / 3, 1e-3, 0.9
PLUME_M4_S2 = 0.005  # A seated person lifts about 30 l/s at 0.17 m/s.
_OPEN_SHARE = 0.05  # A boundary face whose air is slower than this share of the fastest is a leaky wall.


@dataclass(frozen=True)
class RoomModel:
    """By default, the standard closure in an empty room whose jets enter squarely."""

    closure: Closure = CLOSURES[0]
    intensity: float = 0.1  # Of the inlets' turbulence.
    schmidt: float = SCHMIDT
    stirring_m2_s: float = STIRRING_M2_S
    tilt: float = 0
    diffusers: bool = False
    occupied: bool = False
    seed: int = 0  # Of each jet's slope, and of where the warm plumes stand.

    @classmethod
    def drawn(cls, number: int, seed: int) -> "RoomModel":
        rng, closure = np.random.default_rng([seed, number]), CLOSURES[number % len(CLOSURES)]
        model = cls(
            closure=closure._replace(c_2=closure.c_2 * float(np.exp(C_2_SPREAD * rng.standard_normal()))),
            intensity=float(np.exp(rng.uniform(*np.log(INTENSITIES)))),
            schmidt=rng.uniform(*SCHMIDTS),
            stirring_m2_s=float(np.exp(rng.uniform(*np.log(STIRRINGS_M2_S)))),
            tilt=float(np.exp(rng.uniform(*np.log(TILTS)))),
            diffusers=rng.random() < DIFFUSER_CHANCE,
            occupied=rng.random() < OCCUPIED_CHANCE,
            seed=int(rng.integers(2**32)),
        )
        if number % 2:
            return model
        return replace(
            model,
            schmidt=CALM_SCHMIDT,
            stirring_m2_s=CALM_STIRRING_M2_S,
            tilt=CALM_TILT_SHARE * model.tilt,
            diffusers=False,
            occupied=False,
        )


def plausible_flow(room: Room, grid: Grid, model: RoomModel, steps: int = STEPS) -> Flow:
    mesh, inflows = Staggered(grid), room.balanced_inflows()
    patches = tuple(place_vent(vent, room, grid) for vent in room.vents)
    problem = pose(room, mesh, patches, inflows)
    problem = replace(problem, thrust=_thrust(room, problem, patches, inflows, model))
    stepper, cells = Stepper(problem), _cells(room, problem, patches, inflows, model.intensity)
    state, speed = stepper.start(), stepper.fastest_m_s
    fields = np.outer(_turbulence(speed, room.height_m / 2, 0.1), np.ones(mesh.size))
    eddy = CLOSURES[0].c_mu * fields[0] ** 2 / fields[1]
    at_walls = np.full((3, mesh.size), AIR_M2_S) * stepper.walled
    mean, mean_eddy = np.zeros_like(state), np.zeros_like(eddy)
    for step in range(steps):
        viscosity = eddy + model.stirring_m2_s * model.schmidt
        state, residual = stepper.advance_with(state, stepper.step_s, viscosity, at_walls)
        advance_turbulence(cells, model.closure, state[:3], stepper.step_s, fields, eddy, at_walls)
        if step >= steps - AVERAGED:
            mean += state / AVERAGED
            mean_eddy += eddy / AVERAGED
    # A flow that blew up has air far faster than anything that drives it.
    bounded = bool(abs(mean[:3]).max() < 5 * speed)
    return Flow(
        room, mesh, patches, inflows, Solution(mean[:3], mean[3], mean_eddy, residual, steps), bounded, 1
    )


def _turbulence(speed_m_s: float, size_m: float, intensity: float) -> Floats:
    """k and epsilon."""
    k = 1.5 * (intensity * speed_m_s) ** 2
    return np.array([k, CLOSURES[0].c_mu ** 0.75 * k**1.5 / (EDDY_SHARE * size_m)])


def _cells(
    room: Room, problem: Problem, patches: tuple[Patch, ...], inflows: Floats, intensity: float
) -> Cells:
    mesh, passing = problem.mesh, abs(problem.boundary)
    closed = ~mesh.free & (passing <= _OPEN_SHARE * passing.max()) & (np.array(mesh.grid.shape) > 1)[:, None]
    walls = np.array(
        [1.0 * own + np.roll(own, stride) for own, stride in zip(closed, mesh.strides, strict=True)]
    )
    entering, brought = np.zeros(mesh.size), np.zeros((2, mesh.size))
    for vent, patch, inflow in zip(room.vents, patches, inflows, strict=True):
        if inflow > 0:
            behind = (patch.cells + 1) @ mesh.strides
            entering[behind] += inflow * patch.shares
            own = _turbulence(inflow / vent.area_m2, np.sqrt(vent.area_m2), intensity)
            brought[:, behind] += np.outer(own, inflow * patch.shares)
    return Cells(
        mesh.cells, mesh.strides, mesh.free, mesh.widths, walls, entering, brought / (entering + 1e-30)
    )


def _thrust(
    room: Room, problem: Problem, patches: tuple[Patch, ...], inflows: Floats, model: RoomModel
) -> Floats:
    """[axis, cell]: the problem's own, and what tilts or spreads each jet and lifts each plume."""
    mesh, grid, rng = problem.mesh, problem.mesh.grid, np.random.default_rng(model.seed)
    thrust = problem.thrust.copy()
    for vent, patch, inflow in zip(room.vents, patches, inflows, strict=True):
        if inflow <= 0:
            continue
        behind, push = (patch.cells + 1) @ mesh.strides, inflow**2 / vent.area_m2 * patch.shares
        spreads = model.diffusers and vent.axis == 2
        if spreads:
            thrust[2, behind] = thrust[2, behind - 1] = 0
        for axis in np.delete(np.arange(3), vent.axis):
            sideways = model.tilt * rng.standard_normal() * push / 2
            for side, face in ((1, behind), (-1, behind - mesh.strides[axis])):
                along = side * patch.cells[:, axis]
                rim = (along == along.max()) / np.count_nonzero(along == along.max())
                thrust[axis, face] += sideways + spreads * side * rim * push.sum() / 4
    if model.occupied:
        columns, layers = np.argwhere(grid.inside), np.flatnonzero(grid.z_m < 0.6 * room.height_m)
        count = round(room.volume_m3 / room.height_m / FLOOR_FOR_EACH_PLUME_M2 + 0.5)
        for column in rng.choice(columns, count):
            thrust[2, (column + 1) @ mesh.strides[:2] + layers + 1] += (
                PLUME_M4_S2 * rng.exponential() / len(layers)
            )
    return thrust * mesh.free
