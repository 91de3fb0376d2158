"""A second source that is really the first one's plume.

Gas can cross a room in a narrow jet and leave by one door. No well-mixed day shows that, but a further source
just beyond the door, with the same timing, does. Such an echo still carries gas in the forecast. In the
answer it is mostly counted as part of the source that it follows.
"""

from dataclasses import replace
from itertools import permutations

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building
from plumetrace.forward.prediction import Releases
from plumetrace.simulation.days import Days

LINKED_SHARE = 0.02  # Of the air that leaves a room, straight to the other.
DELAY_S = (-20, 120)  # Of the echo's start. Its end may be later by this share of the duration too:
LONGER_SHARE = 0.3
FAINT_SHARE = 0.2  # An echo this much weaker need only start at about the same time.
KEPT_EVERY = 6  # One such draw in so many is left as two sources, since neighbours can leak together.


def without_echoes(
    building: Building, days: Days, day: Ints, releases: Releases, shares: Floats, now_s: float
) -> tuple[Releases, Floats]:
    """Gives each echo's gas to the source that it follows. `shares` is [draw, source]."""
    rows, rooms = np.array([zone.number - 1 for zone in building.release_zones]), len(building.release_zones)
    row = rows[np.minimum(releases.origin, rooms - 1)]
    start_s, end_s = releases.start_s, np.minimum(releases.start_s + releases.duration_s, now_s)
    rate_g_s, shares, lasted_s = releases.rate_g_s.copy(), shares.copy(), (end_s - start_s).clip(min=1e-3)
    merged = np.arange(len(day)) % KEPT_EVERY > 0
    for first, echo in permutations(range(shares.shape[1]), 2):
        here, there = row[:, first], row[:, echo]
        passed_on = days.rates_per_s[day, here, there] * days.air_kg[day, there] / days.air_kg[day, here]
        # A plume that goes straight into a return comes back everywhere, as outdoor gas would.
        linked = (passed_on > -LINKED_SHARE * days.rates_per_s[day, here, here]) | (
            releases.origin[:, echo] >= rooms
        )
        later_s, longer_s = start_s[:, echo] - start_s[:, first], end_s[:, echo] - end_s[:, first]
        slack_s = DELAY_S[1] + LONGER_SHARE * lasted_s[:, first]
        follows = (DELAY_S[0] < later_s) & (later_s < DELAY_S[1]) & (np.abs(longer_s) < slack_s)
        faint = (shares[:, echo] < FAINT_SHARE * shares[:, first]) & (np.abs(later_s) < DELAY_S[1])
        both = (rate_g_s[:, first] > 0) & (rate_g_s[:, echo] > 0) & (releases.origin[:, first] < rooms)
        found = merged & both & linked & (follows | faint)
        rate_g_s[found, first] += (rate_g_s[:, echo] * lasted_s[:, echo] / lasted_s[:, first])[found]
        shares[found, first] += shares[found, echo]
        rate_g_s[found, echo] = shares[found, echo] = 0
    return replace(releases, rate_g_s=rate_g_s), shares
