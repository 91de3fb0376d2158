"""Kernels that carry a pulse through a day's zones, sensors and pocket. `days.py` has the equations."""

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.compiled import inner_kernel, kernel

FIRST_STEP_S = 0.25  # Taken implicitly, which is stable however small a zone is.
TINY = 1e-15  # Keeps products from becoming denormal, which are a hundred times slower.


@kernel
def step_days(
    first_steps: Floats,
    ppm: Floats,
    pockets: Floats,
    rooms: Ints,
    rows: Ints,
    lags_s: Floats,
    knots_s: Floats,
    responses: Floats,
) -> None:
    """Fill `responses` [origin, day, sensor, knot].

    `first_steps` is [day, zone, zone], `ppm` [day, origin, zone] and `rooms` [day, origin]. `pockets` is
    [day, origin, (share, seconds, ppm)].
    """
    origins, _, sensors, knots = responses.shape
    zones = first_steps.shape[1]
    # The step's matrix and the state each have columns for the zones, and then for the sensors.
    step, state = (
        np.zeros((zones, zones + sensors), np.float32),
        np.zeros((origins, zones + sensors), np.float32),
    )
    before = np.zeros((max(zones, origins), zones), np.float32)
    after = np.zeros((max(zones, origins), zones + sensors), np.float32)
    kept, shown = np.zeros(sensors, np.float32), np.zeros((origins, knots, sensors), np.float32)
    delayed = np.zeros((knots, sensors), np.float32)
    for day in range(len(first_steps)):
        step_s = FIRST_STEP_S
        for sensor in range(sensors):
            kept[sensor] = lags_s[day, sensor] / (lags_s[day, sensor] + step_s)  # Of what it showed.
        for zone in range(zones):
            for other in range(zones):
                step[zone, other] = first_steps[day, zone, other]
            for sensor in range(sensors):
                step[zone, zones + sensor] = step[zone, rows[sensor]] * (1 - kept[sensor])
        for origin in range(origins):
            for column in range(zones + sensors):
                state[origin, column] = ppm[day, origin, column] if column < zones else 0
        for knot in range(knots):
            while knot > 0 and step_s < knots_s[knot] - knots_s[knot - 1]:
                _advance(step, step, kept, before, after)
                step_s *= 2
                for sensor in range(sensors):
                    kept[sensor] = max(kept[sensor] * kept[sensor], TINY)
            _advance(state, step, kept, before, after)
            _copy_columns(state, zones, shown[:, knot])
        for origin in range(origins):
            if pockets[day, origin, 0] > 0:
                _linger(
                    shown[origin],
                    pockets[day, origin],
                    rooms[day, origin],
                    rows,
                    lags_s[day],
                    knots_s,
                    delayed,
                )
            for sensor in range(sensors):
                for knot in range(knots):
                    responses[origin, day, sensor, knot] = shown[origin, knot, sensor]


@kernel
def _advance(state: Floats, step: Floats, kept: Floats, before: Floats, after: Floats) -> None:
    """Multiply each row of `state` by the step, in place. `before` and `after` are scratch."""
    _copy_columns(state, 0, before)
    np.dot(before[: len(state)], step, after[: len(state)])
    _add_kept(after, kept, state)


@inner_kernel
def _copy_columns(source: Floats, first: int, target: Floats) -> None:
    for row in range(len(source)):
        columns, own = source[row, first:], target[row]
        for column in range(len(own)):
            own[column] = columns[column]


@inner_kernel
def _add_kept(following: Floats, kept: Floats, state: Floats) -> None:
    zones, least = state.shape[1] - len(kept), np.float32(TINY)
    for row in range(len(state)):
        for column in range(zones):
            state[row, column] = max(following[row, column], least)
        shown, gained = state[row, zones:], following[row, zones:]
        for sensor in range(len(kept)):
            shown[sensor] = max(gained[sensor] + kept[sensor] * shown[sensor], least)


@inner_kernel
def _linger(
    shown: Floats, pocket: Floats, room: int, rows: Ints, lags_s: Floats, knots_s: Floats, delayed: Floats
) -> None:
    """Changes `shown` [knot, sensor]. What lingers is delayed, and meanwhile shows in its own room."""
    share, pocket_s, pocket_ppm = np.float32(pocket[0]), pocket[1], pocket[2]
    for sensor in range(len(rows)):
        delayed[0, sensor] = 0
    for knot in range(1, len(knots_s)):
        gap = (knots_s[knot] - knots_s[knot - 1]) / pocket_s
        lost = -np.expm1(-min(gap, 30.0))
        # Exact for a response that is linear between knots.
        kept, fresh = np.float32(1 - lost), np.float32(1 - lost / gap)
        older = np.float32(1) - kept - fresh
        for sensor in range(len(rows)):
            arriving = older * shown[knot - 1, sensor] + fresh * shown[knot, sensor]
            delayed[knot, sensor] = max(kept * delayed[knot - 1, sensor] + arriving, np.float32(TINY))
    for sensor in range(len(rows)):
        if rows[sensor] == room:
            lag_s = 0.998 * pocket_s if abs(lags_s[sensor] / pocket_s - 1) < 1e-3 else lags_s[sensor]
            for knot in range(len(knots_s)):
                age_s = knots_s[knot] + FIRST_STEP_S
                lingering = (np.exp(-age_s / pocket_s) - np.exp(-age_s / lag_s)) / (1 - lag_s / pocket_s)
                delayed[knot, sensor] += pocket_ppm * lingering
    for knot in range(len(knots_s)):
        for sensor in range(len(rows)):
            shown[knot, sensor] += share * (delayed[knot, sensor] - shown[knot, sensor])
