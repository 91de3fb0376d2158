"""Proposals, made in place on a copy of the state. Asymmetric ones return log q(back) / q(forth)."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.compiled import inlined_kernel, inner_kernel
from plumetrace.inference.mcmc.state import (
    COUNT,
    LEVEL,
    LOG_DURATION,
    PARAMETERS,
    PIXELS,
    POSITIONS,
    START,
    ZONE,
    Archive,
    Problem,
    Work,
)
from plumetrace.inference.metropolis import pick

Random = np.random.Generator

# A jump lands near an archived state, with one of two spreads: one for round modes and one for thin ridges.
WIDE, NARROW = 0.6, 0.2
NEGLIGIBLE = 60  # In nats: a member this far off adds nothing to a jump's density.
# Shares of the moves within a model. The rest change one parameter of the release or the wind.
DIFFERENCE_SHARE, SOURCE_SHARE = 0.4, 0.4
# Shares of a source's moves. The rest are steps, some of which another source takes the opposite way.
ANYWHERE_SHARE, MIRROR_SHARE, OPPOSED_SHARE = 0.2, 0.15, 0.2
ALL_MIRRORED_SHARE, NO_PLACES_SHARE = 0.3, 0.25  # Of the mirror moves, and of the differences.
# Steps come in many sizes, so that nothing needs tuning. Each kind spans this many factors of e.
PARAMETER_SPAN, DIFFERENCE_SPAN, PLACE_SPAN = 4.5, 2.7, 3.5
LONGEST_PLACE_STEP = 0.4  # Of the room's bounds.


@inlined_kernel
def move_within(problem: Problem, state: Floats, members: Floats, rng: Random) -> None:
    """A symmetric move that keeps the zone and the count. `members` are other states of that model."""
    shaped, free = problem.tables.shaped[int(state[ZONE])], problem.prior.free
    choice = rng.random()
    if choice < DIFFERENCE_SHARE:
        _add_difference(state, members, rng)
    elif shaped and (choice < DIFFERENCE_SHARE + SOURCE_SHARE or len(free) == 0):
        _move_sources(state, rng)
        sort_sources(problem, state)
    elif len(free) > 0:
        parameter = free[int(rng.random() * len(free))]
        before = state[parameter]
        state[parameter] += (
            problem.prior.reach[parameter] * _size(PARAMETER_SPAN, rng) * rng.standard_normal()
        )
        if parameter == LOG_DURATION and problem.prior.high[START] > problem.prior.low[START]:
            # Hold the release's start, middle or end, whichever the readings may have pinned.
            state[START] -= 0.5 * int(3 * rng.random()) * (np.exp(state[parameter]) - np.exp(before))


@inner_kernel
def _size(span: float, rng: Random) -> float:
    return np.exp(-span * rng.random())


@inner_kernel
def _add_difference(state: Floats, members: Floats, rng: Random) -> None:
    """Differential evolution: differences between members have the posterior's own scales and slants."""
    first, second = int(rng.random() * len(members)), int(rng.random() * len(members))
    scale, choice = _size(DIFFERENCE_SPAN, rng), rng.random()
    low = LEVEL if choice < NO_PLACES_SHARE and members[first, LEVEL] != members[second, LEVEL] else POSITIONS
    for parameter in range(low, PARAMETERS):
        state[parameter] += scale * (members[first, parameter] - members[second, parameter])


@inner_kernel
def _move_sources(state: Floats, rng: Random) -> None:
    count = int(state[COUNT])
    source = int(rng.random() * count)
    at, choice = POSITIONS + 2 * source, rng.random()
    if choice < ANYWHERE_SHARE:
        state[at], state[at + 1] = rng.random(), rng.random()
    elif choice < ANYWHERE_SHARE + MIRROR_SHARE:
        # Mirror one source or all of them, since a symmetric room cannot tell the two apart.
        axis, every = int(2 * rng.random()), rng.random() < ALL_MIRRORED_SHARE
        for other in range(count):
            if every or other == source:
                state[POSITIONS + 2 * other + axis] = 1 - state[POSITIONS + 2 * other + axis]
    else:
        scale = LONGEST_PLACE_STEP * _size(PLACE_SPAN, rng)
        # Two sources can often trade places along a ridge, one gaining what the other loses.
        partner = POSITIONS + 2 * ((source + 1 + int(rng.random() * (count - 1))) % count)
        opposed = count > 1 and choice > 1 - OPPOSED_SHARE
        for axis in range(2):
            step = scale * rng.standard_normal()
            state[at + axis] += step
            if opposed:
                state[partner + axis] -= step


@inlined_kernel
def replace_source(problem: Problem, archive: Archive, state: Floats, rng: Random) -> float:
    """Draw one source afresh, from a map of where the model's sources have been."""
    model = archive.model[int(state[ZONE]), int(state[COUNT]) - 1]
    log_ratio = redraw_from_map(archive, model, state, POSITIONS + 2 * int(rng.random() * state[COUNT]), rng)
    sort_sources(problem, state)
    return log_ratio


@inlined_kernel
def redraw_from_map(archive: Archive, model: int, state: Floats, at: int, rng: Random) -> float:
    back = archive.log_place[model, int(state[at] * PIXELS), int(state[at + 1] * PIXELS)]
    x, y = divmod(pick(archive.place_cumulative[model], 0, PIXELS**2 - 1, rng), PIXELS)
    state[at], state[at + 1] = (x + rng.random()) / PIXELS, (y + rng.random()) / PIXELS
    return back - archive.log_place[model, x, y]


@inlined_kernel
def sort_sources(problem: Problem, state: Floats) -> None:
    axis = problem.tables.long_axis[int(state[ZONE])]
    for placed in range(1, int(state[COUNT])):
        at = POSITIONS + 2 * placed
        while at > POSITIONS and state[at + axis] < state[at - 2 + axis]:
            state[at], state[at - 2] = state[at - 2], state[at]
            state[at + 1], state[at - 1] = state[at - 1], state[at + 1]
            at -= 2


@inlined_kernel
def add_or_remove_source(problem: Problem, archive: Archive, state: Floats, rng: Random) -> float:
    zone, count = int(state[ZONE]), int(state[COUNT])
    proposed = count + 1 if rng.random() < 0.5 else count - 1
    if not 1 <= proposed <= archive.model.shape[1] or archive.model[zone, proposed - 1] < 0:
        return -np.inf
    state[COUNT] = proposed
    if not problem.tables.shaped[zone]:
        return 0.0
    if proposed > count:
        state[POSITIONS + 2 * count], state[POSITIONS + 2 * count + 1] = rng.random(), rng.random()
        sort_sources(problem, state)
        return -np.log(proposed)
    removed = POSITIONS + 2 * int(rng.random() * count)
    for at in range(removed, POSITIONS + 2 * proposed):
        state[at] = state[at + 2]
    return np.log(count)


@inlined_kernel
def jump(archive: Archive, state: Floats, work: Work, rng: Random) -> float:
    """Draw a whole new state, of any zone and count, from a kernel density over the archive."""
    back = _log_jump_density(archive, state, work)
    model = pick(archive.cumulative, 0, len(archive.cumulative) - 1, rng)
    member = int(rng.random() * archive.members.shape[1])
    for parameter in range(PARAMETERS):
        state[parameter] = archive.members[model, member, parameter]
    spread, white = WIDE if rng.random() < 0.5 else NARROW, work.vectors[0]
    for row in range(archive.dimensions[model]):
        # Shrinking towards the mean keeps the density's covariance equal to the members'.
        white[row] = (
            np.sqrt(1 - spread**2) * archive.white[model, row, member] + spread * rng.standard_normal()
        )
        value = archive.mean[model, row]
        for column in range(row + 1):
            value += archive.colour[model, row, column] * white[column]
        state[archive.active[model, row]] = value
    return back - _log_jump_density(archive, state, work)


@inner_kernel
def _log_jump_density(archive: Archive, state: Floats, work: Work) -> float:
    model = archive.model[int(state[ZONE]), int(state[COUNT]) - 1]
    dimensions, members = archive.dimensions[model], archive.members.shape[1]
    products, lengths = work.vectors[1], work.vectors[2]
    for member in range(members):
        products[member] = lengths[member] = 0
    length = 0.0
    for row in range(dimensions):
        white = 0.0
        for column in range(row + 1):
            centred = state[archive.active[model, column]] - archive.mean[model, column]
            white += archive.whiten[model, row, column] * centred
        length += white**2
        for member in range(members):
            products[member] += white * archive.white[model, row, member]
            lengths[member] += archive.white[model, row, member] ** 2
    total = 1e-300
    for spread in (WIDE, NARROW):
        shrink, height = np.sqrt(1 - spread**2), 0.5 / members / (spread * np.sqrt(2 * np.pi)) ** dimensions
        for member in range(members):
            exponent = (length - 2 * shrink * products[member] + shrink**2 * lengths[member]) / (
                2 * spread**2
            )
            if exponent < NEGLIGIBLE:
                total += height * np.exp(-exponent)
    return archive.log_chance[model] + np.log(total) - archive.log_volume[model]
