"""The gas that draws of the day and the sources give, at any time before or after the readings."""

from dataclasses import dataclass, field

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.forward.days import Pulses, pulse_responses
from plumetrace.forward.prediction import Releases, predict_ppm
from plumetrace.forward.releases import knots_s
from plumetrace.inference.observations.sighting import Signal

# The spread of the log of a zone's gas about a draw's: in a zone with a sensor now, in one without, and what
# is added to either as the present readings cease to matter.
SENSED_ERROR, UNSENSED_ERROR, LATER_ERROR, FORGETTING_S = 0.17, 0.4, 0.45, 900.0
FITTED_ERROR = 0.12
RECENT_READINGS, RECENT_NOISES = 3, 4
_NO_LAG_S = 0.01


@dataclass(frozen=True)
class GasOnDays:
    releases: Releases  # Their origins index `pulses`.
    day: Ints  # [draw]
    rates_per_s: Floats  # [day, zone, zone]
    pulses: Pulses
    zone_rows: Ints  # [the building's zone]
    sensor_rows: Ints  # [sensor]
    lags_s: Floats  # [day, sensor]
    gains: Floats  # [sensor]
    last_fitted_s: float
    standing_ppm: Floats  # [day, zone]: from constant sources. Sensors count it in their baselines.
    averaging: dict[int, Signal] = field(default_factory=dict)  # By sensor: those that stand for their zones.

    def as_modelled(self, times_s: Floats) -> Floats:
        """[draw, sensor, time], with no error."""
        return self._ppm(self.sensor_rows, self.lags_s, times_s) * self.gains[:, None]

    def at_sensors(self, times_s: Floats) -> Floats:
        ppm = self.as_modelled(times_s)
        return ppm * np.exp(FITTED_ERROR * np.random.default_rng(0).standard_normal((*ppm.shape[:2], 1)))

    def in_zones(self, times_s: Floats) -> Floats:
        """A zone with a sensor goes on from what it last read, whatever the draw's day made of it."""
        recent = {sensor: signal.times_s[-RECENT_READINGS:] for sensor, signal in self.averaging.items()}
        recent_s = np.unique([time_s for times in recent.values() for time_s in times])
        no_lags = np.full((len(self.rates_per_s), len(self.zone_rows)), _NO_LAG_S)
        both = self._ppm(self.zone_rows, no_lags, np.concatenate([times_s, recent_s]))
        ppm, errors = both[..., : len(times_s)], np.full(len(self.zone_rows), UNSENSED_ERROR)
        remembered = np.exp(-(times_s - self.last_fitted_s).clip(min=0) / FORGETTING_S)
        for sensor, signal in self.averaging.items():
            zone = int(np.flatnonzero(self.zone_rows == self.sensor_rows[sensor])[0])
            modelled = both[:, zone, len(times_s) + np.searchsorted(recent_s, recent[sensor])].mean(axis=1)
            floor, read = RECENT_NOISES * signal.noise_ppm, max(signal.gas_ppm[-RECENT_READINGS:].mean(), 0)
            read /= self.gains[sensor]
            # Gas that the day does not bring at all is added, where scaling it up would blow up a later rise.
            factor = np.minimum((floor + read) / (floor + modelled), 2)
            missing = (read - factor * modelled - floor / 2).clip(min=0)
            ppm[:, zone] *= np.exp(np.outer(np.log(factor), 0.5 + 0.5 * remembered), dtype=np.float32)
            ppm[:, zone] += np.outer(missing, remembered)
            errors[zone] = SENSED_ERROR
        now, later = np.random.default_rng(0).standard_normal((2, *ppm.shape[:2], 1))
        ppm += self.standing_ppm[self.day][:, self.zone_rows, None]
        # Single precision makes the exponential several times quicker.
        logs = later.astype(np.float32) * (LATER_ERROR * (1 - remembered)).astype(np.float32)
        logs += (errors[:, None] * now).astype(np.float32)
        return ppm * np.exp(logs, out=logs)

    def _ppm(self, rows: Ints, lags_s: Floats, times_s: Floats) -> Floats:
        releases = self.releases
        knots = knots_s(times_s.max() - releases.start_s[releases.rate_g_s > 0].min())
        responses = pulse_responses(self.rates_per_s, self.pulses, rows, lags_s, knots)
        return predict_ppm(responses, knots, releases, self.day, self.last_fitted_s, times_s)
