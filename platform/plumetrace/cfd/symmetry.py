"""Holding a symmetric problem's flow symmetric.

A real jet on a room's axis may lean to either side. Round-off must not be what chooses one.
"""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.cfd.staggered import Staggered


def mirror_axes(mesh: Staggered, *drivers: Floats) -> list[int]:
    """The axes whose reversal changes neither the mesh nor any of the vector fields [axis, cell]."""
    grid = mesh.grid
    return [
        axis
        for axis in range(3)
        if grid.shape[axis] > 1
        and np.array_equal(grid.fluid, np.flip(grid.fluid, axis))
        and _same(grid.widths(axis), np.flip(grid.widths(axis)))
        and all(_same(field, mirrored(mesh, field, axis)) for field in drivers)
    ]


def mirrored(mesh: Staggered, fields: Floats, axis: int) -> Floats:
    """The reflection of `fields` [field, cell]: a vector's three components on faces, then any scalars."""
    image = np.flip(fields.reshape(-1, *mesh.shape), axis + 1).copy()
    image[axis] = -np.roll(image[axis], -1, axis)  # a cell's high face becomes its image's low one
    return image.reshape(fields.shape)


def _same(first: Floats, second: Floats) -> bool:
    return bool(abs(first - second).max() <= 1e-9 * abs(first).max())
