"""The forecast, and the exposure that follows from it.

The posterior's draws carry the gas on. On sampled days, their next minutes move half-way to what the DMGP
expects of each zone whose sensor shows gas. As drawn, the paper's DMGPs replace them where they can.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from plumetrace.answer import Answer, Band, Exposure, Forecast, ZoneExposure
from plumetrace.arrays import Floats
from plumetrace.building.model import Sensor
from plumetrace.inference.assumptions import Assumptions
from plumetrace.inference.days.gas import GasOnDays
from plumetrace.inference.observations.traces import TIME_TOLERANCE_S, Trace
from plumetrace.inference.posterior import Gas, GasAsDrawn, Posterior
from plumetrace.inference.summary import time_interval
from plumetrace.models.day_forecaster import FORECASTER_FILE, DayForecaster
from plumetrace.models.forecaster import QUANTILES, Forecasters, forecast_times, forecaster_name
from plumetrace.models.version import RECENT_ZONES, OpenVersion, zone_file

EXPOSURE_TIMES = 60
# The DMGP forecasters belong to one source zone, which must be this probable.
SURE_ZONE = 0.99
# How far the draws move towards the DMGP at each of its leads. Further ahead, it is no better than they are.
LEARNED_SHARES = (0.5, 0.5, 0.5, 0.0)
# The middle draw moves in full, and those beyond these ranks not at all, so the worst case is kept.
MOVED_RANKS = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class ForecastRequest:
    answer: Answer  # So far.
    posterior: Posterior
    gas: Gas | None  # Without it, the posterior goes through the stored responses of the building as drawn.
    traces: list[Trace]
    now_s: float  # The time of the last reading.
    assumptions: Assumptions
    threshold_ppm: float | None


class Forecaster:
    def __init__(self, version: OpenVersion, use_dmgp: bool = True) -> None:
        self.version, self.building, self.plan = version, version.building, version.plan
        self._use_dmgp = use_dmgp
        self._load = lru_cache(RECENT_ZONES)(lambda path: Forecasters.from_arrays(version.arrays(path)))

    def forecast(self, request: ForecastRequest) -> tuple[Forecast, Exposure | None]:
        times_s = self._times(request)
        horizon_s = self.plan.timeline.horizon_s
        # From now, and closest together at first, when warning matters most.
        exposure_times_s = request.now_s + horizon_s * np.linspace(0, 1, EXPOSURE_TIMES) ** 2
        gas = request.gas or GasAsDrawn(self.version, request.posterior)
        all_times_s = np.concatenate([times_s, exposure_times_s])
        ppm, blended = gas.in_zones(all_times_s), []
        if isinstance(gas, GasOnDays) and not request.assumptions.known_release:
            blended = self._blend(gas, ppm, all_times_s, request.now_s)
        ppm += self.building.background_ppm
        pushed = np.quantile(ppm[..., : len(times_s)], QUANTILES, axis=0).swapaxes(0, 1)
        learned = self._learned(request) if self._use_dmgp else {}
        bands = {
            zone.id: _band(learned.get(zone.id, quantiles)[:, : len(times_s)])
            for zone, quantiles in zip(self.building.zones, pushed, strict=True)
        }
        forecast = Forecast(times_s=times_s.tolist(), zones=bands, dmgp_zones=[*learned, *blended])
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

    @cached_property
    def _on_days(self) -> DayForecaster | None:
        stored = self._use_dmgp and FORECASTER_FILE in self.version.record.files
        return DayForecaster.from_arrays(self.version.arrays(FORECASTER_FILE)) if stored else None

    def _blend(self, gas: GasOnDays, ppm: Floats, times_s: Floats, now_s: float) -> list[str]:
        """Shifts `ppm` [draw, zone, time] in place, and returns the zones that it changed."""
        if not (forecaster := self._on_days):
            return []
        recent = np.zeros((len(gas.gains), len(forecaster.back_s)))
        for sensor, signal in gas.averaging.items():
            if signal.has_gas and signal.times_s[-1] >= now_s - forecaster.back_s[1]:
                read = np.interp(signal.times_s[-1] - forecaster.back_s, signal.times_s, signal.gas_ppm)
                recent[sensor] = read / gas.gains[sensor]
        age_s = max(now_s - float(np.median(gas.releases.start_s[:, 0])), 1.0)
        served, expected = forecaster.predict(recent, age_s)
        leads_s, zones = times_s - now_s, [self.building.sensors[at].zone for at in np.flatnonzero(served)]
        for zone, own in zip(zones, expected[served], strict=True):
            index = self.building.zones.index(self.building.zone(zone))
            standing = np.median(gas.standing_ppm[:, gas.zone_rows[index]])
            levels = np.log1p(ppm[:, index])
            apart = np.interp(leads_s, forecaster.leads_s, np.log1p(own + standing)) - np.median(
                levels, axis=0
            )
            shift = apart * np.interp(leads_s, [0, *forecaster.leads_s], [0, *LEARNED_SHARES])
            ranks = levels.argsort(axis=0).argsort(axis=0) / len(levels)
            ppm[:, index] = np.expm1(levels + shift * np.interp(ranks, MOVED_RANKS, (0, 1, 0))).clip(min=0)
        return zones

    def _times(self, request: ForecastRequest) -> Floats:
        """As drawn, up to the end of the stored responses, after which lingering gas would seem to vanish."""
        times_s, winds = forecast_times(self.building, self.plan, request.now_s), self.plan.winds
        if request.gas:
            return times_s
        start_s, pace = (
            np.median(request.posterior.start_s),
            np.median(winds.pace(request.posterior.wind_speed_m_s)),
        )
        followed = times_s[(times_s - start_s) * pace <= self.plan.timeline.horizon_s]
        # A release older than that is forecast from its gas of the last horizon.
        return followed if len(followed) > 1 else times_s

    def _learned(self, request: ForecastRequest) -> dict[str, Floats]:
        """ppm [quantile, time] by zone, if the incident is of the kind that the DMGPs were trained on."""
        building, answer, weather = self.building, request.answer, self.building.weather
        if not (
            request.assumptions.known_release
            and request.assumptions.ideal
            and np.allclose(request.posterior.wind_speed_m_s, weather.wind_speed_m_s)
            and np.allclose(request.posterior.wind_from_deg, weather.wind_from_deg)
            and answer.status == "located"
            and answer.zones[0].probability >= SURE_ZONE
            and request.now_s in building.sample_times_s
        ):
            return {}
        readings = building.sample_times_s.index(request.now_s) + 1
        path = zone_file(building.zone(answer.zones[0].zone), forecaster_name(readings))
        if path not in self.version.record.files:
            return {}
        forecasters, window_s = self._load(path), np.array(building.sample_times_s[:readings])
        sensors = [building.sensors[index] for index in forecasters.sensors]
        traces = [request.traces[index] for index in forecasters.sensors]
        values = np.array([trace.values if len(trace) == readings else window_s * 0 for trace in traces])
        usable = [_as_trained(*pair, window_s) for pair in zip(sensors, traces, strict=True)]
        bands = forecasters.bands(values[:, None])[:, :, 0] + building.background_ppm
        return {
            sensors[index].zone: bands[:, index]
            for index in np.flatnonzero(usable & forecasters.covers(values))
        }


def _as_trained(sensor: Sensor, trace: Trace, window_s: Floats) -> bool:
    """Whether the trace has a plain reading at each time of the window, no noisier than the sensor's own."""
    return bool(
        len(trace) == len(window_s)
        and np.abs(trace.times_s - window_s).max() <= TIME_TOLERANCE_S
        and not trace.bound.any()
        and trace.noise.max() <= sensor.noise
    )


def _band(quantiles: Floats) -> Band:
    low, median, high = quantiles.round(4).tolist()
    return Band(median=median, low=low, high=high)
