"""Trains and scores a building's DBM on simulated incidents."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from plumetrace.arrays import Bools, Floats
from plumetrace.building.model import Building
from plumetrace.forward.incidents import IncidentsOnDays, release_ranges, window_s
from plumetrace.models.dbm.inputs import gas_levels, visible_units
from plumetrace.models.dbm.learning import learn
from plumetrace.models.dbm.machine import Dbm
from plumetrace.models.settings import DbmSettings
from plumetrace.simulation.days import Days
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.responses import ZoneResponses

HELD_OUT_SHARE = 0.1
# Shares of the incidents. The rest have the building's own release, wind and times, or all their sensors.
VARIED, SHORT, WITH_DROPS = 0.5, 0.5, 0.3
RATE_FACTOR, DURATION_FACTOR, CLOCK_FACTOR, NOISE_FACTOR = 10, 5, 3, 2
MOST_DROPPED, MOST_DROPPED_ON_DAYS = 0.3, 0.8
# The others are of the building as drawn, which the paper's method asks about.
ON_DAYS_SHARE, GAIN_ERROR, LEAST_SEEN_PPM = 0.7, 0.15, (0.3, 3)
MOST_TIMES = 24
# Bounds on the defaults, which otherwise grow with the building.
MOST_INCIDENTS, MOST_HIDDEN, MOST_WEIGHT_UPDATES = 40_000, 192, 1.5e9


def fit_dbm(
    building: Building,
    plan: Plan,
    zones: Iterable[ZoneResponses],
    days: Days | None,
    settings: DbmSettings,
    seed: int,
) -> tuple[Dbm, list[dict[str, Any]]]:
    """`zones` has the responses of each release zone, in order. Returns the DBM and its held-out score."""
    began, rng, count = time.perf_counter(), np.random.default_rng(seed), len(building.release_zones)
    each = settings.incidents or int(np.clip(MOST_INCIDENTS // count, 20, 2000))
    incidents = IncidentsOnDays(building, days, window_s(building)) if days else None
    on_days, parts = round(ON_DAYS_SHARE * each) if incidents else 0, []
    for zone, responses in enumerate(zones):
        own = [_as_drawn(building, plan, responses, each - on_days, rng)]
        own += [_on_days(building, incidents, zone, on_days, rng)] if incidents else []
        parts.append(rng.permutation(np.concatenate(own)))
    visible = np.concatenate(parts)
    labels = np.repeat(np.arange(count), each)
    held_out = np.arange(len(labels)) % each < HELD_OUT_SHARE * each

    hidden = settings.hidden or min(32 + 3 * count, MOST_HIDDEN)
    affordable = MOST_WEIGHT_UPDATES / (visible.shape[1] * hidden)
    steps = settings.steps or int(max(300, min(300 + 100 * count, 3000, affordable)))
    dbm = learn(visible[~held_out], labels[~held_out], (hidden, hidden, count), steps, rng)
    right = dbm.classify(visible[held_out]).argmax(axis=1) == labels[held_out]
    score = {"accuracy": float(right.mean()), "incidents": len(right), "seconds": time.perf_counter() - began}
    return dbm, [score]


def _on_days(
    building: Building, incidents: IncidentsOnDays, zone: int, cases: int, rng: np.random.Generator
) -> Bools:
    """[case, unit]: releases in one zone, each on a sampled day, and read by sensors as bought."""
    times_s = np.linspace(0, window_s(building), MOST_TIMES + 1)[1:]
    lowest, highest = release_ranges(building).T
    releases = rng.uniform(lowest, highest, (cases, len(lowest)))
    gas_ppm = incidents.gas_ppm(zone, rng.integers(len(incidents.days), size=cases), releases, times_s)
    gas_ppm *= np.exp(GAIN_ERROR * rng.standard_normal((*gas_ppm.shape[:2], 1)))
    least_ppm = np.exp(np.interp(rng.random((cases, 1, 1)), (0, 1), np.log(LEAST_SEEN_PPM)))
    return _partly_read(np.log1p(gas_ppm * (gas_ppm > least_ppm)), MOST_DROPPED_ON_DAYS, rng)


def _as_drawn(
    building: Building, plan: Plan, responses: ZoneResponses, cases: int, rng: np.random.Generator
) -> Bools:
    """[case, unit]: noisy readings of releases in one zone of the building as drawn."""
    sensors = building.sensors
    noise, background, lowest, highest = (
        np.array(values, float)[:, None]
        for values in zip(
            *(
                (s.noise, s.background_ppm, s.detection_limit_ppm or -1, s.ceiling_ppm or np.inf)
                for s in sensors
            ),
            strict=True,
        )
    )
    gas_ppm = _gas_ppm(building, plan, responses, cases, rng)
    noise = noise * NOISE_FACTOR ** rng.uniform(-1, 1, (cases, 1, 1))
    values = np.log1p(background + gas_ppm) + noise * rng.standard_normal(gas_ppm.shape)
    excess = np.minimum(values, np.log1p(highest)) - np.log1p(background)
    return _partly_read(
        gas_levels(excess * (np.expm1(values) > lowest), noise, background), MOST_DROPPED, rng
    )


def _partly_read(levels: Floats, most_dropped: float, rng: np.random.Generator) -> Bools:
    """[case, unit], from gas levels [case, sensor, time]. Some logs end early, and some lack sensors."""
    cases, times = len(levels), levels.shape[-1]
    window = np.where(rng.random(cases) < SHORT, rng.integers(1, times + 1, cases), times)
    dropped_share = most_dropped * rng.random(cases) * (rng.random(cases) < WITH_DROPS)
    dropped = rng.random(levels.shape[:2]) < dropped_share[:, None]
    levels[dropped[..., None] | (np.arange(times) >= window[:, None, None])] = np.nan
    return visible_units(levels)


def _gas_ppm(
    building: Building, plan: Plan, responses: ZoneResponses, cases: int, rng: np.random.Generator
) -> Floats:
    """[case, sensor, time]"""
    release, varied = building.release, rng.random((cases, 1)) < VARIED

    def factor(most: float) -> Floats:
        return most ** (varied * rng.uniform(-1, 1, (cases, 1)))

    live, step = responses.at_sensors(building, plan)
    speed, direction = np.where(varied, rng.integers(plan.winds.shape, size=(cases, 2)), plan.winds.nominal).T
    counts, cells = rng.integers(1, release.max_sources + 1, cases), np.argwhere(responses.lattice.inside)
    summed = np.zeros((cases, *step.shape[-2:]), step.dtype)
    for source in range(release.max_sources):
        x, y = rng.choice(cells, cases).T
        summed += step[speed, direction, x, y] * (source < counts)[:, None, None]

    samples_s = np.array(building.sample_times_s)
    samples_s = samples_s[:: -(-len(samples_s) // MOST_TIMES)]
    ages_s = (samples_s - varied * rng.uniform(0, samples_s[0], (cases, 1))) * factor(CLOCK_FACTOR)
    on, off = (
        plan.timeline.step_weights((ages_s - shift_s).ravel())
        for shift_s in (0, release.duration_s * factor(DURATION_FACTOR))
    )
    gas_ppm = np.zeros((cases, len(building.sensors), len(samples_s)))
    gas_ppm[:, live] = summed @ (on - off).reshape(*ages_s.shape, -1).mT
    return gas_ppm.clip(min=0) * release.rate_g_s * factor(RATE_FACTOR)[..., None]
