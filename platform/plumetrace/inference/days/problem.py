"""From the sampled days and what the sensors showed to the arrays that the chains read."""

import threading
from dataclasses import dataclass

import numpy as np
from cachetools import LRUCache, cached

from plumetrace.arrays import Floats, Ints
from plumetrace.building.days import Known
from plumetrace.building.model import Building
from plumetrace.forward.days import (
    origin_pulses,
    pulse_responses,
    sensor_gains,
    sensor_lags_s,
    sensor_rows,
    steady_levels,
)
from plumetrace.forward.releases import STEADY, knots_s, release_weights
from plumetrace.inference.days.calibrated import sensor_gain_errors
from plumetrace.inference.days.density import STRENGTH_STEP, STRENGTHS
from plumetrace.inference.days.likelihood import (
    Curves,
    Tolerances,
    level_density,
    level_scales,
    observed_curves,
)
from plumetrace.inference.days.state import MOST_SOURCES, Library, Prior, Problem
from plumetrace.inference.days.today import SampledDays, days_like_today, log_priors
from plumetrace.inference.observations.sighting import Signal
from plumetrace.inference.options import Options
from plumetrace.inference.zone_prior import zone_chances
from plumetrace.simulation.days import Days

# Rates within this factor of the building's own are equally likely. So are those up to the least that could
# give the readings, times this margin, so that a wrong guess in the file costs nothing.
RATE_FACTOR, NEEDED_MARGIN = 10, 2
COUNT_CHANCES = (0.7, 0.26, 0.04)  # That one, two or three rooms hold a source.
SHORTEST_RELEASE_S = 10
QUANTILES = 24  # Of a sensor's level over all days.
BETWEEN_QUANTILES = 0.4  # The scale of r about each.
# A larger building keeps only the origins whose levels fit best, and the sensors that those reach most.
MOST_ORIGINS, MOST_SENSORS = 40, 48
LEVEL_MISMATCH = 0.5  # The scale of r before the timing is known.


@dataclass(frozen=True)
class Question:
    signals: list[Signal]  # [sensor]
    known: Known
    options: Options
    known_release: bool
    now_s: float  # The time of the last reading, which may be long after the period with gas.
    horizon_s: float
    log_zone_prior: Floats | None = None  # [release zone]
    layering: float = (
        0  # From 0 for a trace of gas, to 1 for gas that is heavy or light enough to form layers.
    )
    earlier: Floats | None = None  # [draw, (start, log duration, profile)]: from an answer to fewer readings


@dataclass(frozen=True)
class Setting:
    problem: Problem
    days: Days
    origins: Ints  # [origin]: indexes of the release zones, and then of the ways in
    sensors: Ints  # [sensor]: indexes of the building's
    # [origin, day]: a rough log likelihood, from the levels and the DBM. It only says where to look and
    # to jump, so no reading is counted twice.
    level_scores: Floats


def set_up(sampled: SampledDays, question: Question, tolerances: Tolerances) -> Setting:
    building, days = sampled.building, days_like_today(sampled, question.known)
    sensors: Ints = np.flatnonzero([len(signal) for signal in question.signals])
    rooms = building.release_zones
    origins: Ints = np.arange(len(rooms) + len(building.ways_in) * (not question.known_release))
    curves = observed_curves([question.signals[index] for index in sensors], tolerances)
    onset_s, last_s = min(signal.onset_s for signal in question.signals), curves.times_s[-1]
    lead_s = _lead_s(curves.times_s, onset_s)
    period_s = last_s - onset_s + lead_s
    hints = np.zeros(len(origins))
    if sampled.dbm:
        chances = zone_chances(sampled.dbm, [signal.as_trace() for signal in question.signals])
        hints[: len(rooms)] = np.log(len(rooms) * chances)
    if len(origins) > MOST_ORIGINS or len(sensors) > MOST_SENSORS:
        origins, kept = _screened(building, days, hints, sensors, curves, period_s)
        sensors = sensors[kept]
        curves = observed_curves([question.signals[index] for index in sensors], tolerances)

    earliest_s = 0.0 if question.known_release else onset_s - min(question.horizon_s, max(3 * period_s, 900))
    knots = knots_s(last_s - earliest_s)
    responses = _responses(sampled, question.known, tuple(origins), tuple(sensors), len(knots), knots)
    steady = release_weights(onset_s - lead_s, 2 * period_s, STEADY, last_s, curves.times_s, knots)
    levels = np.einsum("odsk,sk->ods", responses, curves.level_weights @ steady.T)  # At 1 g/s.
    scores, rates = score_levels(levels, curves)
    prior = _prior(building, question, np.median(rates, axis=1).min(), earliest_s, onset_s, last_s)
    log_prior, log_day_prior = log_priors(building, days, question.known)
    if question.log_zone_prior is not None:
        log_prior[: len(rooms)] += question.log_zone_prior[:, None] + np.log(len(rooms))
    least_log_strength = prior.log_rate.mean() - STRENGTH_STEP * STRENGTHS / 2
    at_source = [
        [o < len(rooms) and building.sensors[s].zone == rooms[o].id for s in sensors] for o in origins
    ]
    library = Library(
        responses=responses,
        knots_s=knots,
        level_scales=level_scales(tolerances, sensor_gain_errors(building)[sensors], np.array(at_source)),
        log_prior=log_prior[origins],
        log_day_prior=log_day_prior,
        on_any_day=_on_any_day(levels, curves, least_log_strength),
        levels=np.ascontiguousarray(levels, np.float32),
        least_log_strength=float(least_log_strength),
        period_s=float(period_s),
    )
    absurd = np.log(rates).clip(min=prior.log_rate[1]) - prior.log_rate[1]
    scores += hints[origins, None] - 2 * absurd
    return Setting(Problem(library, curves, tolerances, prior), days, origins, sensors, scores)


def _lead_s(times_s: Floats, onset_s: float) -> float:
    """A first guess at how long before the first gas was seen the release began."""
    before = times_s[times_s < onset_s]
    return float(np.clip(onset_s - before.max(initial=onset_s - 120), 10, 120))


@cached(LRUCache(2), key=lambda sampled, *key: (sampled.key, *key[:-1]), lock=threading.Lock())
def _responses(
    sampled: SampledDays,
    known: Known,
    origins: tuple[int, ...],
    sensors: tuple[int, ...],
    _: int,
    knots: Floats,
) -> Floats:
    building, days, chosen = sampled.building, days_like_today(sampled, known), list(sensors)
    pulses = origin_pulses(building, days, np.array(origins))
    lags_s = sensor_lags_s(building, len(days))[:, chosen]
    responses = pulse_responses(days.rates_per_s, pulses, sensor_rows(building)[chosen], lags_s, knots)
    if building.calibration:
        responses *= sensor_gains(building)[chosen, None]
    return responses


def _screened(
    building: Building, days: Days, hints: Floats, sensors: Ints, curves: Curves, period_s: float
) -> tuple[Ints, Ints]:
    """The origins to keep, and which of `sensors`. `hints` [origin] are the DBM's log odds."""
    pulses = origin_pulses(building, days, np.arange(len(hints)))
    levels = steady_levels(days.rates_per_s, pulses, sensor_rows(building)[sensors], period_s / 2)
    scores, rates = score_levels(levels, curves)
    origins = np.sort(np.argsort(-scores.max(axis=1) - hints, kind="stable")[:MOST_ORIGINS])
    reached = (levels[origins] * rates[origins, :, None]).mean(axis=1) / curves.floor
    # Each origin's own sensors, which can rule it out, and then the highest readings.
    telling = (reached / reached.max(axis=1, keepdims=True).clip(min=1e-30)).max(axis=0)
    telling += 2 * curves.has_gas * np.sqrt(curves.level.clip(min=0) / curves.level.max())
    telling[curves.has_gas.argmax()] += ~curves.has_gas[np.argsort(-telling)[:MOST_SENSORS]].any()
    return origins, np.sort(np.argsort(-telling, kind="stable")[:MOST_SENSORS])


def score_levels(levels: Floats, curves: Curves) -> tuple[Floats, Floats]:
    """A rough log likelihood of each [origin, day], and the steady rate that would give as much gas."""
    floor, level = curves.floor.astype(np.float32), curves.level.astype(np.float32)
    weights = curves.has_gas / np.sqrt(floor + level)
    rates = (weights @ level + 1e-9) / (levels @ weights + 1e-12)
    r = np.log((floor + level) / (floor + rates[..., None] * levels))
    return np.log(level_density(r, LEVEL_MISMATCH) + 0.01).sum(axis=-1, dtype=float), rates.astype(float)


def _on_any_day(levels: Floats, curves: Curves, least_log_strength: float) -> Floats:
    """[origin, sensor, strength]"""
    ranks = ((np.arange(QUANTILES) + 0.5) / QUANTILES * levels.shape[1]).astype(int)
    quantiles = np.sort(np.ascontiguousarray(levels.swapaxes(1, 2)))[..., ranks]  # [origin, sensor, quantile]
    strengths = np.exp(least_log_strength + STRENGTH_STEP * np.arange(STRENGTHS), dtype=np.float32)
    floor, level = (values.astype(np.float32)[:, None, None] for values in (curves.floor, curves.level))
    r = np.log((floor + level) / (floor + quantiles[..., None] * strengths))
    return level_density(r, BETWEEN_QUANTILES).mean(axis=2, dtype=float)


def _prior(
    building: Building,
    question: Question,
    needed_g_s: float,
    earliest_s: float,
    onset_s: float,
    last_s: float,
) -> Prior:
    release = building.release
    most = 1 if question.known_release else question.options.sources or release.max_sources
    log_count = np.where(np.arange(MOST_SOURCES) < most, np.log(COUNT_CHANCES), -np.inf)
    if question.known_release:
        # A room's sources are one release here, at their total rate.
        given = question.options.sources
        totals = release.rate_g_s * np.array([given or 1, given or release.max_sources])
        fixed = (np.log(totals), np.zeros(2), np.log([release.duration_s] * 2))
        return Prior(*fixed, log_count, False, np.inf, float(onset_s), float(last_s))
    lowest = min(release.rate_g_s / RATE_FACTOR, needed_g_s / NEEDED_MARGIN)
    highest = max(release.rate_g_s * RATE_FACTOR, needed_g_s * NEEDED_MARGIN)
    return Prior(
        log_rate=np.log([lowest, highest]),
        start_s=np.array([earliest_s, last_s], float),
        # A duration that outlasts the readings is a release that is still going on.
        log_duration=np.log([SHORTEST_RELEASE_S, 2 * (last_s - earliest_s + question.horizon_s)]),
        log_count=log_count,
        changing=True,
        # The readings after the period that is fitted show that its gas had gone.
        latest_end_s=float(last_s) if question.now_s > last_s + question.horizon_s / 4 else np.inf,
        onset_s=float(onset_s),
        now_s=float(last_s),
    )
