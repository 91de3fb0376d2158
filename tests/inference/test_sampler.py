"""The chains against a posterior enumerated with SciPy, over zone, count and position."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from plumetrace.building.loading import load_building
from plumetrace.inference.assumptions import Assumptions
from plumetrace.inference.diagnostics import rhat_and_ess
from plumetrace.inference.mcmc import archive, ridges, sampling
from plumetrace.inference.mcmc.exploration import explore
from plumetrace.inference.mcmc.gaussians import observe
from plumetrace.inference.mcmc.packing import pack_tables
from plumetrace.inference.mcmc.priors import make_prior
from plumetrace.inference.mcmc.state import COUNT, PIXELS, POSITIONS, ZONE, Problem
from plumetrace.inference.observations.traces import Trace
from plumetrace.inference.options import Options
from plumetrace.models.forward import ZoneModel
from plumetrace.simulation.lattice import Lattice
from plumetrace.simulation.planning import make_plan

NOISE = 0.6
WEST = (0.4, 0.5)  # For each zone, an edge between its cells, as a fraction of its width.
READ = np.log1p([[9.0, 5.0], [4.0, 7.0]])  # [sensor, time]


@pytest.fixture(scope="module")
def zones():
    """Made-up tables, so that every zone and count keeps some probability. The second room is L-shaped."""
    rng, l_shape = np.random.default_rng(3), np.ones((4, 4), bool)
    l_shape[2:, 2:] = False
    return [
        ZoneModel(
            Lattice(bounds, inside),
            np.array([0, 1]),
            np.exp(rng.normal(1.2, 0.8, (1, 1, *inside.shape, 2, 6))),
        )
        for bounds, inside in (((0, 0, 5, 4), np.ones((5, 3), bool)), ((7, 0, 11, 4), l_shape))
    ]


@pytest.fixture(scope="module")
def problem(flat_file, zones):
    building = load_building(flat_file)
    building = building.model_copy(update={"release": building.release.model_copy(update={"max_sources": 3})})
    plan = make_plan(building)
    tables = pack_tables(building, plan, zones, at_sample_times=True)
    traces = [
        Trace(np.array([60.0, 120.0]), values, np.full(2, NOISE), np.zeros(2, int), 0) for values in READ
    ]
    observed, _ = observe(building, tables, [*traces, traces[0].take([])], None, None)
    sound = observed._replace(log_broken=np.full(3, -np.inf))
    prior = make_prior(building, plan, Assumptions("exact", True, True), Options(), (60, 120), [])
    return Problem(tables, sound, prior)


@pytest.fixture(scope="module")
def enumerated(zones):
    """For each zone and count: its probability, and that of having a source west of WEST as well."""
    totals = {}
    for (index, zone), count in product(enumerate(zones), (1, 2, 3)):
        per_cell = 3 if count == 3 else 8
        axes = [
            (np.arange(cells * per_cell) + 0.5) / (cells * per_cell) for cells in zone.lattice.inside.shape
        ]
        fractions = np.array(list(product(*axes)))
        fractions = fractions[zone.lattice.contains(zone.lattice.to_metres(fractions))]
        single = zone.lattice.interpolate(zone.table[0, 0, ..., :2], zone.lattice.to_metres(fractions))
        sets = np.indices((len(single),) * count).reshape(count, -1)
        density = norm.pdf(READ, np.log1p(single[sets].sum(axis=0)), NOISE).prod(axis=(1, 2))
        west = (fractions[sets, 0] < WEST[index]).any(axis=0)
        totals[index, count] = np.array([density.mean(), np.mean(density * west)])
    return {model: values / sum(total[0] for total in totals.values()) for model, values in totals.items()}


def worst_error(problem, enumerated):
    """In Monte Carlo standard errors."""
    rng = np.random.default_rng(0)
    draws = sampling.sample(problem, explore(problem, rng), 8, 2000, rng).draws
    errors = []
    for (zone, count), expected in enumerated.items():
        here = (draws[..., ZONE] == zone) & (draws[..., COUNT] == count)
        west = (draws[..., POSITIONS : POSITIONS + 2 * count : 2] < WEST[zone]).any(axis=-1)
        for event, chance in zip((here, here & west), expected, strict=True):
            standard_error = np.sqrt(chance * (1 - chance) / rhat_and_ess(event.astype(float))[1])
            errors.append(abs(event.mean() - chance) / standard_error)
    return max(errors)


def test_every_model_is_in_play(enumerated):
    assert min(values[0] for values in enumerated.values()) > 0.005


def test_chains_match_the_enumerated_posterior(problem, enumerated):
    assert worst_error(problem, enumerated) < 4


@pytest.mark.parametrize("term", ["log_chance", "log_place"])
def test_a_move_without_its_hastings_term_is_caught(problem, enumerated, monkeypatch, term):
    build = sampling.build_archive

    def forgetful(*arguments):
        built = build(*arguments)
        return built._replace(**{term: np.zeros_like(getattr(built, term))})

    monkeypatch.setattr(sampling, "build_archive", forgetful)
    assert worst_error(problem, enumerated) > 5


def test_pairs_of_sources_move_rightly_on_a_wrong_ridge(problem, enumerated, monkeypatch):
    """Its weights differ widely from west to east, which only the Hastings term undoes."""
    slope = np.zeros((ridges.AXES, PIXELS**2), np.float32)
    slope[0] = np.linspace(0, 1.5, PIXELS**2)
    monkeypatch.setattr(archive, "pixel_gas", lambda *_: slope)
    assert worst_error(problem, enumerated) < 4


def test_a_prior_that_ignores_the_floor_area_is_caught(problem, enumerated):
    whole = np.ones(2)
    whole.flags.writeable = False  # Like the real tables, or Numba compiles everything again.
    wrong = problem._replace(tables=problem.tables._replace(inside_share=whole))
    assert worst_error(wrong, enumerated) > 8
