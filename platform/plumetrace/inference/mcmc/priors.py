"""What is believed before the readings, and draws from it."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building
from plumetrace.forward.sources import MAX_SOURCES
from plumetrace.inference.assumptions import Assumptions
from plumetrace.inference.mcmc.state import (
    COUNT,
    DIRECTION,
    LEVEL,
    LOG_DURATION,
    LOG_ERROR,
    LOG_RATE,
    PARAMETERS,
    POSITIONS,
    SPEED,
    START,
    STATE,
    ZONE,
    Prior,
    Problem,
)
from plumetrace.inference.options import WIND_DIRECTION_ERROR_DEG, WIND_SPEED_ERROR_SHARE, Options
from plumetrace.report import cautions
from plumetrace.simulation.plan import Plan

# An unknown rate is within this factor of the building's own, either way.
RATE_FACTOR = 1000
SHORTEST_RELEASE_S = 10
# The model's relative error is inferred with everything else, between these.
MODEL_ERROR = (0.005, 0.25)

# Lowest, highest, centre and standard deviation, which is infinite for a flat belief.
Belief = tuple[float, float, float, float]


def _flat(low: float, high: float) -> Belief:
    return low, high, 0.0, np.inf


def _fixed(value: float) -> Belief:
    return _flat(value, value)


def make_prior(
    building: Building,
    plan: Plan,
    assumptions: Assumptions,
    options: Options,
    window_s: tuple[float, float],
    warnings: list[str],
) -> Prior:
    """Every zone and count is as likely as any other, and so is every place in a room."""
    beliefs = _release(building, plan, assumptions, window_s) | _wind(
        building, plan, assumptions, options, warnings
    )
    if assumptions.method == "grid":
        # Emulator errors have long tails: mostly below their held-out RMS, far above it by an opening.
        beliefs[LOG_ERROR] = (-3, 2.5, -0.6, 0.8)
    elif not assumptions.ideal:
        beliefs[LOG_ERROR] = _flat(*np.log(MODEL_ERROR))
    low, high, centre, precision = np.zeros((4, STATE))
    for parameter, (low[parameter], high[parameter], centre[parameter], deviation) in beliefs.items():
        precision[parameter] = deviation**-2
    reach = np.ones(STATE)
    reach[LEVEL], reach[START], reach[LOG_DURATION], reach[LOG_ERROR] = (
        0.5,
        plan.timeline.horizon_s / 10,
        2,
        3,
    )
    for parameter in (SPEED, DIRECTION):
        reach[parameter] = high[parameter] - low[parameter]
    free = LEVEL + np.flatnonzero((high > low)[LEVEL:PARAMETERS])
    return Prior(_log_models(building, assumptions, options), low, high, centre, precision, free, reach)


def _log_models(building: Building, assumptions: Assumptions, options: Options) -> Floats:
    counts = np.arange(1, MAX_SOURCES + 1)
    allowed = counts == options.sources if options.sources else counts <= building.release.max_sources
    # In a well-mixed zone, two sources at an unknown rate are one at twice the rate.
    uncountable = not assumptions.known_release and not options.sources
    rows = [counts == 1 if uncountable and not zone.shape else allowed for zone in building.release_zones]
    return np.array([np.where(row, -np.log(row.sum()), -np.inf) for row in rows])


def _release(
    building: Building, plan: Plan, assumptions: Assumptions, window_s: tuple[float, float]
) -> dict[int, Belief]:
    log_rate, horizon_s = np.log(building.release.rate_g_s), plan.timeline.horizon_s
    if assumptions.known_release:
        return {LOG_RATE: _fixed(log_rate), LOG_DURATION: _fixed(np.log(building.release.duration_s))}
    first_s, last_s = window_s
    return {
        LEVEL: _flat(-30, 30),
        LOG_RATE: _flat(log_rate - np.log(RATE_FACTOR), log_rate + np.log(RATE_FACTOR)),
        START: _flat(first_s - horizon_s, last_s),
        # A duration that outlasts the readings is a release that is still going on.
        LOG_DURATION: _flat(np.log(SHORTEST_RELEASE_S), np.log(2 * (last_s - first_s + 2 * horizon_s))),
    }


def _wind(
    building: Building, plan: Plan, assumptions: Assumptions, options: Options, warnings: list[str]
) -> dict[int, Belief]:
    weather, winds = building.weather, plan.winds
    own = {SPEED: _fixed(weather.wind_speed_m_s), DIRECTION: _fixed(weather.wind_from_deg)}
    if assumptions.method == "grid" and options.wind:
        warnings.append(cautions.GRID_IGNORES_WIND)
    if assumptions.method == "grid" or (assumptions.ideal and not options.wind):
        return own
    speeds = winds.speed_range_m_s if winds.rescales_time else (winds.speeds_m_s[0], winds.speeds_m_s[-1])
    directions = winds.directions_deg[0], winds.directions_deg[-1]
    if not options.wind:
        return {SPEED: _flat(*speeds), DIRECTION: _flat(*directions)}

    (slowest, fastest), (first, last) = weather.wind_speed_range_m_s, weather.wind_from_range_deg
    speed, middle = options.wind[0], (first + last) / 2
    direction = middle + (options.wind[1] - middle + 180) % 360 - 180
    if not (slowest - 1e-6 <= speed <= fastest + 1e-6 and (first <= direction <= last or fastest == 0)):
        warnings.append(cautions.wind_out_of_range((speed, direction), (slowest, fastest), (first, last)))
    default = (0.0, 0.0) if assumptions.ideal else (WIND_SPEED_ERROR_SHARE * speed, WIND_DIRECTION_ERROR_DEG)
    speed_error, direction_error = options.wind_error or default
    if winds.rescales_time:
        # Any speed is only a change of pace.
        speeds = 0.02 * weather.wind_speed_m_s, np.inf
    return {
        SPEED: _about(speed, speed_error, *speeds),
        DIRECTION: _about(direction, direction_error, *directions),
    }


def _about(value: float, deviation: float, low: float, high: float) -> Belief:
    value = min(max(value, low), high)
    if deviation == 0:
        return _fixed(value)
    return max(low, value - 4 * deviation), min(high, value + 4 * deviation), value, deviation


def draw_states(problem: Problem, zone: int, count: int, draws: int, rng: np.random.Generator) -> Floats:
    """[draw, STATE]: starting points, spread much like the prior. Some may miss an L-shaped room."""
    tables, observed, prior = problem
    states = np.tile(prior.low, (draws, 1))
    states[:, ZONE], states[:, COUNT] = zone, count
    if tables.shaped[zone]:
        positions = rng.random((draws, count, 2))
        order = np.argsort(positions[..., tables.long_axis[zone]], axis=1)
        positions = np.take_along_axis(positions, order[..., None], axis=1)
        states[:, POSITIONS : POSITIONS + 2 * count] = positions.reshape(draws, -1)
    for parameter in prior.free:
        low, high, precision = prior.low[parameter], prior.high[parameter], prior.precision[parameter]
        values = rng.uniform(low, high, draws)
        if precision > 0:
            near = prior.centre[parameter] + rng.standard_normal(draws) / np.sqrt(precision)
            values = np.where((low < near) & (near < high), near, values)
        states[:, parameter] = values
    if LEVEL in prior.free:
        states[:, LEVEL] = 0.05 * rng.standard_normal(draws)
        first_gas_s = observed.first_gas_s[tables.live[zone, : tables.live_count[zone]]].min(initial=np.inf)
        # Most start shortly before the gas is first seen.
        likely = first_gas_s - tables.horizon_s * np.exp(rng.uniform(-6, -1, draws))
        chosen = (rng.random(draws) < 0.85) & (prior.low[START] < likely) & (likely < prior.high[START])
        states[chosen, START] = likely[chosen]
    return states
