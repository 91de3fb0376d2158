"""Effective samples a second: our sampler, emcee on our likelihood, and the paper's random walk.

Usage: python -m benchmarks.speed.sampling STORE, where the store holds the hotel.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import plumetrace
from benchmarks.hotel import HOTEL
from plumetrace.arrays import Floats
from plumetrace.inference.diagnostics import rhat_and_ess
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.mcmc.density import evaluate_all
from plumetrace.inference.mcmc.exploration import explore
from plumetrace.inference.mcmc.packing import new_work
from plumetrace.inference.mcmc.paper_sampler import STARTING_DRAWS, STEPS, walk
from plumetrace.inference.mcmc.priors import draw_states
from plumetrace.inference.mcmc.sampling import run_segment, sample
from plumetrace.inference.mcmc.state import LOG_LIKELIHOOD, LOG_PRIOR, POSITIONS, Problem
from plumetrace.inference.options import Options
from plumetrace.models.version import OpenVersion
from plumetrace.store.store import Store

EMCEE = "emcee==3.1.6"
# Each guest room is mirror-symmetric, so each of these has modes of equal weight on either side of its axis.
INCIDENTS = [
    ("guest-101", [(3.0, 3.7)]),
    ("guest-104", [(20.5, 10.2)]),
    ("guest-105", [(2.5, 14.2), (8.0, 14.0)]),
    ("guest-102", [(15.0, 3.8), (21.0, 6.1)]),
    ("guest-103", [(1.5, 7.7), (5.0, 10.3), (9.0, 7.8)]),
]
WALKERS, EMCEE_STEPS, PAPER_CHAINS, OUR_CHAINS, OUR_DRAWS = 256, 2000, 64, 8, 2000

Sampler = Callable[[Problem, int, int, np.random.Generator], Floats]  # Gives [chain, draw, source, 2].


def ours(problem: Problem, zone: int, count: int, rng: np.random.Generator) -> Floats:
    def on_one_core(tables: Any, legs: list[Any]) -> list[Any]:
        return [run_segment(tables, leg) for leg in legs]

    return _positions(
        sample(problem, explore(problem, rng), OUR_CHAINS, OUR_DRAWS, rng, on_one_core).draws, count
    )


def paper(eta: float, problem: Problem, zone: int, count: int, rng: np.random.Generator) -> Floats:
    starts = _best_draws(problem, zone, count, PAPER_CHAINS, rng)
    return _positions(walk(problem, starts, eta, STEPS, rng).draws[:, STEPS // 10 :], count)


def ensemble(differential: bool, problem: Problem, zone: int, count: int, rng: np.random.Generator) -> Floats:
    import emcee

    starts, work = _best_draws(problem, zone, count, WALKERS, rng), new_work(problem)
    axis = problem.tables.long_axis[zone]

    def log_posterior(points: Floats) -> Floats:
        sources, states = points.reshape(len(points), count, 2), starts[: len(points)].copy()
        ordered = np.take_along_axis(sources, sources[..., axis].argsort(axis=1)[..., None], axis=1)
        states[:, POSITIONS : POSITIONS + 2 * count] = ordered.reshape(points.shape)
        evaluate_all(problem, states, work)
        return states[:, LOG_LIKELIHOOD] + states[:, LOG_PRIOR]

    # Full-length differences carry a walker from one mode to another.
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DEMove(gamma0=1), 0.2)] if differential else None
    sampler = emcee.EnsembleSampler(WALKERS, 2 * count, log_posterior, moves=moves, vectorize=True)
    sampler.random_state = np.random.RandomState(rng.integers(2**31)).get_state()
    sampler.run_mcmc(_positions(starts, count).reshape(WALKERS, -1), EMCEE_STEPS)
    return sampler.get_chain(discard=EMCEE_STEPS // 10).swapaxes(0, 1).reshape(WALKERS, -1, count, 2)


def _best_draws(problem: Problem, zone: int, count: int, best: int, rng: np.random.Generator) -> Floats:
    states = draw_states(problem, zone, count, STARTING_DRAWS, rng)
    evaluate_all(problem, states, new_work(problem))
    return states[np.argsort(-states[:, LOG_LIKELIHOOD])[:best]]


def _positions(states: Floats, count: int) -> Floats:
    return states[..., POSITIONS : POSITIONS + 2 * count].reshape(*states.shape[:-1], count, 2)


def rate(sampler: Sampler, problem: Problem, zone: int, count: int) -> tuple[float, bool]:
    """Effective samples a CPU second for the worst coordinate, and whether both mirror modes were visited."""
    started = time.process_time()
    draws = sampler(problem, zone, count, np.random.default_rng(0))
    seconds = time.process_time() - started
    draws = np.take_along_axis(draws, draws[..., 0].argsort(axis=-1)[..., None], axis=2)
    columns = np.moveaxis(draws.reshape(*draws.shape[:2], -1), -1, 0)
    north = (draws[..., 1] > 0.5).mean(axis=(0, 1))
    return min(rhat_and_ess(column)[1] for column in columns) / seconds, bool(np.all(abs(north - 0.5) < 0.15))


def rows(store: str) -> list[dict[str, Any]]:
    opened = Store(store)
    localizer = Localizer(OpenVersion(opened, opened.version("hotel")))
    zones = [zone.id for zone in localizer.building.release_zones]
    contenders: dict[str, list[Sampler]] = {
        "ours": [ours],
        "emcee, vectorized": [partial(ensemble, differential) for differential in (False, True)],
        "the paper's sampler": [partial(paper, eta) for eta in (0.01, 0.1, 1)],
    }
    results: dict[str, list[tuple[float, bool]]] = {name: [] for name in contenders}
    with tempfile.TemporaryDirectory() as peer:
        subprocess.run(
            [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", peer, EMCEE], check=True
        )
        sys.path.append(peer)
        for zone, places in INCIDENTS:
            readings = plumetrace.simulate(HOTEL, zone, places, noise=0.05, seed=0)
            problem = localizer.localize(readings, Options(method="exact", sources=len(places))).walk.problem
            for name, samplers in contenders.items():
                found = [rate(sampler, problem, zones.index(zone), len(places)) for sampler in samplers]
                results[name].append(max(found))
                print(zone, name, found, file=sys.stderr)
    return [_row(name, results) for name in contenders if name != "ours"]


def _row(peer: str, results: dict[str, list[tuple[float, bool]]]) -> dict[str, Any]:
    own, theirs, emcee = results["ours"], results[peer], results["emcee, vectorized"]
    own_rate, their_rate = (
        float(np.exp(np.mean([np.log(row[0]) for row in some]))) for some in (own, theirs)
    )
    ratios = [first[0] / second[0] for first, second in zip(own, emcee, strict=True)]
    return {
        "stage": "Effective samples a second",
        "peer": peer,
        "ours": own_rate,
        "theirs": their_rate,
        "unit": "per CPU s",
        "ratio": own_rate / their_rate,
        "method": (
            f"**Sampling:** the geometric mean over {len(INCIDENTS)} incidents of one to three sources with mirror modes, "
            "on the same compiled `exact` likelihood, for the worst coordinate and with warm-up. The peers are told "
            f"the zone, and each gets the best of its settings. Against emcee's {WALKERS} walkers the ratio runs from "
            f"{min(ratios):.0f} to {max(ratios):.0f}. Ours visited both modes about equally in "
            f"{sum(row[1] for row in own)} incidents. Part of the gap is that the peers' steps are NumPy."
        ),
    }


if __name__ == "__main__":
    print(json.dumps(rows(sys.argv[1]), indent=1))
