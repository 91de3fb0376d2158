"""The discrete momentum equations, on the flat arrays of `Staggered`."""

import numpy as np

from plumetrace.arrays import Bools, Floats, Ints
from plumetrace.compiled import kernel


@kernel
def cell_speeds(velocity: Floats, cells: Ints, strides: Ints, gust: float) -> Floats:
    speed = np.zeros(velocity.shape[1])
    for cell in cells:
        squared = 0.0
        for axis in range(3):
            squared += (velocity[axis, cell] + velocity[axis, cell - strides[axis]]) ** 2
        speed[cell] = np.sqrt(squared / 4 + gust**2)
    return speed


@kernel
def assemble(
    axis: int,
    faces: Ints,
    strides: Ints,
    free: Bools,
    widths: Floats,
    spacings: Floats,
    velocity: Floats,
    flow: Floats,
    pressure: Floats,
    viscosity: Floats,
    wall_viscosity: Floats,
    force: Floats,
    links: Floats,
) -> None:
    """Add each free face's net force to `force` [face], and write its upwind `links` [face, 6].

    The force has QUICK advection and the links only steer the iteration, so the answer is second order.
    `wall_viscosity` [axis, cell] gives the shear on walls normal to each axis.
    """
    own, is_free, ahead = velocity[axis], free[axis], strides[axis]
    for row in range(len(faces)):
        face = faces[row]
        here, length = own[face], spacings[axis, face]
        section = widths[(axis + 1) % 3, face] * widths[(axis + 2) % 3, face]
        total = (pressure[face] - pressure[face + ahead]) * section
        for across in range(3):
            stride = strides[across]
            for side in range(2):
                sign = 2 * side - 1
                other = face + sign * stride
                lower = face + (side - 1) * stride
                if across == axis:
                    cell = lower + ahead
                    outflow = sign * (flow[axis, face] + flow[axis, other]) / 2
                    gap = widths[axis, cell]
                    link = 2 * viscosity[cell] * section / gap
                else:
                    outflow = sign * (flow[across, lower] + flow[across, lower + ahead]) / 2
                    area = length * widths[3 - axis - across, face]
                    gap = spacings[across, lower]
                    if is_free[other]:
                        edge = viscosity[face] + viscosity[face + ahead]
                        edge = (edge + viscosity[other] + viscosity[other + ahead]) * area / 4
                        link = edge / gap
                        turning = velocity[across, lower + ahead] - velocity[across, lower]
                        total += sign * edge * turning / length
                    else:
                        wall = wall_viscosity[across, face] + wall_viscosity[across, face + ahead]
                        link = wall * area / widths[across, face]
                link += max(-outflow, 0.0)
                links[row, 2 * across + side] = link
                total += link * (own[other] - here)
                if is_free[other]:
                    upwind, downwind = (face, other) if outflow > 0 else (other, face)
                    far = 2 * upwind - downwind
                    slope = 0.75 * (own[downwind] - own[upwind]) / gap
                    if across == axis:
                        slope += 0.25 * (own[upwind] - own[far]) / widths[axis, max(upwind, far)]
                        reach = gap / 2
                    else:
                        reach = widths[across, upwind] / 2
                        behind = spacings[across, min(upwind, far)] if is_free[far] else reach
                        slope += 0.25 * (own[upwind] - own[far]) / behind
                    total -= outflow * slope * reach
        force[row] += total


@kernel
def relax(
    faces: Ints, strides: Ints, links: Floats, inertia: Floats, force: Floats, sweeps: int, change: Floats
) -> None:
    """Find the `change` [cell] of velocity in one implicit step, by Gauss-Seidel in alternate directions."""
    count = len(faces)
    east, north = strides[0], strides[1]
    inverse = np.empty(count)
    for row in range(count):
        diagonal = inertia[row]
        for neighbour in range(6):
            diagonal += links[row, neighbour]
        inverse[row] = 1 / diagonal
    for sweep in range(sweeps):
        for turn in range(count):
            row = turn if sweep % 2 == 0 else count - 1 - turn
            face = faces[row]
            change[face] = inverse[row] * (
                force[row]
                + links[row, 0] * change[face - east]
                + links[row, 1] * change[face + east]
                + links[row, 2] * change[face - north]
                + links[row, 3] * change[face + north]
                + links[row, 4] * change[face - 1]
                + links[row, 5] * change[face + 1]
            )
