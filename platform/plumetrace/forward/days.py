"""What sensors show of a pulse of gas, on each sampled day.

The zones follow dc/dt = c A, and a sensor with lag τ in zone z follows dx/dt = (c_z - x) / τ. A step of any
length multiplies (c, x) by one matrix, and the matrix for twice that length is its square. So the knots of a
response, however late, cost a few products each, and no gas is dropped for being old.

The source's own room is not well mixed. Some of the gas skips it, straight to where its air goes. Some first
lingers in a pocket, where it counts towards the room's average but is not yet carried anywhere.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building
from plumetrace.simulation.days import Days
from plumetrace.simulation.units import ppm_per_g_s

FIRST_STEP_S = 0.25  # Taken implicitly, which is stable however small a zone is.
STIRRING_S = 900  # A room whose air changes much more slowly than this has no jet, and mixes by other means.
UNKNOWN_LAGS_S = (5, 40)
FAST_DAYS, FAST_SHARE = 6, 0.1  # On one day in so many, every unknown lag is this share of those.
SETTLING_S = 86_400
_LEAST_AIR_KG_S = 1e-6
_TINY = 1e-15  # Keeps products from becoming denormal, which are a hundred times slower.
_ENTRIES_AT_ONCE = 60_000  # Of the days' matrices, so that the work stays in the processor's cache.


@dataclass(frozen=True)
class Pulses:
    """Where 1 g from each origin goes at first. Arrays are [day, origin]."""

    ppm: Floats  # [day, origin, zone]
    room: Ints  # The row of the origin's own zone.
    pocket: Floats  # The share that lingers first.
    pocket_s: Floats
    pocket_ppm: Floats  # What all of it would add to the room's average.

    def on_days(self, some: slice) -> "Pulses":
        return Pulses(*(getattr(self, field.name)[some] for field in fields(self)))


def room_pulses(building: Building, days: Days, numbers: Ints) -> Pulses:
    """For sources in the numbered rooms."""
    rows, own = numbers - 1, np.eye(days.air_kg.shape[1])[numbers - 1]
    changes_per_s, ppm_per_g = -days.rates_per_s[:, rows, rows], ppm_per_g_s(building.release) / days.air_kg
    onward_per_s = days.rates_per_s[:, rows] * days.air_kg[:, None] / days.air_kg[:, rows, None] * (1 - own)
    outdoors = (changes_per_s - onward_per_s.sum(axis=2)).clip(min=0) * days.pull[:, :1]
    onward = onward_per_s * days.pull[:, None, 1:]
    onward /= (onward.sum(axis=2) + outdoors + _TINY)[..., None]
    bypass = (days.bypass[:, None] * -np.expm1(-STIRRING_S * changes_per_s))[..., None]
    return Pulses(
        ppm=((1 - bypass) * own + bypass * onward) * ppm_per_g[:, None],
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
    days, origins, size = pulses.ppm.shape
    responses = np.empty((origins, days, len(rows), len(knots_s)), np.float32)
    at_once = max(_ENTRIES_AT_ONCE // size**2, 1)
    for first in range(0, days, at_once):
        some = slice(first, first + at_once)
        own = pulses.on_days(some)
        shown = _stepped(rates_per_s[some], own.ppm, rows, lags_s[some], knots_s)
        _add_pockets(shown, own, rows, lags_s[some], knots_s)
        responses[:, some] = shown.transpose(2, 1, 3, 0)
    return responses


def steady_levels(rates_per_s: Floats, pulses: Pulses, rows: Ints, time_s: float) -> Floats:
    """[origin, day, sensor]: roughly the ppm after `time_s` at 1 g/s, by one implicit step."""
    levels = pulses.ppm @ np.linalg.inv(np.eye(rates_per_s.shape[1]) / time_s - rates_per_s)[..., rows]
    return levels.clip(min=0).swapaxes(0, 1)


def _stepped(rates_per_s: Floats, ppm: Floats, rows: Ints, lags_s: Floats, knots_s: Floats) -> Floats:
    """[knot, day, origin, sensor]"""
    size, step_s = rates_per_s.shape[1], FIRST_STEP_S
    among_zones = np.linalg.inv(np.eye(size) - step_s * rates_per_s).clip(min=0)
    kept = (lags_s / (lags_s + step_s))[:, None].astype(np.float32)  # [day, 1, sensor]: of what it showed
    # [day, zone, zone and then sensor]
    step = np.concatenate([among_zones, among_zones[..., rows] * (1 - kept)], axis=2, dtype=np.float32)

    def advanced(state: Floats) -> Floats:
        following = state[..., :size] @ step
        following[..., size:] += state[..., size:] * kept
        return np.maximum(following, _TINY, out=following)

    state = np.zeros((*ppm.shape[:2], step.shape[2]), np.float32)
    state[..., :size] = ppm
    state = advanced(state)
    shown = [state[..., size:]]
    for gap_s in np.diff(knots_s):
        while step_s < gap_s:
            step, kept, step_s = advanced(step), np.maximum(kept * kept, _TINY), 2 * step_s
        state = advanced(state)
        shown.append(state[..., size:])
    return np.stack(shown)


def _add_pockets(shown: Floats, pulses: Pulses, rows: Ints, lags_s: Floats, knots_s: Floats) -> None:
    """In place. What lingers is the response through a first-order delay, plus itself in its own room."""
    days = np.flatnonzero(pulses.pocket.any(axis=1))
    direct, share, pocket_s = shown[:, days], pulses.pocket[days], pulses.pocket_s[days]
    gaps = np.diff(knots_s)[:, None, None] / pocket_s
    kept = np.exp(-np.minimum(gaps, 30))
    # Exact for a response that is linear between knots.
    fresh = 1 + np.expm1(-gaps) / gaps
    kept, fresh = np.array([kept, fresh], np.float32)[..., None]
    delayed = np.zeros_like(direct)
    for knot in range(len(gaps)):
        older = (1 - kept[knot] - fresh[knot]) * direct[knot] + kept[knot] * delayed[knot]
        delayed[knot + 1] = np.maximum(older + fresh[knot] * direct[knot + 1], _TINY)
    day, origin, sensor = np.nonzero(pulses.room[days, :, None] == rows)
    lag_s, own_s, ages_s = lags_s[days][day, sensor], pocket_s[day, origin], knots_s[:, None] + FIRST_STEP_S
    lag_s = np.where(np.abs(lag_s / own_s - 1) < 1e-3, 0.998 * own_s, lag_s)
    lingering = (np.exp(-ages_s / own_s) - np.exp(-ages_s / lag_s)) / (1 - lag_s / own_s)
    delayed[:, day, origin, sensor] += pulses.pocket_ppm[days][day, origin] * lingering
    shown[:, days] = direct + share[..., None].astype(np.float32) * (delayed - direct)
