"""Jumps to near a state that has been seen, which is how chains pass between modes of unlike width.

The proposal does not depend on where a chain is. It is a kernel density over the archive's members m:

    q(state) = mean_m  [same origins and profiles as m]  q(day | m)  Student(point - point_m; Σ_m) / count!

A state's *point* has its LEVEL, each source's timing, and each further source's log rate less the first's.
Σ_m is the spread of the states nearest to m, so a kernel is narrow in a narrow mode and lies along a ridge.
"""

import math

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.compiled import inlined_kernel, inner_kernel
from plumetrace.inference.days.state import (
    COUNT,
    DAY,
    FIELDS,
    LEVEL,
    LOG_RATE,
    MOST_SOURCES,
    ORIGIN,
    PROFILE,
    PROFILE_CHANCES,
    SOURCES,
    STATE,
    Archive,
    Guide,
    swap_sources,
)
from plumetrace.inference.metropolis import pick

MEMBERS, POOL, NEIGHBOURS = 96, 700, 16
# Of a source's log rate, start and log duration: the spread about a member that has no neighbours, and the
# unit in which they are sought. One on another day counts as this many units further off.
USUAL_SPREADS, OTHER_DAY = np.array([0.15, 15.0, 0.2]), 1.5
LEVELLING = 0.25  # The power of its size that a mode gives up, so that small ones get members too.
FREEDOM = 5
OWN_DAY_SHARE = 0.6  # Of the jumps. The others draw the day afresh.
_EACH = len(USUAL_SPREADS)
_KINDS = 1024  # More than the origins of a problem times the profiles.


def make_archive(states: Floats) -> Archive:
    """From [state, STATE], of which there should be no more than about POOL."""
    states = states.copy()
    points, kinds = np.zeros((len(states), _EACH * MOST_SOURCES)), np.zeros(len(states), int)
    fill_points(states, points, kinds)
    modes = np.unique(np.column_stack([kinds, states[:, DAY]]), axis=0, return_inverse=True)[1]
    order = np.argsort(modes, kind="stable")
    weights = (np.bincount(modes)[modes[order]] ** -LEVELLING).cumsum()
    chosen = order[np.searchsorted(weights, (np.arange(MEMBERS) + 0.5) / MEMBERS * weights[-1])]

    units = np.tile(USUAL_SPREADS, MOST_SOURCES)
    scaled = points / units
    apart = (scaled**2).sum(axis=1) - 2 * scaled[chosen] @ scaled.T
    apart += OTHER_DAY**2 * (states[chosen, DAY, None] != states[:, DAY])
    apart[kinds[chosen, None] != kinds] = np.inf
    nearest = np.argpartition(apart, min(NEIGHBOURS, len(states)) - 1, axis=1)[:, :NEIGHBOURS]
    counted = np.isfinite(np.take_along_axis(apart, nearest, axis=1))[..., None]  # [member, neighbour, 1]
    offsets = (points[nearest] - points[chosen, None]) * counted
    colour = np.linalg.cholesky(
        (offsets.mT @ offsets + np.diag(units**2)) / counted.sum(axis=1, keepdims=True)
    )

    sizes = _EACH * states[chosen, COUNT].astype(int)
    log_volumes = np.log(colour.diagonal(axis1=1, axis2=2)).cumsum(axis=1)[np.arange(MEMBERS), sizes - 1]
    return Archive(
        states=states[chosen],
        kinds=kinds[chosen],
        points=points[chosen],
        colour=colour,
        whiten=np.linalg.inv(colour),
        heights=np.exp([_log_height(size) for size in sizes] - log_volumes) / MEMBERS,
    )


def _log_height(size: int) -> float:
    """Of Student's density in so many dimensions, shared among the orders of the sources."""
    height = (
        math.lgamma((FREEDOM + size) / 2) - math.lgamma(FREEDOM / 2) - size / 2 * math.log(FREEDOM * math.pi)
    )
    return height - math.lgamma(size // _EACH + 1)


@inner_kernel
def fill_points(states: Floats, points: Floats, kinds: Ints) -> None:
    """Each state's point and kind. Its sources are sorted by origin."""
    for index in range(len(states)):
        kinds[index] = _point_of(states[index], points[index])


@inner_kernel
def _point_of(state: Floats, point: Floats) -> int:
    """Sorts the sources and fills `point`. Returns a number for their origins and profiles."""
    count, kind = int(state[COUNT]), 0
    for placed in range(1, count):
        at = SOURCES + FIELDS * placed
        while at > SOURCES and state[at + ORIGIN] < state[at - FIELDS + ORIGIN]:
            swap_sources(state, at, at - FIELDS)
            at -= FIELDS
    for source in range(count):
        at = SOURCES + FIELDS * source
        kind = kind * _KINDS + int(1 + len(PROFILE_CHANCES) * state[at + ORIGIN] + state[at + PROFILE])
        for field in range(_EACH):
            point[_EACH * source + field] = state[at + LOG_RATE + field]
        point[_EACH * source] -= state[SOURCES + LOG_RATE]
    point[0] = state[LEVEL]
    return kind


@inlined_kernel
def jump_to_archive(guide: Guide, state: Floats, scratch: Floats, rng: np.random.Generator) -> float:
    """Replaces `state`, whose rates must then follow its LEVEL. Returns log q(back) / q(forth)."""
    archive, point, white = guide.archive, scratch[0], scratch[1]
    back = _density(guide, state, point)
    if back == 0:
        return -np.inf
    member = int(rng.random() * len(archive.states))
    for index in range(STATE):
        state[index] = archive.states[member, index]
    if rng.random() > OWN_DAY_SHARE:
        days = guide.day_cumulative[int(state[COUNT] > 1)]
        state[DAY] = pick(days, 0, len(days) - 1, rng)
    stretch = np.sqrt(FREEDOM / rng.chisquare(FREEDOM))
    for row in range(_EACH * int(state[COUNT])):
        white[row] = stretch * rng.standard_normal()
        at = SOURCES + FIELDS * (row // _EACH) + LOG_RATE + row % _EACH if row else LEVEL
        for column in range(row + 1):
            state[at] += archive.colour[member, row, column] * white[column]
    return np.log(back / _density(guide, state, point))


@inner_kernel
def _density(guide: Guide, state: Floats, point: Floats) -> float:
    """q(state)"""
    archive, kind, size, total = guide.archive, _point_of(state, point), _EACH * int(state[COUNT]), 0.0
    any_day = (1 - OWN_DAY_SHARE) * np.exp(guide.day_log_chance[int(state[COUNT] > 1), int(state[DAY])])
    for member in range(len(archive.kinds)):
        if archive.kinds[member] == kind:
            apart = 0.0
            for row in range(size):
                white = 0.0
                for column in range(row + 1):
                    white += archive.whiten[member, row, column] * (
                        point[column] - archive.points[member, column]
                    )
                apart += white * white
            day = any_day + OWN_DAY_SHARE * (archive.states[member, DAY] == state[DAY])
            total += day * archive.heights[member] * np.sqrt(FREEDOM / (FREEDOM + apart)) ** (FREEDOM + size)
    return total
