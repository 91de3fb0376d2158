"""How a release's rate changes, and its convolution with the response to a pulse.

A response h is kept at knots and is linear between them, so the gas at time t is

    ∫ q(t - age) h(age) d age = Σ_k weight_k(t) h_k.

A knot's weight is the integral of q against its hat function: a second difference of q integrated twice.
"""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.compiled import inlined_kernel, inner_kernel

# With u the share of the duration that has passed, the rate goes as u^power or, if negative, (1 - u)^-power.
PROFILE_POWERS = np.array([0, 1, 2, -1, -3])
PROFILE_NAMES = ("steady", "growing", "growing", "dying", "dying")
# Of u, weighted by the rate: a beta distribution.
_A, _B = 1 + PROFILE_POWERS.clip(min=0), 1 - PROFILE_POWERS.clip(max=0)
PROFILE_MEANS, PROFILE_SPREADS = _A / (_A + _B), np.sqrt(_A * _B / (_A + _B + 1)) / (_A + _B)
STEADY = 0
FIRST_GAP_S = 4.0


def knots_s(until_s: float) -> Floats:
    """0, 4, 8, 12, and from 16 three to each doubling, so that every gap is a power of two.

    They come in fours, so that many periods share them, and since `add_products` needs an even number.
    """
    knots = FIRST_GAP_S * np.concatenate([np.arange(5.0), np.outer(2.0 ** np.arange(40), [5, 6, 8]).ravel()])
    return knots[: 4 * (int(np.searchsorted(knots, until_s)) // 4 + 1)]


@inner_kernel
def released_share(profile: int, passed: float) -> float:
    """Of a release's whole mass, when that share of its duration has passed."""
    power, u = PROFILE_POWERS[profile], min(max(passed, 0.0), 1.0)
    return u ** (power + 1) if power >= 0 else 1 - (1 - u) ** (1 - power)


@inner_kernel
def fill_weights(
    start_s: float,
    duration_s: float,
    profile: int,
    now_s: float,
    times_s: Floats,
    knots: Floats,
    weights: Floats,
    scratch: Floats,
) -> None:
    """`weights` [knot, time], for a release that has averaged 1 g/s until `now_s`. `scratch` is [2, time]."""
    power, times = PROFILE_POWERS[profile], len(times_s)
    so_far_s = min(max(now_s - start_s, 1e-3), duration_s)
    mass_g = so_far_s / released_share(profile, so_far_s / duration_s)
    # Of each time: the released share integrated once more, and its mean over the last gap between knots.
    integral, mean_share = scratch[0], scratch[1]
    for time in range(times):
        passed = (times_s[time] - start_s) / duration_s
        integral[time], mean_share[time] = _integrated_share(power, passed), released_share(profile, passed)
    for knot in range(len(knots) - 1):
        per_gap, first_s = duration_s / (knots[knot + 1] - knots[knot]), start_s + knots[knot + 1]
        for time in range(times):
            earlier = _integrated_share(power, (times_s[time] - first_s) / duration_s)
            share = (integral[time] - earlier) * per_gap
            weights[knot, time] = max(mass_g * (mean_share[time] - share), 0.0)
            integral[time], mean_share[time] = earlier, share
    for time in range(times):
        weights[len(knots) - 1, time] = mass_g * mean_share[time]


@inlined_kernel
def _integrated_share(power: int, passed: float) -> float:
    u, after = min(max(passed, 0.0), 1.0), max(passed - 1, 0.0)
    square, left = u * u, (1 - u) * (1 - u)
    # Written out, since a variable power would keep the caller's loop from being vectorized.
    if power == 0:
        return square / 2 + after
    if power == 1:
        return square * u / 3 + after
    if power == 2:
        return square * square / 4 + after
    if power == -1:
        return square - square * u / 3 + after
    return u - (1 - left * left * (1 - u)) / 5 + after


def release_weights(
    start_s: float, duration_s: float, profile: int, now_s: float, times_s: Floats, knots: Floats
) -> Floats:
    """[knot, time]"""
    weights, times = np.empty((len(knots), len(times_s)), np.float32), np.array(times_s, float)
    scratch = np.empty((2, len(times)))
    fill_weights(
        float(start_s),
        float(duration_s),
        int(profile),
        float(now_s),
        times,
        np.array(knots),
        weights,
        scratch,
    )
    return weights
