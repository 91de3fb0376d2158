"""A room as the flow solver sees it: a floor plan, a height and vents with given flows."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Bools, Floats
from plumetrace.errors import InputError

Box = tuple[float, float, float, float]  # west, south, east, north

_TOUCHING_M = 1e-9
_MOST_IMBALANCE = 0.02  # of the through-flow: more is a missing vent, not round-off
_NEGLIGIBLE_M3_S = 1e-6


@dataclass(frozen=True)
class Vent:
    """A rectangle on a wall, the floor or the ceiling. z is measured from the room's floor."""

    centre: tuple[float, float, float]
    size: tuple[float, float, float]  # 0 along the normal
    inflow_m3_s: float  # positive into the room

    def __post_init__(self) -> None:
        if not np.isfinite([*self.centre, *self.size, self.inflow_m3_s]).all():
            raise InputError(f"The vent at {self.centre} needs a finite place, size and flow.")
        if min(self.size) != 0 or sorted(self.size)[1] <= 0:
            raise InputError(
                f"The vent at {self.centre} has size {self.size}: give 0 along its normal and two lengths."
            )

    @property
    def axis(self) -> int:
        """The axis of its normal."""
        return self.size.index(0)

    @property
    def area_m2(self) -> float:
        return float(np.prod(sorted(self.size)[1:]))


@dataclass(frozen=True)
class Room:
    boxes: tuple[Box, ...]  # their union is the floor
    height_m: float
    vents: tuple[Vent, ...]

    def __post_init__(self) -> None:
        lengths = [self.height_m, *(box[axis + 2] - box[axis] for box in self.boxes for axis in (0, 1))]
        if not self.boxes or not all(0 < length < np.inf for length in lengths):
            raise InputError(
                f"The room {self.boxes} of height {self.height_m} m has no volume: "
                "give boxes as west, south, east, north, and a positive height."
            )

    @property
    def volume_m3(self) -> float:
        corners = np.array(self.boxes)
        x, y = np.unique(corners[:, ::2]), np.unique(corners[:, 1::2])
        covered = self.covers((x[:-1] + x[1:]) / 2, (y[:-1] + y[1:]) / 2)
        return float(np.diff(x) @ covered @ np.diff(y) * self.height_m)

    def covers(self, x_m: Floats, y_m: Floats, margin_m: tuple[float, float] = (0, 0)) -> Bools:
        """Whether each point [x, y] is on the floor, or within a margin of it along x and y."""
        along_x, along_y = (margin + _TOUCHING_M for margin in margin_m)
        covered = np.zeros((len(x_m), len(y_m)), dtype=bool)
        for west, south, east, north in self.boxes:
            covered |= np.outer(
                (x_m >= west - along_x) & (x_m <= east + along_x),
                (y_m >= south - along_y) & (y_m <= north + along_y),
            )
        return covered

    def has_wall_at(self, vent: Vent) -> bool:
        """Whether the room lies on just one side of the vent's centre."""
        sides = np.array(vent.centre) + np.outer([-1e-3, 1e-3], np.eye(3)[vent.axis])  # [side, 3]
        within = self.covers(sides[:, 0], sides[:, 1]).diagonal() & (sides[:, 2] >= 0)
        return bool((within & (sides[:, 2] <= self.height_m)).sum() == 1)

    def balanced_inflows(self) -> Floats:
        """The vents' flows [vent], with those in and those out scaled to the mean of their two sums."""
        flows = np.array([vent.inflow_m3_s for vent in self.vents], dtype=float)
        entering, leaving = flows[flows > 0].sum(), -flows[flows < 0].sum()
        through = (entering + leaving) / 2
        if abs(entering - leaving) > _MOST_IMBALANCE * through + _NEGLIGIBLE_M3_S:
            raise InputError(
                f"{entering:.4g} m3/s enters the room {self.boxes} and {leaving:.4g} m3/s leaves it: "
                "give it a vent for every flow."
            )
        if entering == 0 or leaving == 0:
            return np.zeros_like(flows)
        return flows * np.where(flows > 0, through / entering, through / leaving)
