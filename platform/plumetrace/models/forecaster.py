"""The DMGP forecasters of one source zone: from a sensor's first readings to its zone's later gas."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Bools, Floats, Ints
from plumetrace.building.model import Building
from plumetrace.gp.predictor import Dmgp
from plumetrace.simulation.plan import Plan
from plumetrace.store.codecs import Arrays, nest, unnest

MOST_TIMES = 24
# Forecasts are of log(this + ppm), in which a decay is straight and its error even.
TRACE_PPM = 0.01
QUANTILES = (0.05, 0.5, 0.95)


def forecaster_name(readings: int) -> str:
    return f"forecaster-{readings}.npz"


def forecast_times(building: Building, plan: Plan, now_s: float) -> Floats:
    """The sample times still to come, then on to the horizon at their spacing or wider."""
    samples, horizon_s = np.array(building.sample_times_s), plan.timeline.horizon_s
    later = samples[(samples > now_s) & (samples <= now_s + horizon_s)][:MOST_TIMES]
    spacing_s = np.median(np.diff(samples, prepend=0))
    spacing_s *= np.ceil(horizon_s / spacing_s / MOST_TIMES)
    onward = np.arange(later.max(initial=now_s) + spacing_s, now_s + horizon_s + 1, spacing_s)
    return np.concatenate([later, onward])


@dataclass(frozen=True)
class Forecasters:
    sensors: Ints  # [forecaster]: indexes of sensors that read a zone's average
    model: Dmgp
    # [quantile, forecaster, time]: where the QUANTILES of held-out errors lay, in predicted deviations
    scores: Floats
    limits: Floats  # [(lowest, highest), forecaster, reading]: of the readings that it was trained on

    def covers(self, readings: Floats) -> Bools:
        """[forecaster], for [forecaster, reading]. A dead or stuck sensor's readings are not covered."""
        return ((self.limits[0] <= readings) & (readings <= self.limits[1])).all(axis=1)

    def bands(self, readings: Floats) -> Floats:
        """From log(1 + ppm) [forecaster, case, reading] to ppm [quantile, forecaster, case, time]."""
        mean, deviation = marginals(self.model, readings)
        return (np.exp(mean + deviation * self.scores[:, :, None]) - TRACE_PPM).clip(min=0)

    def to_arrays(self) -> Arrays:
        own = {"sensors": self.sensors, "scores": self.scores, "limits": self.limits}
        return own | nest("dmgp", self.model.to_arrays())

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Forecasters":
        return cls(
            arrays["sensors"], Dmgp.from_arrays(unnest("dmgp", arrays)), arrays["scores"], arrays["limits"]
        )


def marginals(model: Dmgp, readings: Floats) -> tuple[Floats, Floats]:
    """The mean and the deviation, each [forecaster, case, time]."""
    mean, covariance = model.moments(readings)
    return mean, np.sqrt(covariance.diagonal(axis1=-2, axis2=-1))
