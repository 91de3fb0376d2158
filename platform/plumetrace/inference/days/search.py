"""Finds where the posterior is before the chains start.

There are tens of thousands of pairs of an origin and a day. Their levels alone rank them. The best few find a
timing, which all that could still matter then try, and the best of those climb further. A further source is
sought in the same way, if adding one to the best states makes the levels fit clearly better.
"""

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.forward.sources import evenly_spaced
from plumetrace.inference.days.archive import POOL, make_archive
from plumetrace.inference.days.chain import climb
from plumetrace.inference.days.problem import Setting, score_levels
from plumetrace.inference.days.state import (
    COUNT,
    DAY,
    FIELDS,
    LOG_DURATION,
    LOG_LIKELIHOOD,
    LOG_PRIOR,
    LOG_RATE,
    ORIGIN,
    PROFILE,
    SOURCES,
    START,
    STATE,
    Guide,
    Prior,
    Problem,
    new_work,
    sources_of,
)

TIMING = slice(SOURCES + START, SOURCES + PROFILE + 1)
PILOTS, PILOTS_FOR_EACH_ORIGIN, PILOT_DRAWS, PILOT_STEPS = 60, 3, 16, 20
TRIED, TRIED_FOR_EACH_ORIGIN, TRIES = 3000, 24, 2
CLIMBERS, CLIMBING_STEPS = 400, 12
MEMBERS = 64
BASES, FURTHER_PILOTS, FURTHER_DRAWS, FURTHER_STEPS, FURTHER_TRIED, FURTHER_CLIMBERS = 2, 18, 24, 50, 500, 48
SCREENING_DAYS, FURTHER_ORIGINS = 256, 6
# In nats: what a further source must add to the levels' score to be sought, and how far behind it may then
# be.
LEAST_GAIN, MOST_BEHIND = 1.0, 10.0
# A state's density is lower for each source's extra dimensions. This is about the volume that they fill.
SOURCE_VOLUME = 2.0
# Jumps aim more widely than the scores alone would have them, since each score is of one rough timing.
FLATTENING, UNTRIED_SHARE, ANYWHERE_SHARE = 0.7, 0.15, 0.02


def search(
    problem: Problem, level_scores: Floats, earlier: Floats | None, rng: np.random.Generator
) -> Floats:
    """[state, STATE]: the best one-source state found for each pair that was tried, the best first.

    `earlier` has timings from an answer to fewer of the readings, to start from.
    """
    work, scores = new_work(problem), level_scores + problem.library.log_prior

    pairs = _best_pairs(scores, PILOTS, PILOTS_FOR_EACH_ORIGIN)
    pilots = _states(problem, np.repeat(pairs, PILOT_DRAWS))
    draw_timings(problem.prior, pilots[:, TIMING], rng)
    if earlier is not None and problem.prior.changing:
        pilots[::2, TIMING] = rng.choice(earlier, len(pilots[::2]))
    climb(problem, pilots, pilots, 0, 1.0, work, rng)
    pilots = _best_of_each(pilots, PILOT_DRAWS)
    for power in (0.5, 1.0):
        climb(problem, pilots, pilots.copy(), PILOT_STEPS, power, work, rng)

    pairs = _best_pairs(scores, TRIED, TRIED_FOR_EACH_ORIGIN)
    tried = _states(problem, np.repeat(pairs, TRIES))
    # Each takes the timing of a good pilot: one of its own origin, and then one of any.
    groups = np.where(np.arange(len(tried)) % TRIES, -1, tried[:, SOURCES + ORIGIN])
    for origin in np.unique(groups):
        offered, takers = pilots[(pilots[:, SOURCES + ORIGIN] == origin) | (origin < 0)], groups == origin
        chances = _softmax(log_posterior(offered) / 2)
        tried[takers, TIMING] = rng.choice(offered[:, TIMING], np.count_nonzero(takers), p=chances)
    order = np.argsort(tried[:, SOURCES + START], kind="stable")  # So that one timing's weights serve many.
    ordered = tried[order]
    climb(problem, ordered, ordered, 0, 1.0, work, rng)
    tried[order] = ordered
    states = _ranked(np.concatenate([pilots, _best_of_each(tried, TRIES)]))
    states = states[np.sort(np.unique(_pairs(problem, states), return_index=True)[1])]
    climb(problem, states[:CLIMBERS], states[:MEMBERS].copy(), CLIMBING_STEPS, 1.0, work, rng)
    return _ranked(states)


def with_further_sources(setting: Setting, found: Floats, rng: np.random.Generator) -> Floats:
    """`found`, and any states with more sources that rival them. The best first."""
    latest = found
    for _ in range(np.isfinite(setting.problem.prior.log_count).sum() - 1):
        best = log_mass(found).max()
        latest = _with_one_more(setting, latest, rng)
        found = np.concatenate([found, latest[log_mass(latest) > best - MOST_BEHIND]])
        if not (log_mass(latest) > best).any():
            break
    return _ranked(found)


def _with_one_more(setting: Setting, found: Floats, rng: np.random.Generator) -> Floats:
    problem, work, count = setting.problem, new_work(setting.problem), int(found[0, COUNT])
    origins = np.sort(sources_of(found)[:, :count, ORIGIN], axis=1)
    bases = found[np.sort(np.unique(origins, axis=0, return_index=True)[1])[:BASES]]
    candidates = [_candidates(setting, base) for base in bases]
    states, scores, shares = (np.concatenate(parts) for parts in zip(*candidates, strict=True))
    if not len(states):
        return states
    order = np.argsort(-scores, kind="stable")[:FURTHER_TRIED]
    states, shares, new = states[order], shares[order], SOURCES + FIELDS * count
    kinds = np.unique(sources_of(states)[..., ORIGIN], axis=0, return_inverse=True)[1]
    # The best day of each set of origins, and then the best of all.
    chosen = np.r_[
        np.sort(np.unique(kinds, return_index=True)[1])[: FURTHER_PILOTS // 2], : FURTHER_PILOTS // 2
    ]
    chosen = chosen[chosen < len(states)]
    pilots, prior = states[chosen.repeat(FURTHER_DRAWS)], problem.prior
    timing = pilots[:, new + START : new + PROFILE + 1]
    draw_timings(prior, timing, rng)
    timing[::2, 0] += (prior.now_s - prior.onset_s) * rng.random(len(timing[::2])) ** 2
    draw_timings(prior, pilots[::3, TIMING], rng)
    pilots[:, new + LOG_RATE] = np.log(
        shares[chosen.repeat(FURTHER_DRAWS)] / released_for_s(problem, pilots)[:, count]
    )
    climb(problem, pilots, pilots, 0, 1.0, work, rng)
    pilots = _best_of_each(pilots, FURTHER_DRAWS)
    for power in (0.5, 1.0):
        climb(problem, pilots, pilots.copy(), FURTHER_STEPS, power, work, rng)

    # Other days take the releases of a good pilot with the same origins.
    luck = log_posterior(pilots).clip(min=-1e9) / 2 + rng.gumbel(size=(len(states), len(pilots)))
    alike = kinds[:, None] == kinds[chosen]
    tried = pilots[np.where(alike, luck, -np.inf).argmax(axis=1)]
    tried[:, DAY] = states[:, DAY]
    tried = tried[alike.any(axis=1)]
    climb(problem, tried, tried, 0, 1.0, work, rng)
    best = _ranked(np.concatenate([pilots, tried]))[:FURTHER_CLIMBERS]
    climb(problem, best, best.copy(), FURTHER_STEPS // 2, 1.0, work, rng)
    return _ranked(best)


def _candidates(setting: Setting, base: Floats) -> tuple[Floats, Floats, Floats]:
    """`base` with one more origin, on each day: the states, their scores and the new source's mass."""
    problem, count, curves = setting.problem, int(base[COUNT]), setting.problem.curves
    own = sources_of(base)[:count]
    origins, masses = (
        own[:, ORIGIN].astype(int),
        np.exp(own[:, LOG_RATE]) * released_for_s(problem, base)[:count],
    )
    together = np.tensordot(masses, problem.library.levels[origins], 1).astype(np.float32)
    alone = score_levels(together, curves)[0]
    # Least squares for the two strengths, in errors relative to each reading.
    scale = (1 / (curves.floor + curves.level)).astype(np.float32)
    old, read = together * scale, (curves.level * scale).astype(np.float32)

    def paired(levels: Floats, days: Ints | slice) -> tuple[Floats, Floats]:
        a, b = old[days], levels[:, days] * scale
        aa, bb, ab = (np.einsum("...s,...s", x, y, dtype=float) for x, y in ((a, a), (b, b), (a, b)))
        share = (aa * (b @ read) - ab * (a @ read)).clip(min=1e-20) / (
            bb * (a @ read) - ab * (b @ read)
        ).clip(min=1e-20)
        share = share.clip(1e-3 * masses.sum(), 1e3 * masses.sum())
        return score_levels(together[days] + share[..., None].astype(np.float32) * levels[:, days], curves)[
            0
        ], share

    some = np.argsort(-alone)[:SCREENING_DAYS]
    gains = paired(problem.library.levels, some)[0].max(axis=1) - alone.max()
    gains[origins] = -np.inf
    added = np.argsort(-gains)[: min(FURTHER_ORIGINS, np.count_nonzero(gains > LEAST_GAIN))]
    if not len(added):
        return np.zeros((0, STATE)), np.zeros(0), np.zeros(0)
    scores, shares = paired(problem.library.levels[added], slice(None))
    best = _highest(scores.ravel(), FURTHER_TRIED)
    states = np.tile(base, (len(best), 1))
    origin, states[:, DAY] = np.divmod(best, len(alone))
    states[:, COUNT], states[:, SOURCES + FIELDS * count + ORIGIN] = count + 1, added[origin]
    return states, scores.ravel()[best], shares.ravel()[best]


def released_for_s(problem: Problem, states: Floats) -> Floats:
    """[..., source]: how long each has gone on, by the last reading."""
    sources = sources_of(states)
    return np.minimum(np.exp(sources[..., LOG_DURATION]), problem.prior.now_s - sources[..., START]).clip(
        min=1e-3
    )


def make_guide(problem: Problem, level_scores: Floats, found: Floats, visited: Floats) -> Guide:
    """From the states that the search `found`, and those that chains have `visited` since."""
    archive = make_archive(
        np.concatenate([found[: MEMBERS // 2], visited[evenly_spaced(len(visited), POOL)]])
    )
    several, several_visited = (states[states[:, COUNT] > 1] for states in (found, visited))
    members = np.concatenate([found[: MEMBERS // 2], visited[:: max(len(visited) // MEMBERS, 1)]])
    found, visited = (states[states[:, COUNT] == 1] for states in (found, visited))
    shape, pairs = level_scores.shape, _pairs(problem, found)
    chances = UNTRIED_SHARE * _softmax(FLATTENING * level_scores.ravel()) + ANYWHERE_SHARE / level_scores.size
    chances[pairs] += _softmax(FLATTENING * log_posterior(found))
    timing = np.tile(found[0, TIMING], (level_scores.size, 1))
    timing[pairs] = found[:, TIMING]
    timing[_pairs(problem, visited)] = visited[:, TIMING]
    np.add.at(chances, _pairs(problem, visited), 0.3 / max(len(visited), 1))
    chances /= chances.sum()

    by_day = np.tile(chances.reshape(shape).sum(axis=0), (2, 1))
    if len(several):
        by_day[1] *= UNTRIED_SHARE
        np.add.at(by_day[1], several[:, DAY].astype(int), _softmax(FLATTENING * log_mass(several)))
    np.add.at(by_day[1], several_visited[:, DAY].astype(int), 0.3 / max(len(several_visited), MEMBERS))
    by_day /= by_day.sum(axis=1, keepdims=True)
    examples = np.concatenate(
        [several[: MEMBERS // 4], several_visited[:: max(len(several_visited) // 16, 1)]]
    )
    return Guide(
        cumulative=chances.cumsum(),
        log_chance=np.log(chances).reshape(shape),
        timing=timing.reshape(*shape, 3),
        members=members,
        archive=archive,
        day_cumulative=by_day.cumsum(axis=1),
        day_log_chance=np.log(by_day),
        further=_each_beside_the_rest(examples),
    )


def _each_beside_the_rest(states: Floats) -> Floats:
    """[source, FIELDS], with log rates relative to the mean of the others in their state."""
    sources, counts = sources_of(states).copy(), states[:, COUNT, None]
    present = np.arange(sources.shape[1]) < counts
    log_rates = np.where(present, sources[..., LOG_RATE], 0)
    sources[..., LOG_RATE] -= (log_rates.sum(axis=1, keepdims=True) - log_rates) / (counts - 1)
    return sources[present]


def draw_timings(prior: Prior, timings: Floats, rng: np.random.Generator) -> None:
    """Fill [draw, (start, log duration, profile)] with releases that begin shortly before the first gas."""
    if not prior.changing:
        return
    count, reach_s = len(timings), prior.onset_s - prior.start_s[0]
    timings[:, 0] = prior.onset_s - np.exp(rng.uniform(np.log(min(8, reach_s / 2)), np.log(reach_s), count))
    longest_s = np.minimum(2 * (prior.now_s - timings[:, 0]), prior.latest_end_s - timings[:, 0])
    timings[:, 1] = np.log(longest_s * rng.uniform(0.1, 1, count) ** 2).clip(*prior.log_duration)
    timings[:, 2] = rng.integers(5, size=count) * (rng.random(count) < 0.3)


def log_posterior(states: Floats) -> Floats:
    return states[..., LOG_LIKELIHOOD] + states[..., LOG_PRIOR]


def log_mass(states: Floats) -> Floats:
    """Roughly, of the posterior about each state, so that different numbers of sources compare."""
    return log_posterior(states) + SOURCE_VOLUME * (states[..., COUNT] - 1)


def _best_pairs(scores: Floats, overall: int, for_each_origin: int) -> Ints:
    own = _highest(scores, for_each_origin) + scores.shape[1] * np.arange(len(scores))[:, None]
    return np.union1d(_highest(scores.ravel(), overall), own)


def _highest(scores: Floats, count: int) -> Ints:
    """Indexes along the last axis, in no order."""
    return np.argpartition(-scores, min(count, scores.shape[-1]) - 1)[..., :count]


def _states(problem: Problem, pairs: Ints) -> Floats:
    prior, states = problem.prior, np.zeros((len(pairs), STATE))
    states[:, SOURCES + ORIGIN], states[:, DAY] = np.divmod(pairs, problem.library.responses.shape[1])
    states[:, COUNT], states[:, SOURCES + LOG_RATE] = 1, prior.log_rate.mean()
    states[:, SOURCES + START], states[:, SOURCES + LOG_DURATION] = prior.start_s[0], prior.log_duration[0]
    return states


def _pairs(problem: Problem, states: Floats) -> Ints:
    return (states[:, SOURCES + ORIGIN] * problem.library.responses.shape[1] + states[:, DAY]).astype(int)


def _best_of_each(states: Floats, run: int) -> Floats:
    runs = states.reshape(-1, run, STATE)
    return runs[np.arange(len(runs)), log_posterior(runs).argmax(axis=1)]


def _ranked(states: Floats) -> Floats:
    return states[np.argsort(-log_mass(states), kind="stable")]


def _softmax(scores: Floats) -> Floats:
    weights = np.exp(scores.clip(min=-1e9) - max(scores.max(), -1e9))
    return weights / weights.sum()
