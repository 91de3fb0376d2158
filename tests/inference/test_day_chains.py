"""The chains over days, against the posterior found by plain importance sampling."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

import plumetrace
from plumetrace.building.days import Known
from plumetrace.forward.releases import release_weights
from plumetrace.inference.days.chain import run_chain
from plumetrace.inference.days.density import evaluate
from plumetrace.inference.days.likelihood import Tolerances
from plumetrace.inference.days.problem import Question, set_up
from plumetrace.inference.days.search import log_posterior, make_guide, search
from plumetrace.inference.days.state import (
    COUNT,
    DAY,
    FIELDS,
    LOG_DURATION,
    LOG_RATE,
    ORIGIN,
    PROFILE,
    SOURCES,
    START,
    STATE,
    new_work,
    sources_of,
)
from plumetrace.inference.days.today import SampledDays
from plumetrace.inference.observations.sighting import sight_gas
from plumetrace.inference.observations.traces import make_traces
from plumetrace.inference.options import Options
from plumetrace.readings.series import Readings

DAYS, ORIGINS, PROFILES = 6, 3, 5


@pytest.fixture(scope="module")
def setting(flat_file, flat_version):
    """With tolerances so wide that every origin and day has a share."""
    building, times_s = flat_version.building, np.arange(0, 400.0, 30)
    whole = plumetrace.simulate(flat_file, "bedroom", start_s=50, times_s=times_s, noise=0.05, seed=0)
    readings = Readings({name: whole.series[name] for name in ("bedroom", "study")})
    signals = sight_gas(building, readings, make_traces(building, readings, None), 900, None).signals
    sampled = SampledDays("a few days", building, flat_version.days().take(np.arange(DAYS)))
    wide = Tolerances(level=0.5, source_level=0.5, shape=0.5, timing_s=60.0, shape_power=1)
    return set_up(sampled, Question(signals, Known(), Options(), False, times_s[-1], 900), wide)


def weighed_draws(problem, count, rng):
    """States of `count` sources from a box that holds nearly all of the prior, and their log weights."""
    prior, states, work = problem.prior, np.zeros((30_000, STATE)), new_work(problem)
    states[:, COUNT], states[:, DAY] = count, rng.integers(DAYS, size=len(states))
    box = np.array([np.add(prior.log_rate, (-4, 2)), prior.start_s, prior.log_duration])
    for first in SOURCES + FIELDS * np.arange(count):
        states[:, [first + ORIGIN, first + PROFILE]] = rng.integers(
            (ORIGINS, PROFILES), size=(len(states), 2)
        )
        states[:, first + np.array([LOG_RATE, START, LOG_DURATION])] = rng.uniform(*box.T, (len(states), 3))
    for state in states:
        evaluate(problem, state, False, work)
    return states, log_posterior(states) + count * np.log(ORIGINS * PROFILES * np.ptp(box, axis=1).prod())


def test_the_compiled_fit_is_numpys(setting):
    problem, work = setting.problem, new_work(setting.problem)
    library, curves = problem.library, problem.curves
    for state in search(problem, setting.level_scores, None, np.random.default_rng(0)):
        evaluate(problem, state, False, work)
        origin, log_rate, start_s, log_duration, profile = sources_of(state)[0]
        timing = start_s, np.exp(log_duration), profile, problem.prior.now_s
        weights = release_weights(*timing, curves.times_s, library.knots_s)
        ppm = np.exp(log_rate) * library.responses[int(origin), int(state[DAY])] @ weights
        predicted = (curves.level_weights * ppm).sum(axis=1)
        apart = np.log((curves.floor + curves.level) / (curves.floor + predicted))
        level = stats.t.pdf(apart, 3, scale=library.level_scales[int(origin)])
        gains = curves.level / (predicted + 1e-9 * curves.floor)
        scaled = np.einsum("sn,snp->sp", ppm * gains[:, None], curves.whitener)
        chi_square = np.square(curves.whitened - scaled).sum(axis=1)
        shape = np.where(curves.has_gas, (2 / (1 + chi_square)) ** problem.tolerances.shape_power, 1)
        np.testing.assert_allclose(work.fits[:, :2].T, [level, shape], rtol=1e-3)


def test_every_move_keeps_the_posterior_over_days_counts_origins_rates_and_timings(setting):
    problem, rng = setting.problem, np.random.default_rng(0)
    problem = problem._replace(
        prior=problem.prior._replace(log_count=np.array([0, 2, -np.inf])),
        curves=problem.curves._replace(power=np.full(2, 0.25)),
    )
    (ones, one_weights), (twos, two_weights) = (weighed_draws(problem, count, rng) for count in (1, 2))
    weights = softmax(one_weights)
    assert 1 / np.sum(weights**2) > 300

    found, draws = search(problem, setting.level_scores, None, rng), np.empty((40_000, STATE))
    guide = make_guide(problem, setting.level_scores, found, twos[np.argsort(-two_weights)[:16]])
    run_chain(problem, guide, found[0].copy(), draws, 10, new_work(problem), rng)
    counts = softmax([logsumexp(one_weights), logsumexp(two_weights)])
    assert 0.2 < counts[0] < 0.8
    assert np.mean(draws[:, COUNT] == 1) == pytest.approx(counts[0], abs=0.05)

    draws, first = draws[draws[:, COUNT] == 1], SOURCES
    for column, values in ((DAY, DAYS), (first + ORIGIN, ORIGINS), (first + PROFILE, PROFILES)):
        shares = np.bincount(draws[:, column].astype(int), minlength=values) / len(draws)
        assert shares == pytest.approx(np.bincount(ones[:, column].astype(int), weights, values), abs=0.05)
    for column in first + np.array([LOG_RATE, START, LOG_DURATION]):
        spread = draws[:, column].std()
        assert draws[:, column].mean() == pytest.approx(weights @ ones[:, column], abs=0.15 * spread)
