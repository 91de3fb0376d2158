"""Fitting, calibrating and scoring one source zone's forecasters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building
from plumetrace.models.forecaster import QUANTILES, TRACE_PPM, Forecasters, forecast_times, marginals
from plumetrace.models.settings import ForecasterSettings
from plumetrace.simulation.design import random_positions
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.responses import ZoneResponses

CALIBRATING, SCORING = 400, 200  # Incidents.


@dataclass(frozen=True)
class Examples:
    readings: Floats  # [sensor, incident, reading]: log(1 + ppm), with noise
    later_ppm: Floats  # [sensor, incident, time]: released gas in the sensor's zone


def windows(building: Building, settings: ForecasterSettings) -> list[int]:
    """The numbers of readings to forecast from. By default seven in nine, as in the paper."""
    times = len(building.sample_times_s)
    return sorted({min(number, times) for number in settings.readings or [max(1, round(7 / 9 * times))]})


def forecast_sensors(
    building: Building, plan: Plan, responses: ZoneResponses, settings: ForecasterSettings
) -> Ints:
    """Average sensors, one to a zone, that clearly read this zone's gas; those that read most first."""
    most = max(1, settings.most // sum(zone.shape is not None for zone in building.release_zones))
    live, ppm = responses.known_release(building, plan)
    peaks = np.median(ppm[responses.lattice.inside].max(axis=-1), axis=0)
    by_zone: dict[str, int] = {}
    for slot in np.argsort(-peaks, kind="stable"):
        sensor = building.sensors[live[slot]]
        if sensor.at is None and peaks[slot] > 5 * sensor.noise * (1 + sensor.background_ppm):
            by_zone.setdefault(sensor.zone, live[slot])
    return np.array(list(by_zone.values())[:most], int)


def make_examples(
    building: Building,
    plan: Plan,
    responses: ZoneResponses,
    sensors: Ints,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Examples:
    """The building's own release from random places. `shape` is the numbers of incidents and readings."""
    (incidents, readings), release, lattice = shape, building.release, responses.lattice
    chosen = [building.sensors[index] for index in sensors]
    live, ppm = responses.known_release(building, plan)
    read = ppm[:, :, np.searchsorted(live, sensors), :readings]
    # A sensor may lag; the air that is forecast does not.
    prompt = tuple(sensor.model_copy(update={"lag_s": 0}) for sensor in chosen)
    times_s = tuple(forecast_times(building, plan, building.sample_times_s[readings - 1]))
    later = responses.known_release(
        building.model_copy(update={"sensors": prompt, "sample_times_s": times_s}), plan
    )[1]

    positions = random_positions(lattice, 1, incidents * release.max_sources, rng)
    present = np.arange(release.max_sources) <= rng.integers(release.max_sources, size=(incidents, 1))
    read, later = (
        np.einsum("in,inst->sit", present, lattice.interpolate(table, positions.reshape(incidents, -1, 2)))
        for table in (read, later)
    )
    for sensor, values in zip(chosen, read, strict=True):
        gain = np.exp(sensor.gain_error * rng.standard_normal((incidents, 1)))
        values[:] = np.log1p(gain * (sensor.background_ppm + values)) + rng.normal(
            0, sensor.noise, values.shape
        )
    return Examples(read, later)


def fit_forecasters(
    building: Building,
    plan: Plan,
    responses: ZoneResponses,
    readings: int,
    settings: ForecasterSettings,
    seed: int,
) -> tuple[Forecasters, dict[str, Any]] | None:
    """The forecasters and their held-out scores, or None if there is nothing to forecast from or for."""
    sensors = forecast_sensors(building, plan, responses, settings)
    if not (len(sensors) and len(forecast_times(building, plan, building.sample_times_s[readings - 1]))):
        return None
    from plumetrace.gp.fitting import fit

    rng = np.random.default_rng([seed, responses.zone.number, readings])
    training, calibrating, scoring = (
        make_examples(building, plan, responses, sensors, (incidents, readings), rng)
        for incidents in (settings.incidents, CALIBRATING, SCORING)
    )
    fitted = fit(training.readings, np.log(TRACE_PPM + training.later_ppm), settings.dmgp, seed)
    mean, deviation = marginals(fitted.model, calibrating.readings)
    errors = (np.log(TRACE_PPM + calibrating.later_ppm) - mean) / deviation
    margin = 2 * np.array([[building.sensors[index].noise] for index in sensors])
    limits = np.stack([training.readings.min(axis=1) - margin, training.readings.max(axis=1) + margin])
    forecasters = Forecasters(sensors, fitted.model, np.quantile(errors, QUANTILES, axis=1), limits)

    low, median, high = forecasters.bands(scoring.readings)
    truth = scoring.later_ppm
    background = np.array([building.sensors[index].background_ppm for index in sensors])[:, None, None]
    levels = np.log1p(background + truth)
    # Once the gas has gone from every incident, there is only rounding error left to cover.
    covered = ((low <= truth) & (truth <= high)).mean(axis=1)[truth.mean(axis=1) > TRACE_PPM]
    return forecasters, {
        "zone": responses.zone.id,
        "readings": readings,
        "sensors": [building.sensors[index].name for index in sensors],
        "rmse": float(np.sqrt(np.mean((np.log1p(background + median) - levels) ** 2))),
        "last_reading_rmse": float(np.sqrt(np.mean((scoring.readings[..., -1:] - levels) ** 2))),
        "coverage": float(covered.mean()) if covered.size else None,
        "bound": float(fitted.bound.sum()),
        "seconds": fitted.seconds,
    }
