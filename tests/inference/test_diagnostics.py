import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from plumetrace.inference.diagnostics import rhat_and_ess


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["independent", "sticky", "apart", "discrete"])
def test_matches_arviz(kind, seed):
    draws = np.random.default_rng(seed).standard_normal((8, 400))
    if kind != "independent":
        draws = lfilter([1], [1, -0.85], draws)
    if kind == "apart":
        draws[0] += 3
    if kind == "discrete":
        draws = (draws > 1).astype(float)
    rhat, ess = rhat_and_ess(draws)
    assert rhat == pytest.approx(array_stats.rhat(draws), abs=1e-3)
    assert ess == pytest.approx(array_stats.ess(draws), rel=0.05)


def test_last_bit_differences_change_nothing():
    rng = np.random.default_rng(0)
    for _ in range(50):
        draws = rng.standard_normal((4, 20)) * [[1], [1], [1], [3]]
        nudged = draws * (1 + 4e-16 * rng.standard_normal(draws.shape))
        assert rhat_and_ess(nudged) == rhat_and_ess(draws)
