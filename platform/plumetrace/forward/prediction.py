"""The gas that releases on sampled days give: each one's pulse response, summed over its release."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.forward.releases import release_weights


@dataclass(frozen=True)
class Releases:
    """Arrays are [draw, source]. A source that a draw lacks has no rate."""

    origin: Ints
    rate_g_s: Floats  # The mean, until the last reading.
    start_s: Floats
    duration_s: Floats
    profile: Ints


def predict_ppm(
    responses: Floats, knots_s: Floats, releases: Releases, day: Ints, last_s: float, times_s: Floats
) -> Floats:
    """[draw, sensor, time], from `responses` [origin, day, sensor, knot]. The readings end at `last_s`."""
    ppm = np.zeros((len(day), responses.shape[2], len(times_s)))
    for draw, source in np.argwhere(releases.rate_g_s > 0):
        at = draw, source
        timing = releases.start_s[at], releases.duration_s[at], releases.profile[at]
        weights = release_weights(*timing, last_s, times_s, knots_s)
        ppm[draw] += releases.rate_g_s[at] * (responses[releases.origin[at], day[draw]] @ weights)
    return ppm
