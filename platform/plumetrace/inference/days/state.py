"""The plain arrays that the kernels work on. A state is one vector, which is private to this package."""

from typing import NamedTuple

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.compiled import inner_kernel
from plumetrace.forward.products import NODES
from plumetrace.inference.days.likelihood import Curves, Tolerances

MOST_SOURCES = 3
# LEVEL is the log of the predicted gas over the observed. The sources follow, each with FIELDS values.
DAY, COUNT, LEVEL, LOG_LIKELIHOOD, LOG_PRIOR, SOURCES = range(6)
ORIGIN, LOG_RATE, START, LOG_DURATION, PROFILE = range(5)
FIELDS = 5
STATE = SOURCES + MOST_SOURCES * FIELDS
PROFILE_CHANCES = np.array([0.76, 0.06, 0.06, 0.06, 0.06])


class Library(NamedTuple):
    responses: Floats  # [origin, day, sensor, knot]: ppm for each gram
    knots_s: Floats
    level_scales: Floats  # [origin, sensor]: of r
    log_prior: Floats  # [origin, day]: of both together
    log_day_prior: Floats  # [day]
    # A of the likelihood. A release's strength is its mass so far over `period_s`.
    on_any_day: Floats  # [origin, sensor, strength]
    levels: Floats  # [origin, day, sensor]: at a steady strength of 1 g/s
    least_log_strength: float
    period_s: float


class Prior(NamedTuple):
    """Each range is (lowest, highest), and may be a point."""

    log_rate: Floats  # Flat within it, and falling beyond.
    start_s: Floats
    log_duration: Floats
    log_count: Floats  # [count - 1]
    changing: bool  # False for a known release, which is steady and has a fixed timing.
    latest_end_s: float
    onset_s: float
    now_s: float


class Problem(NamedTuple):
    library: Library
    curves: Curves
    tolerances: Tolerances
    prior: Prior


class Archive(NamedTuple):
    """States near the posterior, each with a kernel about it."""

    states: Floats  # [member, STATE]
    kinds: Ints  # [member]: equal for those with the same origins and profiles
    points: Floats  # [member, dimension]
    colour: Floats  # [member, dimension, dimension]: the Cholesky factor of its kernel's scale
    whiten: Floats  # Its inverse.
    heights: Floats  # [member]: of its kernel


class Guide(NamedTuple):
    """Where jumps aim. Fixed while chains run."""

    cumulative: Floats  # [origin * day]: for one source
    log_chance: Floats  # [origin, day]
    timing: Floats  # [origin, day, (start, log duration, profile)]: the best that was found
    members: Floats  # [member, STATE]: states near the posterior
    archive: Archive
    day_cumulative: Floats  # [(one source, several), day]
    day_log_chance: Floats
    # [source, FIELDS]: found beside others. Its log rate is relative to the mean of theirs.
    further: Floats


class Work(NamedTuple):
    proposal: Floats  # [STATE]
    timing: Floats  # [source, (start, log duration, profile)]: what `weights` were made for
    weights: Floats  # [source, knot, node]
    ppm: Floats  # [sensor, node]
    levels: Floats  # [sensor]: of `ppm`
    fits: Floats  # [sensor, (t(r), S(x), A)]
    scratch: Floats  # [2, node]
    parts: Floats  # [node]


def sources_of(states: Floats) -> Floats:
    """[..., source, FIELDS]"""
    return states[..., SOURCES:].reshape(*states.shape[:-1], (STATE - SOURCES) // FIELDS, FIELDS)


@inner_kernel
def swap_sources(state: Floats, first: int, second: int) -> None:
    """Those whose fields begin at these places."""
    for field in range(FIELDS):
        state[first + field], state[second + field] = state[second + field], state[first + field]


def new_work(problem: Problem) -> Work:
    sensors, knots = problem.library.responses.shape[2:]
    return Work(
        np.zeros(STATE),
        np.full((MOST_SOURCES, 3), np.nan),
        np.zeros((MOST_SOURCES, knots, NODES), np.float32),
        np.zeros((sensors, NODES), np.float32),
        np.zeros(sensors),
        np.zeros((sensors, 3)),
        np.zeros((2, NODES)),
        np.zeros(NODES, np.float32),
    )
