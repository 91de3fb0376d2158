"""Predicted gas against SciPy's matrix exponential and quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

from plumetrace.forward.days import Pulses, pulse_responses
from plumetrace.forward.releases import PROFILE_POWERS, knots_s, release_weights

ZONES = 4


def random_rates(rng):
    """[from, to], in zones of equal size that each lose some gas to the outdoors."""
    rates = rng.uniform(0, 1, (ZONES, ZONES)) ** 3 / 100
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1) + rng.uniform(1e-4, 3e-3, ZONES))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("pocket", [0, 0.6])
def test_a_pulse_follows_the_exponential_of_zones_pocket_and_sensors(seed, pocket):
    rng, knots = np.random.default_rng(seed), knots_s(4000)
    rates, lags_s, pocket_s = random_rates(rng), rng.uniform(5, 40, ZONES), rng.uniform(50, 300)
    first = np.eye(ZONES)[0]
    pulses = Pulses(first[None, None], *(np.full((1, 1), value) for value in (0, pocket, pocket_s, 1.0)))
    found = pulse_responses(rates[None], pulses, np.arange(ZONES), lags_s[None], knots)[0, 0]

    # The zones, then their sensors, then the pocket, which the first zone's sensor also reads.
    whole = np.zeros((2 * ZONES + 1, 2 * ZONES + 1))
    whole[:ZONES, :ZONES] = rates
    whole[:ZONES, ZONES:-1], whole[ZONES:-1, ZONES:-1] = np.diag(1 / lags_s), np.diag(-1 / lags_s)
    whole[-1, [0, ZONES, -1]] = 1 / pocket_s, 1 / lags_s[0], -1 / pocket_s
    start = np.concatenate([(1 - pocket) * first, np.zeros(ZONES), [pocket]])
    expected = np.array([start @ expm(whole * time_s) for time_s in knots + 0.25])[:, ZONES:-1].T
    assert (np.abs(found - expected).max(axis=1) < 0.025 * expected.max(axis=1)).all()


def test_many_zones_origins_and_days_each_get_their_own_response():
    """The sizes fill no whole number of the kernel's blocks, and are enough for it to use threads."""
    rng, knots, (days, origins, zones, sensors) = np.random.default_rng(0), knots_s(600), (170, 7, 53, 9)
    rates = rng.uniform(0, 0.01, (days, zones, zones)) * (rng.random((days, zones, zones)) < 0.1)
    rates -= np.eye(zones) * (rates.sum(axis=2, keepdims=True) + 1e-3)
    ppm, none = rng.random((days, origins, zones)), np.zeros((days, origins))
    rows, pulses = rng.integers(zones, size=sensors), Pulses(ppm, none.astype(int), none, none, none)
    found = pulse_responses(rates, pulses, rows, np.full((days, sensors), 1e-3), knots)
    for day in (0, days // 2, days - 1):
        expected = np.stack([ppm[day] @ expm(rates[day] * (time_s + 0.25)) for time_s in knots], axis=-1)
        np.testing.assert_allclose(found[:, day], expected[:, rows], rtol=0.02)  # The first step is implicit.


def test_gas_is_not_dropped_for_being_old():
    day_s, knots = 86_400, knots_s(86_400)
    pulses = Pulses(np.ones((1, 1, 1)), *(np.full((1, 1), value) for value in (0, 0.0, 1.0, 1.0)))
    response = pulse_responses(np.full((1, 1, 1), -1 / day_s), pulses, np.arange(1), np.ones((1, 1)), knots)
    left = response[0, 0, 0] @ release_weights(0, 10, 0, 10, np.array([day_s]), knots)
    assert left == pytest.approx(10 / np.e, rel=0.03)


@pytest.mark.parametrize("profile", range(len(PROFILE_POWERS)))
@pytest.mark.parametrize("now_s", [150, 900])
def test_weights_convolve_each_profile_whose_mean_so_far_is_one(profile, now_s):
    start_s, duration_s, times_s, knots = 30, 200, np.array([20.0, 47, 140, 231, 800]), knots_s(900)
    power, response = PROFILE_POWERS[profile], np.random.default_rng(profile).random(len(knots))

    def rate(time_s):
        passed = (time_s - start_s) / duration_s
        return passed**power if power >= 0 else (1 - passed) ** -power

    def gas(time_s):
        end_s = np.clip(time_s, start_s, start_s + duration_s)
        bends = np.clip(time_s - knots, start_s, end_s)
        added = lambda at_s: rate(at_s) * np.interp(time_s - at_s, knots, response)  # noqa: E731
        return quad(added, start_s, end_s, points=bends, limit=200)[0]

    so_far_s = min(now_s - start_s, duration_s)
    mean = quad(rate, start_s, start_s + so_far_s)[0] / so_far_s
    found = response @ release_weights(start_s, duration_s, profile, now_s, times_s, knots)
    assert found == pytest.approx([gas(time_s) / mean for time_s in times_s], rel=1e-4, abs=1e-4)
