"""The steady airflow in a room, from the flows at its vents."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.cfd.grid import Grid
from plumetrace.cfd.room import Room
from plumetrace.cfd.staggered import INTERIOR, Staggered
from plumetrace.cfd.steady import MAX_ITERATIONS, TOLERANCE, Problem, Solution, solve_steady
from plumetrace.cfd.vents import Patch, place_vent

# The background viscosity follows the jets' strength, so that a room's flow pattern does not depend on its
# scale. It matters only in dead corners, where the eddy viscosity vanishes.
_JET_REYNOLDS = 1e4
_GUST = 2.0


@dataclass(frozen=True, eq=False)
class Flow:
    room: Room
    mesh: Staggered
    patches: tuple[Patch, ...]  # one a vent
    inflows_m3_s: Floats  # [vent], balanced
    solution: Solution
    converged: bool

    @property
    def grid(self) -> Grid:
        return self.mesh.grid

    @property
    def residual(self) -> float:
        return self.solution.residual

    @property
    def iterations(self) -> int:
        return self.solution.iterations

    @property
    def eddy_viscosity_m2_s(self) -> Floats:
        """[x, y, z]"""
        return self.solution.eddy_viscosity.reshape(self.mesh.shape)[INTERIOR]

    def face_velocities(self, axis: int) -> Floats:
        """Along an axis in m/s, on the faces normal to it: [x, y, z], one longer along that axis."""
        return self.mesh.faces(self.solution.velocity, axis)

    def face_flows(self, axis: int) -> Floats:
        """The same in m3/s."""
        return self.face_velocities(axis) * self.mesh.faces(self.mesh.areas, axis)


def solve_flow(
    room: Room,
    grid: Grid,
    start: Flow | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Flow:
    """Check `converged` on the result. `start` is a solution on the same grid with other vent flows."""
    mesh = Staggered(grid)
    inflows = room.balanced_inflows()
    patches = tuple(place_vent(vent, grid) for vent in room.vents)
    problem = _pose(room, mesh, patches, inflows)
    guess = None if start is None else _rescale(start, mesh, inflows)
    solution = solve_steady(problem, guess, tolerance, max_iterations)
    return Flow(room, mesh, patches, inflows, solution, converged=solution.residual <= tolerance)


def _pose(room: Room, mesh: Staggered, patches: tuple[Patch, ...], inflows: Floats) -> Problem:
    boundary, thrust = np.zeros((2, 3, mesh.size))
    jets = []
    for vent, patch, inflow in zip(room.vents, patches, inflows, strict=True):
        axis, stride = patch.axis, mesh.strides[patch.axis]
        faces = (patch.cells + 1) @ mesh.strides - stride * (patch.inward > 0)
        boundary[axis, faces] += patch.inward * inflow * patch.shares / mesh.areas[axis, faces]
        if inflow > 0:
            jets.append((patch, faces, inflow**2 / vent.area_m2))
    # Spreading a jet over whole faces slows it. Give the lost momentum back on the next faces in.
    wanted = np.zeros_like(thrust)
    for patch, faces, momentum in jets:
        wanted[patch.axis, faces] += patch.inward * momentum * patch.shares
    carried = np.where(boundary * wanted > 0, boundary * abs(boundary) * mesh.areas, 0)
    lost = wanted - carried
    for axis, stride in enumerate(mesh.strides):
        thrust[axis] = np.roll(lost[axis] * (wanted[axis] > 0), stride)
        thrust[axis] += np.roll(lost[axis] * (wanted[axis] < 0), -stride)
    strength = float(np.sqrt(sum(momentum for _, _, momentum in jets)))  # m2/s
    gust = _GUST * strength / room.volume_m3 ** (1 / 3)
    return Problem(
        mesh, boundary, thrust * mesh.free, strength / _JET_REYNOLDS, turbulent=True, gust_m_s=gust
    )


def _rescale(start: Flow, mesh: Staggered, inflows: Floats) -> Floats | None:
    """`start` as a first guess [4, cell], unless its vents' flows are too unlike these to be of use."""
    before = start.inflows_m3_s
    if start.mesh.shape != mesh.shape or before.shape != inflows.shape:
        raise ValueError("A warm start must come from the same room and grid.")
    if before @ inflows <= 0.7 * np.linalg.norm(before) * np.linalg.norm(inflows):
        return None
    scale = (before @ inflows) / (before @ before)
    return np.vstack([scale * start.solution.velocity, scale**2 * start.solution.pressure])
