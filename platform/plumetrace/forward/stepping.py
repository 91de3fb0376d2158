"""Kernels that carry a pulse through a day's zones, sensors and pocket. `days.py` has the equations."""

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.compiled import inner_kernel, kernel
from plumetrace.forward.products import BLOCK_COLUMNS, BLOCK_ROWS, step_block

FIRST_STEP_S = 0.25  # Taken implicitly, which is stable however small a zone is.
TINY = 1e-15  # Keeps products from becoming denormal, which are a hundred times slower.


@kernel
def step_days(
    rates_per_s: Floats,
    ppm: Floats,
    pockets: Floats,
    rooms: Ints,
    rows: Ints,
    lags_s: Floats,
    knots_s: Floats,
    days: Ints,
    responses: Floats,
) -> None:
    """Fill those `days` of `responses` [origin, day, sensor, knot].

    `rates_per_s` is [day, zone, zone], `ppm` [day, origin, zone] and `rooms` [day, origin]. `pockets` is
    [day, origin, (share, seconds, ppm)].
    """
    origins, _, sensors, knots = responses.shape
    zones = rates_per_s.shape[1]
    # The step's matrix and the state each have columns for the zones, then for the sensors, and then spare.
    width = _rounded_up(zones + sensors, BLOCK_COLUMNS)
    first_step, kept = np.zeros((zones, zones)), np.zeros(width, np.float32)
    steps = np.zeros((2, _rounded_up(zones, BLOCK_ROWS), width), np.float32)
    # The pulse, and then each knot.
    states = np.zeros((1 + knots, _rounded_up(origins, BLOCK_ROWS), width), np.float32)
    delayed = np.zeros((knots, sensors), np.float32)
    for day in days:
        _implicit_step(rates_per_s[day], FIRST_STEP_S, first_step)
        _start(first_step, ppm[day], rows, lags_s[day], steps[0], kept, states[0])
        _step_to_knots(steps, kept, zones, knots_s, states)
        for origin in range(origins):
            if pockets[day, origin, 0] > 0:
                pocket, room = pockets[day, origin], rooms[day, origin]
                _linger(states[1:], origin, zones, pocket, room, rows, lags_s[day], knots_s, delayed)
            _copy_shown(states[1:], origin, zones, responses[origin, day])


@inner_kernel
def _rounded_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


@inner_kernel
def _implicit_step(rates_per_s: Floats, step_s: float, step: Floats) -> None:
    """Fill `step` with (I - h A)⁻¹, by Gauss-Jordan elimination.

    That of an M-matrix needs no pivoting, and few zones touch, so most rows are skipped.
    """
    zones = len(step)
    for row in range(zones):
        for column in range(zones):
            step[row, column] = (row == column) - step_s * rates_per_s[row, column]
    for pivot in range(zones):
        known = step[pivot]
        scale = 1 / known[pivot]
        known[pivot] = 1
        for column in range(zones):
            known[column] *= scale
        for row in range(zones):
            own = step[row]
            factor = own[pivot]
            if row != pivot and abs(factor) > TINY * TINY:
                own[pivot] = 0
                for column in range(zones):
                    own[column] -= factor * known[column]


@inner_kernel
def _start(
    first_step: Floats, ppm: Floats, rows: Ints, lags_s: Floats, step: Floats, kept: Floats, state: Floats
) -> None:
    """Fill the first `step`, the share of its reading that each sensor has `kept`, and the first `state`."""
    zones = len(first_step)
    for sensor in range(len(rows)):
        kept[zones + sensor] = lags_s[sensor] / (lags_s[sensor] + FIRST_STEP_S)
    for zone in range(zones):
        for other in range(zones):
            step[zone, other] = max(first_step[zone, other], TINY)
        for sensor in range(len(rows)):
            step[zone, zones + sensor] = max(step[zone, rows[sensor]] * (1 - kept[zones + sensor]), TINY)
    for origin in range(len(ppm)):
        for zone in range(zones):
            state[origin, zone] = ppm[origin, zone]


@inner_kernel
def _step_to_knots(steps: Floats, kept: Floats, zones: int, knots_s: Floats, states: Floats) -> None:
    """The two `steps` take turns to hold the other's square."""
    step_s, now = FIRST_STEP_S, 0
    for knot in range(len(knots_s)):
        while knot > 0 and step_s < knots_s[knot] - knots_s[knot - 1]:
            _advance(steps[now], steps[now], kept, zones, steps[1 - now])
            step_s, now = 2 * step_s, 1 - now
            for column in range(zones, len(kept)):
                kept[column] = max(kept[column] * kept[column], TINY)
        _advance(states[knot], steps[now], kept, zones, states[knot + 1])


@inner_kernel
def _advance(state: Floats, step: Floats, kept: Floats, zones: int, after: Floats) -> None:
    for column in range(0, len(kept), BLOCK_COLUMNS):
        for row in range(0, len(state), BLOCK_ROWS):
            step_block(state, step, kept, after, row, column, zones, TINY)


@inner_kernel
def _copy_shown(states: Floats, origin: int, zones: int, response: Floats) -> None:
    for sensor in range(len(response)):
        own = response[sensor]
        column = np.uintp(zones + sensor)  # Unsigned, so it is never checked for wrapping.
        for knot in range(len(own)):
            own[knot] = states[knot, origin, column]


@inner_kernel
def _linger(
    states: Floats,
    origin: int,
    zones: int,
    pocket: Floats,
    room: int,
    rows: Ints,
    lags_s: Floats,
    knots_s: Floats,
    delayed: Floats,
) -> None:
    """Changes one origin's `states`. What lingers is delayed, and meanwhile shows in its own room."""
    share, pocket_s, pocket_ppm = np.float32(pocket[0]), pocket[1], pocket[2]
    for sensor in range(len(rows)):
        delayed[0, sensor] = 0
    gap, kept, fresh = 0.0, np.float32(0), np.float32(0)
    for knot in range(1, len(knots_s)):
        if gap != (knots_s[knot] - knots_s[knot - 1]) / pocket_s:
            gap = (knots_s[knot] - knots_s[knot - 1]) / pocket_s
            lost = -np.expm1(-min(gap, 30.0))
            # Exact for a response that is linear between knots.
            kept, fresh = np.float32(1 - lost), np.float32(1 - lost / gap)
        older = np.float32(1) - kept - fresh
        before, shown = states[knot - 1, origin, zones:], states[knot, origin, zones:]
        for sensor in range(len(rows)):
            arriving = older * before[sensor] + fresh * shown[sensor]
            delayed[knot, sensor] = max(kept * delayed[knot - 1, sensor] + arriving, np.float32(TINY))
    for sensor in range(len(rows)):
        if rows[sensor] == room:
            lag_s = 0.998 * pocket_s if abs(lags_s[sensor] / pocket_s - 1) < 1e-3 else lags_s[sensor]
            for knot in range(len(knots_s)):
                age_s = knots_s[knot] + FIRST_STEP_S
                lingering = (np.exp(-age_s / pocket_s) - np.exp(-age_s / lag_s)) / (1 - lag_s / pocket_s)
                delayed[knot, sensor] += pocket_ppm * lingering
    for knot in range(len(knots_s)):
        shown = states[knot, origin, zones:]
        for sensor in range(len(rows)):
            shown[sensor] += share * (delayed[knot, sensor] - shown[sensor])
