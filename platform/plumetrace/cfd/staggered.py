"""The flow solver's storage: flat arrays over the grid and one layer of ghost cells around it.

Velocity along an axis is kept on each cell's high face along that axis.
"""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.cfd.grid import Grid

INTERIOR = (slice(1, -1),) * 3


class Staggered:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        fluid = np.pad(grid.fluid, 1)
        self.shape = fluid.shape
        self.size = fluid.size
        self.strides = np.array([self.shape[1] * self.shape[2], self.shape[2], 1])
        self.cells = np.flatnonzero(fluid)
        # All [axis, cell]. A free face has air on both sides, so its velocity is an unknown.
        self.free = np.array([(fluid & np.roll(fluid, -1, axis)).ravel() for axis in range(3)])
        self.widths = np.array(
            [np.pad(np.broadcast_to(grid.widths(axis), grid.shape), 1, "edge").ravel() for axis in range(3)]
        )
        self.areas = self.widths.prod(axis=0) / self.widths
        self.spacings = np.array(
            [
                (width + np.roll(width, -step)) / 2
                for width, step in zip(self.widths, self.strides, strict=True)
            ]
        )

    def faces(self, values: Floats, axis: int) -> Floats:
        """A view of `values` [axis, cell] on one axis's faces: [x, y, z], one longer along that axis."""
        index = tuple(slice(0 if other == axis else 1, -1) for other in range(3))
        return values[axis].reshape(self.shape)[index]
