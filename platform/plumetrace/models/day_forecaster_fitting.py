"""Trains and scores a building's forecaster on releases of every age and length, on its sampled days."""

from typing import Any

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building
from plumetrace.forward.days import sensor_rows
from plumetrace.forward.incidents import IncidentsOnDays, window_s
from plumetrace.models.day_forecaster import LEAST_PPM, DayForecaster, forecaster_inputs
from plumetrace.models.settings import ForecasterSettings
from plumetrace.simulation.days import Days

BACK_SHARES = np.array([0, 0.055, 0.17, 0.4])  # Of the window of sample times.
LEAD_SHARES = np.array([0.04, 0.1, 0.2, 0.4])  # Of the horizon.
AGE_SHARES, RATE_FACTOR, SHORTEST_S, LONGEST_SHARE = (0.05, 2), 30, 10, 3
NOISE_SHARE, NOISE_PPM, MOST_UNREAD = 0.03, 0.5, 0.7
MOST_DAYS, HELD_OUT_SHARE, FEWEST_EXAMPLES = 400, 0.2, 50
INCIDENTS_FOR_EACH, EXAMPLES_FOR_EACH = 4, 5  # Times the setting `incidents`.


def fit_day_forecaster(
    building: Building, horizon_s: float, days: Days, settings: ForecasterSettings, seed: int
) -> tuple[DayForecaster, dict[str, Any]] | None:
    """None if the sensors that read room averages see too little gas."""
    rng, rows = np.random.default_rng(seed), sensor_rows(building)
    back_s, leads_s = window_s(building) * BACK_SHARES, horizon_s * LEAD_SHARES
    days = days.take(np.arange(min(len(days), MOST_DAYS)))
    log_changes = np.log(np.median(-days.rates_per_s[:, rows, rows], axis=0).clip(min=1e-7))
    gas_ppm, ages_s = _incidents(
        building, days, back_s, leads_s, INCIDENTS_FOR_EACH * settings.incidents, rng
    )
    recent, later = np.split(gas_ppm, [len(back_s)], axis=-1)
    recent = rng.normal(recent, np.hypot(NOISE_SHARE * recent, NOISE_PPM))
    read = rng.random(recent.shape[:2]) > MOST_UNREAD * rng.random((len(recent), 1)) ** 2
    recent *= (read & [sensor.at is None for sensor in building.sensors])[..., None]

    examples = rng.permutation(np.argwhere(recent[..., 0] > LEAST_PPM))[
        : EXAMPLES_FOR_EACH * settings.incidents
    ]
    incident, sensor = examples.T
    held_out = incident < HELD_OUT_SHARE * len(recent)
    if min(held_out.sum(), (~held_out).sum() / 4) < HELD_OUT_SHARE * FEWEST_EXAMPLES:
        return None
    from plumetrace.gp.fitting import fit

    inputs = forecaster_inputs(recent, ages_s, log_changes)[incident, sensor]
    rises = np.log1p(later[incident, sensor]) - inputs[:, :1]
    fitted = fit(inputs[None, ~held_out], rises[None, ~held_out], settings.on_days, seed)
    limits = np.array([inputs.min(axis=0), inputs.max(axis=0)])
    errors = fitted.model.mean(inputs[held_out])[0] - rises[held_out]
    return DayForecaster(fitted.model, back_s, leads_s, log_changes, limits), {
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "last_reading_rmse": float(np.sqrt(np.mean(rises[held_out] ** 2))),
        "seconds": fitted.seconds,
    }


def _incidents(
    building: Building, days: Days, back_s: Floats, leads_s: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """ppm [incident, sensor, back and then lead] about the time 0, and how long before that each began."""
    ages_s = window_s(building) * np.exp(np.interp(rng.random(count), (0, 1), np.log(AGE_SHARES)))
    until_s = AGE_SHARES[1] * window_s(building) + leads_s[-1]
    incidents, times_s = IncidentsOnDays(building, days, until_s), np.r_[-back_s, leads_s]
    # Lengths are spread as an answer's prior spreads them.
    log_durations = rng.uniform(np.log(SHORTEST_S), np.log(LONGEST_SHARE * until_s), count)
    log_rates = np.log(building.release.rate_g_s * RATE_FACTOR ** rng.uniform(-1, 1, count))
    releases, zones = np.column_stack([log_rates, -ages_s, log_durations]), len(building.release_zones)
    day, zone = rng.integers(len(incidents.days), size=count), rng.integers(zones, size=count)
    return incidents.gas_ppm(zone, day, releases, times_s), ages_s
