"""The prior and the likelihood of a state: a day d, and sources k with an origin, a rate and a timing.

    p(d, sources | readings)  ∝  p(count) p(d) Π_k p(origin_k | d) p(rate_k) p(timing_k)  Π_s L_s^power_s

L_s is sensor s's likelihood, which `likelihood.py` gives, of the gas that all the sources bring to it.
"""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.compiled import inlined_kernel, inner_kernel
from plumetrace.forward.products import NODES, add_products
from plumetrace.forward.releases import fill_weights
from plumetrace.inference.days.likelihood import NO_CEILING, level_fit, level_of, mixed, shape_fit
from plumetrace.inference.days.state import (
    COUNT,
    DAY,
    FIELDS,
    LEVEL,
    LOG_DURATION,
    LOG_LIKELIHOOD,
    LOG_PRIOR,
    LOG_RATE,
    ORIGIN,
    PROFILE,
    PROFILE_CHANCES,
    SOURCES,
    START,
    Prior,
    Problem,
    Work,
)

# In nats, for each factor of e by which a rate is above or below the plausible ones.
TOO_HIGH, TOO_LOW = 2.5, 1.0
STRENGTHS, STRENGTH_STEP = 64, 0.35  # The grid, in the log of a release's strength, on which A is kept.
# Any number of sources might be too faint to see. So each of several must be the main one at some sensor, and
# bring at least this share of what it shows.
SEEN_SHARE = 0.1


@inner_kernel
def evaluate(problem: Problem, state: Floats, keep_level: bool, work: Work) -> None:
    """Set the state's logs. With `keep_level` its rates follow its LEVEL, and without it the reverse."""
    library, curves, tolerances, prior = problem
    state[LOG_LIKELIHOOD] = -np.inf
    state[LOG_PRIOR] = _log_prior_but_rates(problem, state)
    if state[LOG_PRIOR] == -np.inf:
        return
    level, scale, count = _predict(problem, state, work), 1.0, int(state[COUNT])
    if keep_level and prior.log_rate[0] < prior.log_rate[1]:
        shift = state[LEVEL] - level
        if abs(shift) > 40:
            state[LOG_PRIOR] = -np.inf
            return
        scale = np.exp(shift)
        for source in range(count):
            state[SOURCES + FIELDS * source + LOG_RATE] += shift
    else:
        state[LEVEL] = level
    for source in range(count):
        at = SOURCES + FIELDS * source
        state[LOG_PRIOR] += _log_rate_density(prior, state[at + LOG_RATE])
        so_far_s = min(np.exp(state[at + LOG_DURATION]), max(prior.now_s - state[at + START], 1e-3))
        work.scratch[0, source] = np.exp(state[at + LOG_RATE]) * so_far_s / library.period_s
        place = (np.log(work.scratch[0, source]) - library.least_log_strength) / STRENGTH_STEP
        work.scratch[1, source] = min(max(place, 0.0), STRENGTHS - 1.001)

    total, product, day, seen = 0.0, 1.0, int(state[DAY]), 0
    for sensor in range(len(work.ppm)):
        if curves.ceiling[sensor] < NO_CEILING:
            for node in range(NODES):
                work.ppm[sensor, node] = min(work.ppm[sensor, node], curves.ceiling[sensor] / scale)
            work.levels[sensor] = level_of(curves, sensor, work.ppm[sensor])
        # The sensor is judged as by the source that brings it the most.
        origin, place, most, main = 0, 0.0, -1.0, 0
        for source in range(count):
            own = int(state[SOURCES + FIELDS * source + ORIGIN])
            brought = work.scratch[0, source] * library.levels[own, day, sensor]
            if brought > most:
                origin, place, most, main = own, work.scratch[1, source], brought, source
        if curves.has_gas[sensor] and most > SEEN_SHARE * curves.level[sensor]:
            seen |= 1 << main
        below, row = int(place), library.on_any_day[origin, sensor]
        on_any_day = row[below] + (place - below) * (row[below + 1] - row[below])
        predicted, shape = scale * work.levels[sensor], 1.0
        fit = level_fit(curves, sensor, predicted, library.level_scales[origin, sensor])
        if curves.has_gas[sensor]:
            gain = scale * curves.level[sensor] / (predicted + 1e-9 * curves.floor[sensor])
            shape = shape_fit(curves, tolerances, sensor, work.ppm[sensor], gain, work.parts)
        work.fits[sensor, 0], work.fits[sensor, 1], work.fits[sensor, 2] = fit, shape, on_any_day
        likelihood = mixed(tolerances, fit, shape, on_any_day, curves.has_gas[sensor])
        if curves.power[sensor] < 1 or product < 1e-200:
            total += curves.power[sensor] * np.log(likelihood)
        else:  # One logarithm serves many.
            product *= likelihood
    state[LOG_LIKELIHOOD] = total + np.log(product)
    if count > 1 and seen != (1 << count) - 1:
        state[LOG_PRIOR] = -np.inf


@inlined_kernel
def _predict(problem: Problem, state: Floats, work: Work) -> float:
    """Fill `work.ppm` and `work.levels`, and return the LEVEL."""
    library, curves, _, prior = problem
    ppm = work.ppm
    for sensor in range(len(ppm)):
        for node in range(NODES):
            ppm[sensor, node] = 0
    for source in range(int(state[COUNT])):
        at, made, weights = SOURCES + FIELDS * source, work.timing[source], work.weights[source]
        start_s, log_duration, profile = state[at + START], state[at + LOG_DURATION], state[at + PROFILE]
        if not (made[0] == start_s and made[1] == log_duration and made[2] == profile):
            made[0], made[1], made[2] = start_s, log_duration, profile
            fill_weights(
                start_s,
                np.exp(log_duration),
                int(profile),
                prior.now_s,
                curves.times_s,
                library.knots_s,
                weights,
                work.scratch,
            )
        response, rate = (
            library.responses[int(state[at + ORIGIN]), int(state[DAY])],
            np.float32(np.exp(state[at + LOG_RATE])),
        )
        knots = 1
        while (
            knots < len(library.knots_s) and library.knots_s[knots - 1] < curves.times_s[NODES - 1] - start_s
        ):
            knots += 1
        for sensor in range(len(ppm)):
            add_products(ppm[sensor], rate, response[sensor], weights, knots)
    predicted, observed = 1e-30, 1e-30
    for sensor in range(len(ppm)):
        own = work.levels[sensor] = level_of(curves, sensor, ppm[sensor])
        if curves.has_gas[sensor]:
            # By the root of its level, a strong sensor counts for more, but not for everything.
            weight = 1 / np.sqrt(curves.floor[sensor] + curves.level[sensor])
            predicted, observed = predicted + weight * own, observed + weight * curves.level[sensor]
    return np.log(predicted / observed)


@inlined_kernel
def _log_prior_but_rates(problem: Problem, state: Floats) -> float:
    library, prior, count, day = problem.library, problem.prior, int(state[COUNT]), int(state[DAY])
    total = prior.log_count[count - 1] - (count - 1) * library.log_day_prior[day]
    for source in range(count):
        at = SOURCES + FIELDS * source
        for other in range(SOURCES, at, FIELDS):
            if state[other + ORIGIN] == state[at + ORIGIN]:
                return -np.inf
        if state[at + START] + np.exp(state[at + LOG_DURATION]) > prior.latest_end_s:
            return -np.inf
        total += library.log_prior[int(state[at + ORIGIN]), day] + np.log(
            PROFILE_CHANCES[int(state[at + PROFILE])]
        )
        total += log_flat(prior.start_s, state[at + START]) + log_flat(
            prior.log_duration, state[at + LOG_DURATION]
        )
    return total


@inlined_kernel
def log_flat(bounds: Floats, value: float) -> float:
    if not bounds[0] <= value <= bounds[1]:
        return -np.inf
    return -np.log(bounds[1] - bounds[0]) if bounds[1] > bounds[0] else 0.0


@inlined_kernel
def _log_rate_density(prior: Prior, log_rate: float) -> float:
    low, high = prior.log_rate[0], prior.log_rate[1]
    if not prior.changing:
        return -50 * max(log_rate - high, low - log_rate, 0.0)
    beyond = TOO_HIGH * max(log_rate - high, 0.0) + TOO_LOW * max(low - log_rate, 0.0)
    return -beyond - np.log(high - low + 1 / TOO_HIGH + 1 / TOO_LOW)
