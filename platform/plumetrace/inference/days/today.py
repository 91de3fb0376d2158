"""The sampled days that agree with what is known of today."""

import threading
from dataclasses import dataclass, replace

import numpy as np
from cachetools import LRUCache, cached

from plumetrace.arrays import Bools, Floats
from plumetrace.building.days import Known
from plumetrace.building.doors import find_doors, find_fans
from plumetrace.building.model import Building
from plumetrace.errors import InputError
from plumetrace.inference.options import WIND_DIRECTION_ERROR_DEG, WIND_SPEED_ERROR_SHARE, Options
from plumetrace.models.dbm.machine import Dbm
from plumetrace.simulation.days import Days, day_sampler, simulate_days

# With fewer agreeing days than this, or than this share of all, ContamX simulates the rest at once.
ENOUGH_DAYS, ENOUGH_SHARE = 64, 0.25
ENOUGH_IN_THE_WIND = 12
# A sampled wind stands for those this near it, as the log of the speed and in degrees.
NEAR_SPEED, NEAR_DEG, CALM_M_S = 0.25, 15, 0.5
OTHER_WIND = 0.01  # What a day with another wind still counts for. Indoors, the wind may hardly matter.
OTHER_ROOM_WARM = 0.3  # What a day counts for on which some room but the source's is warm.
OUTDOORS = 0.04  # The prior chance that a source is.
_FRESH_SEED = 2**32  # Beyond any build's.


@dataclass(frozen=True)
class SampledDays:
    """All that weighing days needs of a version."""

    key: str  # Differs between versions.
    building: Building
    days: Days
    dbm: Dbm | None = None


def known_today(building: Building, options: Options) -> Known:
    opened, closed = (
        frozenset(index for name in names for index in find_doors(building.doors, building.zones, name))
        for names in (options.open, options.closed)
    )
    if both := opened & closed:
        raise InputError(f"{building.doors[min(both)].name!r} is given as both open and closed. Keep one.")
    off = frozenset(index for name in options.off for index in find_fans(building.fans, name))
    if not options.wind:
        return Known(opened, closed, off)
    error = options.wind_error or (WIND_SPEED_ERROR_SHARE * options.wind[0], WIND_DIRECTION_ERROR_DEG)
    return Known(opened, closed, off, options.wind, error)


@cached(LRUCache(2), key=lambda sampled, known: (sampled.key, known), lock=threading.Lock())
def days_like_today(sampled: SampledDays, known: Known) -> Days:
    days = sampled.days
    if known == Known():
        return days
    enough = min(ENOUGH_DAYS, int(ENOUGH_SHARE * len(days)))
    days = days.take(_agreeing(days, known))
    missing = enough - len(days)
    if known.wind and wind_weights(days, known).sum() - OTHER_WIND * len(days) < ENOUGH_IN_THE_WIND:
        missing = max(missing, enough // 2)
    if missing <= 0:
        return days
    fresh = simulate_days(day_sampler(sampled.building), _FRESH_SEED, range(max(missing, enough // 4)), known)
    return Days.joined(
        [days, replace(fresh, path_flows_kg_s=fresh.path_flows_kg_s[:, : days.path_flows_kg_s.shape[1]])]
    )


def log_priors(building: Building, days: Days, known: Known) -> tuple[Floats, Floats]:
    """The chance of each [origin, day], and of each day."""
    numbers = np.array([zone.number for zone in building.release_zones])
    # A build warms each room on its share of the warm days. Given a source there, they are all of them.
    warm = np.where(days.warm_zone == numbers[:, None], len(numbers), OTHER_ROOM_WARM)
    intakes = len(building.ways_in) - 1
    warm = np.pad(warm, ((0, 1 + intakes), (0, 0)), constant_values=OTHER_ROOM_WARM)
    weights = np.where(days.warm_zone > 0, warm, 1) * wind_weights(days, known)
    # A cloud is as likely as all the intakes together.
    ways = np.array([max(intakes, 1), *[1] * intakes], float)
    chances = np.r_[np.full(len(numbers), (1 - OUTDOORS) / len(numbers)), OUTDOORS * ways / ways.sum()]
    weights *= chances[:, None] / weights.sum(axis=1, keepdims=True)
    return np.log(weights), np.log(weights.sum(axis=0))


def wind_weights(days: Days, known: Known) -> Floats:
    if not known.wind:
        return np.ones(len(days))
    (speed, direction), (speed_error, direction_error) = known.wind, known.wind_error
    faster = np.log((days.wind_speed_m_s + CALM_M_S) / (speed + CALM_M_S))
    turned = ((days.wind_from_deg - direction + 180) % 360 - 180) * min(speed / CALM_M_S, 1)
    misfit = faster**2 / (NEAR_SPEED**2 + (speed_error / (speed + CALM_M_S)) ** 2)
    return OTHER_WIND + np.exp(-0.5 * (misfit + turned**2 / (NEAR_DEG**2 + direction_error**2)))


def _agreeing(days: Days, known: Known) -> Bools:
    wanted = [
        ~days.closed[:, list(known.open)],
        days.closed[:, list(known.closed)],
        days.off[:, list(known.off)],
    ]
    return np.asarray(np.hstack(wanted).all(axis=1))
