"""Sharing each vent among the cell faces that it covers."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.cfd.grid import Grid
from plumetrace.cfd.room import Room, Vent
from plumetrace.errors import InputError


@dataclass(frozen=True, eq=False)
class Patch:
    """The boundary faces of one vent."""

    axis: int
    cells: Ints  # [face, 3]: the cell of air behind each face
    inward: Ints  # [face]: +1 where the room lies towards higher coordinates, else -1
    shares: Floats  # [face]: of the vent's flow; they sum to 1


def place_vent(vent: Vent, room: Room, grid: Grid) -> Patch:
    axis = vent.axis
    cells, inward = _boundary_faces(grid, axis)
    low, high = (
        np.column_stack([edges[cells[:, along] + side] for along, edges in enumerate(grid.edges_m)])
        for side in (0, 1)
    )  # [face, 3]
    widths = high - low
    plane = np.where(inward > 0, low[:, axis], high[:, axis])
    centre, half = np.array(vent.centre), np.array(vent.size) / 2
    overlap = np.minimum(high, centre + half) - np.maximum(low, centre - half)  # negative: a gap
    gap = np.maximum(-overlap, 0)
    gap[:, axis] = abs(plane - centre[axis])
    # The walls of an L-shaped room move to the nearest cell edges, and their vents must follow them.
    distance = np.linalg.norm(gap / widths, axis=1)
    if distance.min() > 2 and not room.has_wall_at(vent):
        raise InputError(f"The vent at {vent.centre} is on no wall, floor or ceiling of its room: move it.")
    nearest = distance <= distance.min() + 1e-9
    area = np.delete(np.maximum(overlap, 0), axis, axis=1).prod(axis=1) * nearest
    shares = area if area.sum() > 1e-9 * vent.area_m2 else nearest.astype(float)
    used = shares > 1e-9 * shares.sum()
    return Patch(axis, cells[used], inward[used], shares[used] / shares[used].sum())


def _boundary_faces(grid: Grid, axis: int) -> tuple[Ints, Ints]:
    padded = np.pad(grid.fluid, 1)
    cells = [np.argwhere(padded & ~np.roll(padded, inward, axis)) - 1 for inward in (1, -1)]
    return np.concatenate(cells), np.repeat([1, -1], [len(side) for side in cells])
