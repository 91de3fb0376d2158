import json

import numpy as np
import pytest
from drawing import draws_of
from scipy.optimize import linear_sum_assignment

import plumetrace
from plumetrace.evaluation.positions import distances_m, share_in_densest_region


def test_distances_are_matched_by_assignment():
    rng = np.random.default_rng(0)
    found, truth = rng.random((20, 3, 2)), rng.random((3, 2))
    costs = np.linalg.norm(found[:, :, None] - truth, axis=-1)
    np.testing.assert_allclose(
        distances_m(found, truth), [cost[linear_sum_assignment(cost)].mean() for cost in costs]
    )


def test_a_missed_or_invented_source_counts_against_the_answer():
    one, two = np.array([[0.0, 0]]), np.array([[0.0, 0], [0, 4]])
    assert distances_m(one[None], two) == distances_m(two[None], one) == 2


@pytest.mark.parametrize(("truth_spread", "expected"), [(1, 0.9), (2, 1 - 0.1**0.25)])
def test_the_densest_region_has_a_gaussians_coverage(flat_file, truth_spread, expected):
    from plumetrace.building.loading import load_building

    building, rng = load_building(flat_file), np.random.default_rng(0)
    draws = draws_of(0, 1, rng.normal(0.5, 0.05, (6000, 1, 2)))
    truths = rng.normal(0.5, 0.05 * truth_spread, (4000, 2)) * (5, 4)
    share = share_in_densest_region(building, building.zone("bedroom"), draws, truths)
    assert share == pytest.approx(expected, abs=0.03)


def test_the_command_scores_grid_beside_exact_and_the_simple_rule(run, flat_store):
    result = json.loads(
        run("evaluate", "flat", "--store", flat_store, "--method", "grid", "--incidents", 20, "--json").stdout
    )
    grid, exact = result["methods"]["grid"], result["methods"]["exact"]
    assert (result["detectable"], grid["zone_accuracy"], exact["zone_accuracy"]) == (20, 1, 1)
    assert grid["location_error_m"] < 1.25 * exact["location_error_m"]
    assert 0.75 < grid["position_coverage"] <= 1
    assert grid["forecast_rmse"] < grid["last_reading_rmse"]
    assert 0.5 < result["baselines"]["highest_reading"]["zone_accuracy"] <= 1
    assert set(result["emulator_rmse"]) == {"bedroom", "study"}


def test_unknown_releases_in_a_table(run, flat_store):
    shown = run("evaluate", "flat", "--store", flat_store, "--incidents", 4, "--no-exact").stdout
    assert "release unknown" in shown
    assert "Start in its 90% interval" in shown


def test_noise_alone_is_not_located(flat_store):
    result = plumetrace.evaluate("flat", store=flat_store, kind="noise", incidents=16, exact=False)
    assert (result["detectable"], result["methods"]["pulse"]["no_release"]) == (0, 1)
