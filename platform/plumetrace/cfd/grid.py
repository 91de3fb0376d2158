"""The rectilinear grid of a room."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from plumetrace.arrays import Bools, Floats
from plumetrace.cfd.room import Room
from plumetrace.errors import InputError

DEFAULT_CELL_M = 0.35
DEFAULT_MAX_CELLS = 12_000
MOST_CELLS = 60_000  # The tracer's factorization grows steeply in time and memory.
_FEWEST_ALONG_AXIS = 4


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells between `edges_m`, which may be stretched. An axis of one cell has no walls: the case is 2-D."""

    edges_m: tuple[Floats, ...]  # along x, y and z
    inside: Bools  # [x, y]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges_m)

    @property
    def x_m(self) -> Floats:
        return self.centres(0)

    @property
    def y_m(self) -> Floats:
        return self.centres(1)

    @property
    def z_m(self) -> Floats:
        return self.centres(2)

    @property
    def fluid(self) -> Bools:
        """Which cells [x, y, z] hold air."""
        return np.broadcast_to(self.inside[:, :, None], self.shape)

    @property
    def volumes_m3(self) -> Floats:
        """Of every cell [x, y, z], inside or not."""
        return self.widths(0) * self.widths(1) * self.widths(2)

    def centres(self, axis: int) -> Floats:
        return (self.edges_m[axis][:-1] + self.edges_m[axis][1:]) / 2

    def widths(self, axis: int) -> Floats:
        """The cells' widths along an axis, shaped to broadcast against [x, y, z]."""
        return np.diff(self.edges_m[axis]).reshape([-1 if other == axis else 1 for other in range(3)])

    def wall_distance(self) -> Floats:
        """From each cell centre [x, y, z] to the nearest wall, floor or ceiling."""
        distance = np.full(self.shape, np.inf)
        for axis, edges in enumerate(self.edges_m):
            if self.shape[axis] > 1:
                nearest = np.minimum(self.centres(axis) - edges[0], edges[-1] - self.centres(axis))
                distance = np.minimum(distance, nearest.reshape(self.widths(axis).shape))
        x, y, _ = self.edges_m
        for i, j in np.argwhere(ndimage.binary_dilation(self.inside) & ~self.inside):
            along_x = self.x_m - np.clip(self.x_m, x[i], x[i + 1])
            along_y = self.y_m - np.clip(self.y_m, y[j], y[j + 1])
            distance = np.minimum(distance, np.hypot(along_x[:, None, None], along_y[:, None]))
        return distance


def make_grid(room: Room, cell_m: float = DEFAULT_CELL_M, max_cells: int | None = None) -> Grid:
    """A uniform grid over the room's bounding box, coarser than `cell_m` if `max_cells` demands it.

    By default that limit rises as the cells shrink, so that asking for finer cells refines a large room too.
    """
    if not 0 < cell_m < np.inf or (max_cells is not None and max_cells < _FEWEST_ALONG_AXIS**3):
        raise InputError(
            f"A room's grid needs a positive cell size and {_FEWEST_ALONG_AXIS**3} cells or more."
        )
    if max_cells is None:
        max_cells = int(min(DEFAULT_MAX_CELLS * max(DEFAULT_CELL_M / cell_m, 1) ** 3, MOST_CELLS))
    corners = np.array(room.boxes, dtype=float)
    low = np.append(corners[:, :2].min(axis=0), 0)
    high = np.append(corners[:, 2:].max(axis=0), room.height_m)
    # Jets and the sources' height need layers, so a large room gives them up more slowly than columns.
    cell = np.full(3, float(cell_m))
    while (counts := np.maximum(np.round((high - low) / cell + 1e-6), _FEWEST_ALONG_AXIS)).prod() > max_cells:
        cell *= (1.02, 1.02, 1.01)
    edges = tuple(np.linspace(low[axis], high[axis], int(counts[axis]) + 1) for axis in range(3))
    x_m, y_m = ((along[:-1] + along[1:]) / 2 for along in edges[:2])
    half_x, half_y, _ = (high - low) / counts / 2
    # A passage narrower than a cell can fall between the centres: then take every cell that the floor enters.
    for margin in (0, 0.999):
        inside = room.covers(x_m, y_m, (margin * half_x, margin * half_y))
        if ndimage.label(inside)[1] == 1:
            return Grid(edges, inside)
    raise InputError(f"The boxes {room.boxes} do not join into one floor: make them separate rooms.")
