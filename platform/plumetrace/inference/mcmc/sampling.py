"""Runs the chains in rounds until they agree."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.forward.sources import MAX_SOURCES
from plumetrace.inference.diagnostics import WANTED_ESS, WANTED_RHAT, rhat_and_ess
from plumetrace.inference.mcmc.archive import MEMBERS, build_archive
from plumetrace.inference.mcmc.chains import run_chain
from plumetrace.inference.mcmc.exploration import Populations, dimensions
from plumetrace.inference.mcmc.packing import new_work
from plumetrace.inference.mcmc.state import (
    COUNT,
    LOG_LIKELIHOOD,
    LOG_RATE,
    POSITIONS,
    START,
    STATE,
    ZONE,
    Archive,
    Observed,
    Prior,
    Problem,
    Tables,
)

# Steps between kept draws, for each dimension of the posterior.
THINNING = 5
WARM_UP_ROUNDS, WARM_UP_DRAWS = 2, 60
FIRST_DRAWS, MOST_DRAWS_AT_ONCE, MOST_DRAWS = 150, 1000, 3000
# Readings predicted by each chain before it gives up on settling: seconds of work, whatever the building.
EFFORT = 12_000_000


@dataclass(frozen=True)
class Segment:
    """A stretch of one chain: all that a worker needs besides the tables."""

    observed: Observed
    prior: Prior
    archive: Archive
    state: Floats
    draws: int
    thinning: int
    seed: int


SegmentResult = tuple[Floats, int]  # The draws [draw, STATE], and how many moves were accepted.
# Runs segments, here or elsewhere, and returns their results in order. It may raise to stop the chains.
Runner = Callable[[Tables, list[Segment]], list[SegmentResult]]


@dataclass(frozen=True)
class Chains:
    draws: Floats  # [chain, draw, STATE]
    acceptance: float
    rhat: float
    ess: float


def run_segment(tables: Tables, segment: Segment) -> SegmentResult:
    problem = Problem(tables, segment.observed, segment.prior)
    draws, rng = np.empty((segment.draws, STATE)), np.random.default_rng(segment.seed)
    return draws, run_chain(
        problem, segment.archive, segment.state.copy(), draws, segment.thinning, new_work(problem), rng
    )


def run_in_threads(tables: Tables, segments: list[Segment]) -> list[SegmentResult]:
    with ThreadPoolExecutor(min(len(segments), os.cpu_count() or 1) or 1) as pool:
        return list(pool.map(lambda segment: run_segment(tables, segment), segments))


def sample(
    problem: Problem,
    populations: Populations,
    chains: int,
    samples: int | None,
    rng: np.random.Generator,
    runner: Runner = run_in_threads,
) -> Chains:
    """Keep `samples` draws of each chain, or without it as many as R-hat and ESS call for."""

    thinning = THINNING * max(1, *(dimensions(problem, *model) for model in populations))
    readings = max(
        problem.observed.readings[problem.tables.live[zone, : problem.tables.live_count[zone]]].sum()
        for zone, _ in populations
    )
    most_draws = int(np.clip(EFFORT / (thinning * max(readings, 1)), FIRST_DRAWS, MOST_DRAWS))

    def advance(states: Floats, draws: int) -> tuple[Floats, int]:
        seeds = rng.integers(2**63, size=chains).tolist()
        segments = [
            Segment(problem.observed, problem.prior, archive, state, draws, thinning, seed)
            for state, seed in zip(states, seeds, strict=True)
        ]
        parts, accepted = zip(*runner(problem.tables, segments), strict=True)
        return np.stack(parts), sum(accepted)

    # Flattened, so that chains start in rival models and R-hat can tell if they stay there.
    fits = np.array([states[:, LOG_LIKELIHOOD].mean() for states in populations.values()])
    guesses = np.exp((fits - fits.max()) / 2) + 1e-4
    guesses /= guesses.sum()
    archive = build_archive(problem, populations, dict(zip(populations, guesses, strict=True)), rng)
    states = archive.members[rng.choice(len(guesses), chains, p=guesses), rng.integers(MEMBERS, size=chains)]
    for _ in range(WARM_UP_ROUNDS):
        warm_up, _ = advance(states, WARM_UP_DRAWS)
        states, visited = warm_up[:, -1], warm_up.reshape(-1, STATE)
        populations, chances = dict(populations), {}
        for (zone, count), guess in zip(populations, guesses, strict=True):
            visits = visited[(visited[:, ZONE] == zone) & (visited[:, COUNT] == count)]
            populations[zone, count] = np.concatenate([populations[zone, count], visits])
            chances[zone, count] = 0.8 * len(visits) / len(visited) + 0.2 * guess
        archive = build_archive(problem, populations, chances, rng, archive)

    draws, accepted, wanted = np.empty((chains, 0, STATE)), 0, samples or FIRST_DRAWS
    while (missing := wanted - draws.shape[1]) > 0:
        more, more_accepted = advance(states, min(missing, MOST_DRAWS_AT_ONCE))
        draws, accepted, states = np.concatenate([draws, more], axis=1), accepted + more_accepted, more[:, -1]
        rhat, ess = _worst_diagnostics(problem, draws)
        if samples is None:
            settled = rhat < WANTED_RHAT and ess >= WANTED_ESS
            growth = 1 if settled else np.clip(1.15 * WANTED_ESS / ess, 1.3, 3)
            wanted = min(int(draws.shape[1] * growth), most_draws)
    return Chains(draws, accepted / (draws.shape[0] * draws.shape[1] * thinning), rhat, ess)


def _worst_diagnostics(problem: Problem, draws: Floats) -> tuple[float, float]:
    """Over quantities that mean the same whatever the count and the order of the sources."""
    present = np.arange(MAX_SOURCES) < draws[..., COUNT, None]  # [chain, draw, source]
    positions = draws[..., POSITIONS : POSITIONS + 2 * MAX_SOURCES].reshape(*present.shape, 2)
    centroid = (positions * present[..., None]).sum(axis=2) / draws[..., COUNT, None]
    centroid[~problem.tables.shaped[draws[..., ZONE].astype(int)]] = 0.5
    quantities = [
        centroid[..., 0],
        centroid[..., 1],
        *(draws[..., at] for at in (ZONE, COUNT, LOG_RATE, START)),
    ]
    rhats, sizes = zip(*map(rhat_and_ess, [*quantities, draws[..., LOG_LIKELIHOOD]]), strict=True)
    return max(rhats), min(sizes)
