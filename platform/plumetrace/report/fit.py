"""What the sensors should have read, and what the zones hold now, if the answer is right."""

from dataclasses import replace

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.inference.localizer import Localization
from plumetrace.inference.sampler.layout import LOG_ERROR, ZONE
from plumetrace.inference.spread import channel_ppm, evenly, zone_ppm
from plumetrace.simulation.units import ppm_per_g_s

DRAWS = 200
BAND_DEVIATIONS = 1.645  # 90%


def fitted_bands(localization: Localization, times_s: Floats) -> Floats:
    """[(low, median, high), sensor, time] in ppm. The band also has the sensors' and the model's errors."""
    sensors, traces = localization.version.building.sensors, localization.traces
    draws = evenly(localization.draws, DRAWS)
    gas = _gas_ppm(localization, draws, times_s)
    background = np.array([trace.background_ppm for trace in traces])[:, None]
    low, median, high = np.log1p(background + np.quantile(gas, [0.05, 0.5, 0.95], axis=0))
    relative = np.hypot([sensor.gain_error for sensor in sensors], _model_error(localization, draws))[:, None]
    noise = np.array([trace.noise.max(initial=0) for trace in traces])[:, None]
    error = BAND_DEVIATIONS * np.hypot(noise, relative * (1 - (1 + background) * np.exp(-median)))
    bands = np.expm1(
        [median - np.hypot(median - low, error), median, median + np.hypot(high - median, error)]
    )
    return np.minimum(bands, np.array([sensor.ceiling_ppm or np.inf for sensor in sensors])[:, None])


def zone_bands(localization: Localization, time_s: float) -> Floats:
    """[(low, median, high), zone] in ppm, with the model's error."""
    version, draws = localization.version, evenly(localization.draws, DRAWS)
    gas = zone_ppm(version.building, version.plan, version.responses, draws, np.array([time_s]))[..., 0]
    errors = np.exp(_model_error(localization, draws) * np.random.default_rng(0).standard_normal(gas.shape))
    return version.building.background_ppm + np.quantile(gas * errors, [0.05, 0.5, 0.95], axis=0)


def _model_error(localization: Localization, draws: Floats) -> float:
    trusted = localization.assumptions.ideal or localization.assumptions.method == "grid"
    return 0 if trusted else float(np.exp(np.median(draws[:, LOG_ERROR])))


def _gas_ppm(localization: Localization, draws: Floats, times_s: Floats) -> Floats:
    """[draw, sensor, time], with each sensor's lag."""
    version = localization.version
    building, plan = version.building, version.plan
    gas = np.zeros((len(draws), len(building.sensors), len(times_s)), np.float32)
    for index in np.unique(draws[:, ZONE]).astype(int):
        responses = version.responses(building.release_zones[index])
        live, step = responses.at_sensors(building, plan)
        as_read = replace(responses, step=step / ppm_per_g_s(building.release))
        own = np.flatnonzero(draws[:, ZONE] == index)
        gas[np.ix_(own, live)] = channel_ppm(building, plan, as_read, draws[own], times_s)
    return gas
