"""Metropolis-Hastings: a chain across zones and counts, and sweeps of a population within one of them."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.compiled import inlined_kernel, inner_kernel
from plumetrace.inference.mcmc.density import evaluate
from plumetrace.inference.mcmc.moves import Random, add_or_remove_source, jump, move_within, replace_source
from plumetrace.inference.mcmc.ridges import move_pair
from plumetrace.inference.mcmc.state import (
    COUNT,
    LOG_LIKELIHOOD,
    LOG_PRIOR,
    ZONE,
    Archive,
    Problem,
    Work,
)
from plumetrace.inference.metropolis import accept, copy_state

JUMP_SHARE, COUNT_SHARE = 0.2, 0.1
MAP_SHARE, PAIR_SHARE = 0.7, 0.6  # Of the other moves: with one source, and with several.


@inner_kernel
def run_chain(
    problem: Problem, archive: Archive, state: Floats, draws: Floats, thinning: int, work: Work, rng: Random
) -> int:
    """Advance `state`, keeping every `thinning`-th in `draws`. Returns the number of accepted moves."""
    proposal, accepted, mapped = work.proposal, 0, archive.log_place.shape[1] > 0
    # The map does a jump's work within a model, for a fraction of its cost.
    jump_share = JUMP_SHARE / 2 if mapped else JUMP_SHARE
    count_share = 0.0 if mapped and len(archive.members) == 1 else COUNT_SHARE
    for draw in range(len(draws)):
        for _ in range(thinning):
            copy_state(state, proposal)
            choice, log_ratio = rng.random(), 0.0
            on_map = mapped and problem.tables.shaped[int(state[ZONE])]
            if choice < jump_share:
                log_ratio = jump(archive, proposal, work, rng)
            elif choice < jump_share + count_share:
                log_ratio = add_or_remove_source(problem, archive, proposal, rng)
            elif on_map and state[COUNT] > 1 and rng.random() < PAIR_SHARE:
                log_ratio = move_pair(problem, archive, proposal, work, rng)
            elif on_map and rng.random() < MAP_SHARE / state[COUNT]:
                log_ratio = replace_source(problem, archive, proposal, rng)
            else:
                model = archive.model[int(state[ZONE]), int(state[COUNT]) - 1]
                move_within(problem, proposal, archive.members[model], rng)
            if log_ratio > -np.inf:
                accepted += _try(problem, state, proposal, log_ratio, 1.0, work, rng)
        copy_state(state, draws[draw])
    return accepted


@inner_kernel
def sweep(
    problem: Problem, population: Floats, members: Floats, steps: int, power: float, work: Work, rng: Random
) -> None:
    """Move each state of one model `steps` times, under the likelihood raised to `power`.

    `members` is a copy of the population, which stays still.
    """
    proposal = work.proposal
    for index in range(len(population)):
        for _ in range(steps):
            copy_state(population[index], proposal)
            move_within(problem, proposal, members, rng)
            _try(problem, population[index], proposal, 0.0, power, work, rng)


@inlined_kernel
def _try(
    problem: Problem, state: Floats, proposal: Floats, log_ratio: float, power: float, work: Work, rng: Random
) -> bool:
    evaluate(problem, proposal, work)
    if proposal[LOG_PRIOR] == -np.inf:
        return False
    log_ratio += power * (proposal[LOG_LIKELIHOOD] - state[LOG_LIKELIHOOD])
    return accept(state, proposal, log_ratio + proposal[LOG_PRIOR] - state[LOG_PRIOR], rng)
