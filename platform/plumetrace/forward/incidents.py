"""Random releases on a building's sampled days, to train on and to plan for."""

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building
from plumetrace.forward.days import origin_pulses, pulse_responses, sensor_lags_s, sensor_rows
from plumetrace.forward.prediction import Releases, predict_ppm
from plumetrace.forward.releases import STEADY, knots_s
from plumetrace.simulation.days import Days

RATE_FACTOR = 10  # Rates are within this factor of the building's, either way.
LATEST_START_SHARE, DURATION_SHARES = 0.3, (0.05, 1.5)  # Of the window, so some are still going on.
MOST_RESPONSES = 30_000_000  # A large building gets fewer days, to bound the memory.


def window_s(building: Building) -> float:
    return building.sample_times_s[-1]


def release_ranges(building: Building) -> Floats:
    """[(log rate, start, log duration), (lowest, highest)]"""
    return np.array(
        [
            np.log(building.release.rate_g_s * np.array([1 / RATE_FACTOR, RATE_FACTOR])),
            (0, LATEST_START_SHARE * window_s(building)),
            np.log(window_s(building) * np.array(DURATION_SHARES)),
        ]
    )


class IncidentsOnDays:
    """What the building's sensors would show of one steady source in any release zone, until `until_s`."""

    def __init__(self, building: Building, days: Days, until_s: float) -> None:
        zones, self.knots_s = np.arange(len(building.release_zones)), knots_s(until_s)
        for_each_day = len(zones) * len(building.sensors) * len(self.knots_s)
        self.days = days = days.take(np.arange(min(len(days), max(MOST_RESPONSES // for_each_day, 8))))
        pulses, lags_s = origin_pulses(building, days, zones), sensor_lags_s(building, len(days))
        self.responses = pulse_responses(
            days.rates_per_s, pulses, sensor_rows(building), lags_s, self.knots_s
        )

    def gas_ppm(self, zone: int | Ints, day: Ints, releases: Floats, times_s: Floats) -> Floats:
        """[incident, sensor, time], from `releases` [incident, (log rate, start, log duration)]."""
        log_rate, start_s, log_duration = releases.T[..., None]
        origin, profile = np.broadcast_to(zone, day.shape)[:, None], np.full(start_s.shape, STEADY)
        steady = Releases(origin, np.exp(log_rate), start_s, np.exp(log_duration), profile)
        return predict_ppm(self.responses, self.knots_s, steady, day, times_s.max(), times_s)
