"""What a building's responses are simulated on: times, winds and the size of a cell."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Frozen

KNOTS = 56


class Timeline(Frozen):
    """Responses are computed at every step and kept at knots, evenly spaced in the square root of time."""

    step_s: int
    steps: int

    @property
    def horizon_s(self) -> float:
        return float(self.step_s * self.steps)

    @property
    def knots_s(self) -> Floats:
        return self.horizon_s * np.linspace(0, 1, KNOTS) ** 2

    def step_weights(self, times_s: Floats) -> Floats:
        """[time, knot]: cubic interpolation of a response to a steady source that starts at time 0."""
        place = np.sqrt(np.clip(times_s / self.horizon_s, 0, 1)) * (KNOTS - 1)
        first = np.clip(place.astype(int) - 1, 0, KNOTS - 4)
        offset = place - first
        weights = np.zeros((len(times_s), KNOTS))
        for node in range(4):
            factors = [(offset - other) / (node - other) for other in range(4) if other != node]
            weights[np.arange(len(times_s)), first + node] = np.prod(factors, axis=0)
        return weights

    def release_weights(self, times_s: Floats, start_s: float, duration_s: float) -> Floats:
        """[time, knot]: a release is a source switched on, less one switched on when it ends."""
        return self.step_weights(times_s - start_s) - self.step_weights(times_s - start_s - duration_s)


class Winds(Frozen):
    """Every pair of `speeds_m_s` and `directions_deg` is simulated. The building's own wind is one pair."""

    speeds_m_s: tuple[float, ...]
    directions_deg: tuple[float, ...]  # Rising, so they may pass 360 or 0.
    nominal: tuple[int, int]  # Indexes of the building's own speed and direction.
    speed_range_m_s: tuple[float, float]
    # Where wind alone drives the flow, speed only rescales time and one speed serves the whole range.
    rescales_time: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.speeds_m_s), len(self.directions_deg)


class Plan(Frozen):
    timeline: Timeline
    winds: Winds
    cell_m: float
