"""The forecast, and the exposure that follows from it."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.inference.answer import Answer, Band, Exposure, Forecast, ZoneExposure
from plumetrace.inference.assumptions import Assumptions
from plumetrace.inference.sampler.layout import LOG_ERROR
from plumetrace.inference.spread import zone_ppm
from plumetrace.inference.summary import time_interval
from plumetrace.inference.traces import Trace
from plumetrace.models.version import OpenVersion

DRAWS = 200
MOST_TIMES = 24
EXPOSURE_TIMES = 60


@dataclass(frozen=True)
class ForecastRequest:
    answer: Answer  # So far.
    draws: Floats  # [draw, STATE]
    traces: list[Trace]
    now_s: float  # The time of the last reading.
    assumptions: Assumptions
    threshold_ppm: float | None


class Forecaster:
    def __init__(self, version: OpenVersion) -> None:
        self.building, self.plan = version.building, version.plan
        self._responses = version.responses

    def forecast(self, request: ForecastRequest) -> tuple[Forecast, Exposure | None]:
        times_s, horizon_s = self._times(request.now_s), self.plan.timeline.horizon_s
        # From now, and closest together at first, when warning matters most.
        exposure_times_s = request.now_s + horizon_s * np.linspace(0, 1, EXPOSURE_TIMES) ** 2
        ppm = self._pushed(request, np.concatenate([times_s, exposure_times_s]))
        low, median, high = np.quantile(ppm[..., : len(times_s)], [0.05, 0.5, 0.95], axis=0).round(4).tolist()
        bands = {
            zone.id: Band(median=median[index], low=low[index], high=high[index])
            for index, zone in enumerate(self.building.zones)
        }
        forecast = Forecast(times_s=times_s.tolist(), zones=bands)
        if request.threshold_ppm is None:
            return forecast, None
        passed = ppm[..., len(times_s) :] > request.threshold_ppm  # [draw, zone, time]
        zones = {
            zone.id: ZoneExposure(
                probability=round(float(ever.mean()), 4),
                time_s=time_interval(exposure_times_s[passed[ever, index].argmax(axis=1)])
                if ever.any()
                else None,
            )
            for index, zone in enumerate(self.building.zones)
            for ever in [passed[:, index].any(axis=1)]
        }
        until_s = request.now_s + horizon_s
        return forecast, Exposure(
            threshold_ppm=request.threshold_ppm, from_s=request.now_s, until_s=until_s, zones=zones
        )

    def _times(self, now_s: float) -> Floats:
        """The sample times still to come, then on to the horizon at their spacing or wider."""
        samples, horizon_s = np.array(self.building.sample_times_s), self.plan.timeline.horizon_s
        later = samples[(samples > now_s) & (samples <= now_s + horizon_s)][:MOST_TIMES]
        spacing_s = np.median(np.diff(samples, prepend=0))
        spacing_s *= np.ceil(horizon_s / spacing_s / MOST_TIMES)
        onward = np.arange(later.max(initial=now_s) + spacing_s, now_s + horizon_s + 1, spacing_s)
        return np.concatenate([later, onward])

    def _pushed(self, request: ForecastRequest, times_s: Floats) -> Floats:
        """[draw, zone, time], with the model's inferred error and the background."""
        draws = request.draws
        ppm = zone_ppm(self.building, self.plan, self._responses, draws, times_s)
        if not request.assumptions.ideal and request.assumptions.method != "grid":
            deviations = np.random.default_rng(0).standard_normal(ppm.shape[:2])
            ppm *= np.exp(np.exp(draws[:, LOG_ERROR, None]) * deviations)[..., None]
        return ppm + self.building.background_ppm
