"""The pressure that an opening feels on the room's side, in the form that an orifice law expects."""

import numpy as np
from scipy import ndimage

from plumetrace.cfd.flow import Flow
from plumetrace.cfd.room import Vent
from plumetrace.cfd.staggered import INTERIOR
from plumetrace.cfd.vents import Patch, place_vent


def vent_pressure(flow: Flow, vent: Vent) -> float:
    """Above the room's mean, over density, in m2/s2.

    An orifice law runs from the total pressure upstream to the static pressure around the jet. It already
    holds the air's acceleration and the loss of its jet, so neither may be counted here.
    """
    grid, patch = flow.grid, place_vent(vent, flow.room, flow.grid)
    pressure = flow.solution.pressure.reshape(flow.mesh.shape)[INTERIOR]
    pressure = pressure - np.average(pressure, weights=grid.volumes_m3 * grid.fluid)
    if vent.inflow_m3_s > 0:
        return float(pressure[_surround(flow, patch)].mean())
    cells = tuple(patch.cells.T)
    speed_squared = (flow.cell_velocities[:, *cells] ** 2).sum(axis=0)
    # Air that only sweeps past an outlet does not push through it.
    leaving = vent.inflow_m3_s * patch.shares * grid.widths(patch.axis).ravel()[cells[patch.axis]]
    leaving /= grid.volumes_m3[cells]
    return float(patch.shares @ (pressure[cells] + np.minimum(speed_squared, leaving**2) / 2))


def _surround(flow: Flow, patch: Patch) -> np.ndarray:
    """The cells [x, y, z] on the wall around a vent. Those inside it feel the push that restores its jet."""
    covered = np.zeros(flow.grid.shape, dtype=bool)
    covered[tuple(patch.cells.T)] = True
    along_wall = np.ones([1 if axis == patch.axis else 3 for axis in range(3)], dtype=bool)
    around = ndimage.binary_dilation(covered, along_wall) & flow.grid.fluid & ~covered
    return around if around.any() else covered
