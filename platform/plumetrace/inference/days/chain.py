"""The Metropolis-Hastings moves over the day and the sources.

Most moves keep the predicted gas as it was by scaling every rate, so that a source can change its room, its
day or its timing without first finding a new rate. That shear has unit Jacobian.
"""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.compiled import inlined_kernel, inner_kernel
from plumetrace.forward.releases import PROFILE_MEANS, PROFILE_SPREADS
from plumetrace.inference.days.archive import jump_to_archive
from plumetrace.inference.days.density import evaluate, log_flat
from plumetrace.inference.days.state import (
    COUNT,
    DAY,
    FIELDS,
    LEVEL,
    LOG_DURATION,
    LOG_LIKELIHOOD,
    LOG_PRIOR,
    LOG_RATE,
    MOST_SOURCES,
    ORIGIN,
    PROFILE,
    PROFILE_CHANCES,
    SOURCES,
    START,
    Guide,
    Prior,
    Problem,
    Work,
    swap_sources,
)
from plumetrace.inference.metropolis import accept, copy_state, pick

Random = np.random.Generator

PROFILE_CUMULATIVE = PROFILE_CHANCES.cumsum()
ROOT_TWO_PI = np.sqrt(2 * np.pi)
# The shares of a chain's moves.
JUMP_SHARE, ARCHIVE_SHARE, COUNT_SHARE = 0.25, 0.3, 0.05
# The rest change a release, in these ways and shares.
RATE, SHIFT, SHIFT_START, STRETCH, STRETCH_ABOUT_MIDDLE = range(5)
ANY_DURATION, LIKE_MEMBERS, ANY_PROFILE, RESHAPE, HOP = range(5, 10)
MOVE_CUMULATIVE = np.cumsum([0.32, 0.08, 0.07, 0.08, 0.07, 0.05, 0.07, 0.05, 0.08, 0.13])
# A step is scaled down by a random power of e, up to these. A shift in time reaches so far, or rarely this
# share of all the time.
STEP_RANGE, RATE_STEP_RANGE, SHIFT_S, FAR_SHIFT = 2.5, 1.2, 30, 0.2
# A new source is drawn from anywhere, or near one that was found: within these of its log rate, start and log
# duration.
ANYWHERE_SHARE, ANY_LOG_RATE = 0.3, 1.5
NEAR = np.array([0.3, 20.0, 0.4])


@inner_kernel
def run_chain(
    problem: Problem, guide: Guide, state: Floats, draws: Floats, thinning: int, work: Work, rng: Random
) -> int:
    """Advance `state`, keeping every `thinning`-th in `draws`. Returns the number of accepted moves."""
    proposal, accepted = work.proposal, 0
    count_share = COUNT_SHARE if problem.prior.log_count[1] > -np.inf else 0.0
    archive_share = ARCHIVE_SHARE if problem.prior.changing else 0.0
    for draw in range(len(draws)):
        for _ in range(thinning):
            copy_state(state, proposal)
            choice, keep_level = rng.random(), state[COUNT] == 1 or rng.random() < 0.5
            if choice < JUMP_SHARE:
                log_ratio = _jump(guide, proposal, rng)
            elif choice < JUMP_SHARE + archive_share:
                log_ratio, keep_level = jump_to_archive(guide, proposal, work.scratch, rng), True
            elif choice < JUMP_SHARE + archive_share + count_share:
                log_ratio, keep_level = _add_or_remove_source(problem, guide, proposal, rng), True
            else:
                log_ratio = _move_release(problem.prior, guide.members, proposal, keep_level, rng)
            accepted += _accept(problem, state, proposal, log_ratio, keep_level, 1.0, work, rng)
        copy_state(state, draws[draw])
    return accepted


@inner_kernel
def climb(
    problem: Problem, states: Floats, members: Floats, steps: int, power: float, work: Work, rng: Random
) -> None:
    """Move each state's releases `steps` times on its own day, under the likelihood raised to `power`."""
    for index in range(len(states)):
        state = states[index]
        evaluate(problem, state, True, work)
        for _ in range(steps):
            copy_state(state, work.proposal)
            keep_level = state[COUNT] == 1 or rng.random() < 0.3
            log_ratio = _move_release(problem.prior, members, work.proposal, keep_level, rng)
            _accept(problem, state, work.proposal, log_ratio, keep_level, power, work, rng)


@inlined_kernel
def _accept(
    problem: Problem,
    state: Floats,
    proposal: Floats,
    log_ratio: float,
    keep_level: bool,
    power: float,
    work: Work,
    rng: Random,
) -> bool:
    if log_ratio == -np.inf:
        return False
    evaluate(problem, proposal, keep_level, work)
    if proposal[LOG_PRIOR] == -np.inf:
        return False
    log_ratio += (
        power * (proposal[LOG_LIKELIHOOD] - state[LOG_LIKELIHOOD]) + proposal[LOG_PRIOR] - state[LOG_PRIOR]
    )
    return accept(state, proposal, np.inf if state[LOG_PRIOR] == -np.inf else log_ratio, rng)


@inner_kernel
def _jump(guide: Guide, state: Floats, rng: Random) -> float:
    """To another day, and perhaps another origin. The timing may move as the best timings there differ."""
    days, at = guide.log_chance.shape[1], SOURCES + FIELDS * int(rng.random() * state[COUNT])
    origin, day = int(state[at + ORIGIN]), int(state[DAY])
    choice = rng.random()
    if state[COUNT] > 1:
        if choice < 0.25:
            state[at + ORIGIN] = int(rng.random() * len(guide.log_chance))
        return _redraw_day(guide, state, state[COUNT], rng) if choice > 0.1 else 0.0
    low, high = (origin * days, origin * days + days - 1) if choice > 0.8 else (0, len(guide.cumulative) - 1)
    new_origin, new_day = divmod(pick(guide.cumulative, low, high, rng), days)
    state[at + ORIGIN], state[DAY] = new_origin, new_day
    before, after, carried = (
        guide.timing[origin, day],
        guide.timing[new_origin, new_day],
        int(4 * rng.random()),
    )
    for field in range(min(carried, 2)):
        state[at + START + field] += after[field] - before[field]
    if carried == 3 and (state[at + PROFILE] == before[2] or state[at + PROFILE] == after[2]):
        state[at + PROFILE] = before[2] + after[2] - state[at + PROFILE]
    return guide.log_chance[origin, day] - guide.log_chance[new_origin, new_day]


@inner_kernel
def _redraw_day(guide: Guide, state: Floats, former_count: float, rng: Random) -> float:
    before, after, day = int(former_count > 1), int(state[COUNT] > 1), int(state[DAY])
    state[DAY] = pick(guide.day_cumulative[after], 0, guide.day_cumulative.shape[1] - 1, rng)
    return guide.day_log_chance[before, day] - guide.day_log_chance[after, int(state[DAY])]


@inner_kernel
def _move_release(prior: Prior, members: Floats, state: Floats, keep_level: bool, rng: Random) -> float:
    """Change one source's rate or timing. Steps come in many sizes, so that nothing needs tuning."""
    at = SOURCES + FIELDS * int(rng.random() * state[COUNT])
    move = pick(MOVE_CUMULATIVE, 0, len(MOVE_CUMULATIVE) - 1, rng) if prior.changing else RATE
    step, duration_s = (
        np.exp(-STEP_RANGE * rng.random()) * rng.standard_normal(),
        np.exp(state[at + LOG_DURATION]),
    )
    if move == RATE:
        state[LEVEL if keep_level else at + LOG_RATE] += (
            np.exp(-RATE_STEP_RANGE * rng.random()) * rng.standard_normal()
        )
    elif move in (SHIFT, SHIFT_START):
        shift_s = step * (SHIFT_S + FAR_SHIFT * (prior.now_s - prior.start_s[0]) * rng.random() ** 3)
        state[at + START] += shift_s
        if move == SHIFT_START:
            if shift_s >= duration_s:
                return -np.inf
            state[at + LOG_DURATION] = np.log(duration_s - shift_s)
            return np.log(duration_s) - state[at + LOG_DURATION]
    elif move in (STRETCH, STRETCH_ABOUT_MIDDLE):
        state[at + LOG_DURATION] += 2 * step
        if move == STRETCH_ABOUT_MIDDLE:
            state[at + START] -= (np.exp(state[at + LOG_DURATION]) - duration_s) / 2
    elif move == RESHAPE:
        # Another profile that lets its gas out about the same time, and over as long.
        old, new = int(state[at + PROFILE]), int(rng.random() * len(PROFILE_CHANCES))
        stretch = PROFILE_SPREADS[old] / PROFILE_SPREADS[new]
        state[at + START] += duration_s * (PROFILE_MEANS[old] - stretch * PROFILE_MEANS[new])
        state[at + LOG_DURATION], state[at + PROFILE] = np.log(stretch * duration_s), new
    elif move == ANY_DURATION:
        state[at + LOG_DURATION] = _uniform(prior.log_duration, rng)
    else:
        # Differential evolution: differences between members have the posterior's own scales and slants.
        first, second = members[int(rng.random() * len(members))], members[int(rng.random() * len(members))]
        scale = np.exp(-RATE_STEP_RANGE * rng.random()) if move == LIKE_MEMBERS else 1.0
        for field in (START, LOG_DURATION):
            state[at + field] += scale * (first[SOURCES + field] - second[SOURCES + field])
        if move == ANY_PROFILE:
            state[at + PROFILE] = int(rng.random() * len(PROFILE_CHANCES))
        elif move == HOP:  # From the second's mode to the first's.
            if state[at + PROFILE] != second[SOURCES + PROFILE]:
                return -np.inf
            state[at + PROFILE] = first[SOURCES + PROFILE]
    return 0.0


@inner_kernel
def _add_or_remove_source(problem: Problem, guide: Guide, state: Floats, rng: Random) -> float:
    """A new source takes any place in the list, so that labels mean nothing. The day may change with it."""
    count, adding = int(state[COUNT]), rng.random() < 0.5
    if count == (MOST_SOURCES if adding else 1):
        return -np.inf
    others = count if adding else count - 1
    last, at = SOURCES + FIELDS * others, SOURCES + FIELDS * int(rng.random() * (others + 1))
    if not adding:
        swap_sources(state, at, last)
    usual_log_rate = 0.0
    for other in range(others):
        usual_log_rate += state[SOURCES + FIELDS * other + LOG_RATE] / others
    source = state[last : last + FIELDS]
    if adding:
        _draw_source(problem, guide.further, source, rng)
        source[LOG_RATE] += usual_log_rate
    log_density = _log_source_density(problem, guide.further, source, source[LOG_RATE] - usual_log_rate)
    if adding:
        swap_sources(state, at, last)
    state[COUNT] += 1 if adding else -1
    log_ratio = _redraw_day(guide, state, count, rng) if rng.random() < 0.5 else 0.0
    return log_ratio + (-log_density if adding else log_density)


@inner_kernel
def _draw_source(problem: Problem, further: Floats, source: Floats, rng: Random) -> None:
    prior = problem.prior
    if len(further) and rng.random() > ANYWHERE_SHARE:
        found = further[int(rng.random() * len(further))]
        source[ORIGIN] = found[ORIGIN]
        for field in range(3):
            source[LOG_RATE + field] = found[LOG_RATE + field] + NEAR[field] * rng.standard_normal()
    else:
        source[ORIGIN] = int(rng.random() * len(problem.library.responses))
        source[LOG_RATE] = ANY_LOG_RATE * rng.standard_normal()
        source[START] = _uniform(prior.start_s, rng)
        source[LOG_DURATION] = _uniform(prior.log_duration, rng)
    source[PROFILE] = pick(PROFILE_CUMULATIVE, 0, len(PROFILE_CHANCES) - 1, rng)


@inner_kernel
def _log_source_density(problem: Problem, further: Floats, source: Floats, log_rate: float) -> float:
    """Of `_draw_source`."""
    prior, near = problem.prior, 0.0
    timing = log_flat(prior.start_s, source[START]) + log_flat(prior.log_duration, source[LOG_DURATION])
    anywhere = np.exp(timing - 0.5 * (log_rate / ANY_LOG_RATE) ** 2) / (ROOT_TWO_PI * ANY_LOG_RATE)
    density = anywhere / len(problem.library.responses)
    for found in further:
        if found[ORIGIN] == source[ORIGIN]:
            apart = ((log_rate - found[LOG_RATE]) / NEAR[0]) ** 2 + (
                (source[START] - found[START]) / NEAR[1]
            ) ** 2
            near += np.exp(-0.5 * (apart + ((source[LOG_DURATION] - found[LOG_DURATION]) / NEAR[2]) ** 2))
    if len(further):
        near /= len(further) * ROOT_TWO_PI**3 * NEAR[0] * NEAR[1] * NEAR[2]
        density = ANYWHERE_SHARE * density + (1 - ANYWHERE_SHARE) * near
    return np.log(density * PROFILE_CHANCES[int(source[PROFILE])] + 1e-300)


@inner_kernel
def _uniform(bounds: Floats, rng: Random) -> float:
    return bounds[0] + rng.random() * (bounds[1] - bounds[0])
