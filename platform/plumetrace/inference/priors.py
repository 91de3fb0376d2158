"""What is believed before the readings, and draws from it."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building
from plumetrace.inference.sampler.layout import (
    COUNT,
    DIRECTION,
    LEVEL,
    LOG_DURATION,
    LOG_ERROR,
    LOG_RATE,
    MAX_SOURCES,
    PARAMETERS,
    POSITIONS,
    SPEED,
    STATE,
    ZONE,
    Prior,
    Problem,
)


def make_prior(building: Building, emulated: bool) -> Prior:
    """Every zone and count is as likely as any other, and so is every place in a room."""
    release, weather = building.release, building.weather
    log_model = np.zeros((len(building.release_zones), MAX_SOURCES))
    log_model[:, release.max_sources :] = -np.inf
    low, high, centre, precision = np.zeros((4, STATE))
    for parameter, value in {
        LOG_RATE: np.log(release.rate_g_s),
        LOG_DURATION: np.log(release.duration_s),
        SPEED: weather.wind_speed_m_s,
        DIRECTION: weather.wind_from_deg,
    }.items():
        low[parameter] = high[parameter] = value
    if emulated:
        # Emulator errors have long tails: mostly below their held-out RMS, far above it by an opening.
        low[LOG_ERROR], high[LOG_ERROR], centre[LOG_ERROR], precision[LOG_ERROR] = -3, 2.5, -0.6, 1 / 0.8**2
    reach = np.ones(STATE)
    free = LEVEL + np.flatnonzero((high > low)[LEVEL:PARAMETERS])
    return Prior(log_model, low, high, centre, precision, free, reach)


def draw_states(problem: Problem, zone: int, count: int, draws: int, rng: np.random.Generator) -> Floats:
    """[draw, STATE]: starting points spread like the prior. Some may fall outside an L-shaped room."""
    tables, _, prior = problem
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
    return states
