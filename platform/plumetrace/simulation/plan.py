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

    def lag_weights(self, lag_s: float) -> Floats:
        """[knot, knot]: from a step response to what a first-order sensor with that time constant shows."""
        # Equal shares of the sensor's memory, each at its middle.
        delays_s = -lag_s * np.log1p(-(np.arange(400) + 0.5) / 400)
        return np.stack([self.step_weights(time_s - delays_s).mean(axis=0) for time_s in self.knots_s])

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

    def weights(self, speeds_m_s: Floats, directions_deg: Floats) -> Floats:
        """[wind, speed, direction]: linear interpolation between the simulated winds."""
        by_speed, by_direction = (
            np.stack([np.interp(values, nodes, row) for row in np.eye(len(nodes))], axis=-1)
            for values, nodes in ((speeds_m_s, self.speeds_m_s), (directions_deg, self.directions_deg))
        )
        return by_speed[:, :, None] * by_direction[:, None, :]

    def pace(self, speeds_m_s: Floats) -> Floats:
        """How much faster than in the simulation everything happens."""
        return speeds_m_s / self.speeds_m_s[0] if self.rescales_time else np.ones_like(speeds_m_s)


class Plan(Frozen):
    timeline: Timeline
    winds: Winds
    cell_m: float
    # Whether the room's pressures go back to the network until the flows agree.
    two_way: bool = False
