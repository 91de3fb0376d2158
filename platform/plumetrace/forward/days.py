"""What sensors show of a pulse of gas, on each sampled day.

The zones follow dc/dt = c A, and a sensor with lag τ in zone z follows dx/dt = (c_z - x) / τ. A step of any
length multiplies (c, x) by one matrix, and the matrix for twice that length is its square. So the knots of a
response, however late, cost a few products each, and no gas is dropped for being old.

The source's own room is not well mixed. Some of the gas skips it, straight to where its air goes. Some first
lingers in a pocket, where it counts towards the room's average but is not yet carried anywhere.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building
from plumetrace.forward.stepping import TINY, step_days
from plumetrace.simulation.days import Days
from plumetrace.simulation.units import ppm_per_g_s

STIRRING_S = 900  # A room whose air changes much more slowly than this has no jet, and mixes by other means.
UNKNOWN_LAGS_S = (5, 40)
FAST_DAYS, FAST_SHARE = 6, 0.1  # On one day in so many, every unknown lag is this share of those.
SETTLING_S = 86_400
_LEAST_AIR_KG_S = 1e-6
_ENTRIES_FOR_A_THREAD, _MOST_THREADS = 400_000, 4


@dataclass(frozen=True)
class Pulses:
    """Where 1 g from each origin goes at first. Arrays are [day, origin]."""

    ppm: Floats  # [day, origin, zone]
    room: Ints  # The row of the origin's own zone.
    pocket: Floats  # The share that lingers first.
    pocket_s: Floats
    pocket_ppm: Floats  # What all of it would add to the room's average.


def room_pulses(building: Building, days: Days, numbers: Ints) -> Pulses:
    """For sources in the numbered rooms."""
    rows, own = numbers - 1, np.s_[:, np.arange(len(numbers)), numbers - 1]
    changes_per_s, ppm_per_g = -days.rates_per_s[:, rows, rows], ppm_per_g_s(building.release) / days.air_kg
    # One array becomes in turn the onward flows, the shares of the gas and the ppm, since it can be large.
    gas = days.rates_per_s.take(rows, axis=1)
    gas *= days.air_kg[:, None]
    gas[own] = 0
    outdoors = (changes_per_s * days.air_kg[:, rows] - gas.sum(axis=2)).clip(min=0) * days.pull[:, :1]
    gas *= days.pull[:, None, 1:]
    bypass = days.bypass[:, None] * -np.expm1(-STIRRING_S * changes_per_s)
    gas *= (bypass / (gas.sum(axis=2) + outdoors + TINY * days.air_kg[:, rows]))[..., None]
    gas[own] = 1 - bypass
    gas *= ppm_per_g[:, None]
    return Pulses(
        ppm=gas,
        room=np.broadcast_to(rows, changes_per_s.shape),
        pocket=np.broadcast_to(days.pocket[:, None], changes_per_s.shape),
        pocket_s=days.pocket_changes[:, None] / (changes_per_s + 1 / STIRRING_S),
        pocket_ppm=ppm_per_g[:, rows],
    )


def origin_pulses(building: Building, days: Days, origins: Ints) -> Pulses:
    """Origins are the building's release zones, and then its ways in. Outdoor gas is counted as it enters."""
    numbers = np.array([zone.number for zone in building.release_zones])
    indoors = origins < len(numbers)
    pulses = room_pulses(building, days, numbers[np.where(indoors, origins, 0)])
    ppm_per_g = ppm_per_g_s(building.release) / days.air_kg
    for index in np.flatnonzero(~indoors):
        entering, intake = days.outdoor_air_kg_s, building.ways_in[origins[index] - len(numbers)]
        if intake and intake.ducts:
            entering = entering * (np.arange(entering.shape[1]) == intake.ducts[1] - 1)
        pulses.ppm[:, index] = ppm_per_g * entering / (entering.sum(axis=1, keepdims=True) + _LEAST_AIR_KG_S)
    return replace(pulses, room=np.where(indoors, pulses.room, -1), pocket=pulses.pocket * indoors)


def standing_levels(building: Building, days: Days) -> Floats:
    """[day, zone]: the ppm that the building's constant sources keep up."""
    if not (sources := building.constant_sources):
        return np.zeros(days.air_kg.shape)
    pulses = room_pulses(building, days, np.array([building.zone(source.zone).number for source in sources]))
    levels = steady_levels(days.rates_per_s, pulses, np.arange(days.air_kg.shape[1]), SETTLING_S)
    return np.tensordot([source.rate_g_s for source in sources], levels, 1)


def sensor_rows(building: Building) -> Ints:
    """[sensor]: the row of its zone in a day's matrix."""
    numbers = {name: number for fan in building.fans for name, number in fan.duct_zones.items()}
    numbers |= {zone.id: zone.number for zone in building.zones}
    return np.array([numbers[sensor.zone] - 1 for sensor in building.sensors])


def sensor_lags_s(building: Building, days: int) -> Floats:
    """[day, sensor]: the declared lag, or else one that differs from day to day."""
    declared, (shortest, longest) = np.array([s.lag_s for s in building.sensors]), np.log(UNKNOWN_LAGS_S)
    unknown = np.exp(np.random.default_rng(0).uniform(shortest, longest, (days, len(declared))))
    unknown[::FAST_DAYS] *= FAST_SHARE
    lags_s = np.where(declared > 0, declared, unknown)
    for index, sensor in enumerate(building.sensors):
        if building.calibration and (learned := building.calibration.sensors.get(sensor.name)):
            lags_s[:, index] = np.random.default_rng(index).lognormal(
                np.log(learned.lag_s), learned.lag_error, days
            )
    return lags_s


def sensor_gains(building: Building) -> Floats:
    """[sensor]: what it shows for 1 ppm of gas. That is 1, unless tracer tests have shown otherwise."""
    learned = building.calibration.sensors if building.calibration else {}
    return np.array([learned[s.name].gain if s.name in learned else 1 for s in building.sensors], np.float32)


def pulse_responses(
    rates_per_s: Floats, pulses: Pulses, rows: Ints, lags_s: Floats, knots_s: Floats
) -> Floats:
    """[origin, day, sensor, knot], in ppm. `rows` has each sensor's zone, and `lags_s` is [day, sensor]."""
    days, origins, _ = pulses.ppm.shape
    pockets = np.stack([pulses.pocket, pulses.pocket_s, pulses.pocket_ppm], axis=-1)
    responses = np.empty((origins, days, len(rows), len(knots_s)), np.float32)
    # Numba would compile again for each other layout, and for arrays that are read-only.
    rates, ppm, pockets, lags_s, knots_s = (
        np.require(array, float, ("C", "W")) for array in (rates_per_s, pulses.ppm, pockets, lags_s, knots_s)
    )
    rooms, rows = (np.require(array, int, ("C", "W")) for array in (pulses.room, rows))
    _by_day(lambda own: step_days(rates, ppm, pockets, rooms, rows, lags_s, knots_s, own, responses), rates)
    return responses


def steady_levels(rates_per_s: Floats, pulses: Pulses, rows: Ints, time_s: float) -> Floats:
    """[origin, day, sensor]: roughly the ppm after `time_s` at 1 g/s, by one implicit step."""
    levels = np.empty((*pulses.ppm.shape[:2], len(rows)))

    def fill(days: Ints) -> None:
        for day in days:
            step = np.linalg.inv(np.eye(rates_per_s.shape[1]) / time_s - rates_per_s[day])
            levels[day] = (pulses.ppm[day] @ step[:, rows]).clip(min=0)

    _by_day(fill, rates_per_s)
    return levels.swapaxes(0, 1)


def _by_day(fill: Callable[[Ints], None], rates_per_s: Floats) -> None:
    """Calls `fill` on shares of the days, in threads if there is enough to do."""
    threads = min(1 + rates_per_s.size // _ENTRIES_FOR_A_THREAD, os.cpu_count() or 1, _MOST_THREADS)
    first, *others = np.array_split(np.arange(len(rates_per_s)), threads)
    with ThreadPoolExecutor(threads) as pool:
        beside = pool.map(fill, others)
        fill(first)
        list(beside)
