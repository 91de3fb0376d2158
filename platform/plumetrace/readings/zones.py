"""Time zones, and the hours that daylight saving skips and repeats."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.errors import InputError
from plumetrace.readings.options import offer
from plumetrace.readings.table import first

EPOCH = datetime(1970, 1, 1)
HOUR_S = 3600
_STEP_S = 900  # Zones change their offsets only on the quarter hour.
_OFFSET = r"([-+−])(\d\d?):?(\d\d)?"
_STATED = re.compile(
    rf"(?<![a-z])(?:utc|gmt)(?: ?{_OFFSET}|(?![ _]?\d))(?![a-z])|[-+]\d\d:\d\d|"
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)(?:/[\w-]+){1,2}",
    re.I,
)
_FIXED_MEND = f"If the logger ignores daylight saving, give its offset with {offer('timezone', '+01:00')}."

Refusal = Callable[[int, str], InputError]  # From a row and a complaint.


def find_zone(name: str) -> tzinfo | None:
    name = name.strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    # A URL's query turns a plus into a space, so the sign may be missing.
    if offset := re.fullmatch(r"(?:utc|gmt)? ?([-+−]?)(\d\d?):?([0-5]\d)?", name, re.I):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] in "+" else -size) if size <= timedelta(hours=14) else None
    known = _zone_names().get(name.casefold())
    return ZoneInfo(known) if known else None


@cache
def _zone_names() -> dict[str, str]:
    return {key.casefold(): key for key in available_timezones()}


def stated_zone(text: str) -> tzinfo | None:
    match = _STATED.search(text)
    return find_zone(match[0]) if match else None


def zone_offsets(wall_s: Floats, zone: tzinfo, runs: Sequence[Ints], refusal: Refusal) -> Floats:
    """Each row's seconds east of UTC. Each run holds one logger's rows, in the file's order."""
    if isinstance(zone, timezone):
        return np.full(len(wall_s), zone.utcoffset(None).total_seconds())
    steps, inverse = np.unique(wall_s // _STEP_S, return_inverse=True)
    moments = [EPOCH + timedelta(seconds=step * _STEP_S) for step in steps.tolist()]
    before, after = (
        np.array(
            [(zone.utcoffset(each.replace(fold=fold)) or timedelta()).total_seconds() for each in moments]
        )[inverse]
        for fold in (0, 1)
    )
    if (before < after).any():
        raise refusal(first(before < after), f"is in the hour that clocks in {zone} skipped. {_FIXED_MEND}")
    offsets = before.copy()
    for run in runs:
        run = run[::-1] if _is_newest_first(wall_s[run]) else run
        repeated = run[before[run] > after[run]]
        nights = (wall_s[repeated] + 12 * HOUR_S) // (24 * HOUR_S)
        for night in np.unique(nights):
            rows = repeated[nights == night]
            turn = _turn(wall_s[rows], wall_s[run])
            if turn is None:
                raise refusal(
                    rows[0],
                    f"came twice in {zone}, and the rows' order does not tell which is meant. "
                    f"Keep the rows in the order logged, or add offsets such as +01:00. {_FIXED_MEND}",
                )
            offsets[rows[turn:]] = after[rows[turn:]]
    return offsets


def _is_newest_first(wall_s: Floats) -> bool:
    return bool(np.sign(np.diff(wall_s)).sum() < 0)


def _turn(repeated_s: Floats, all_s: Floats) -> int | None:
    """How many of the rows in a repeated hour came before the clocks went back."""
    back = np.flatnonzero(np.diff(repeated_s) < 0)
    if len(back):
        return int(back[0]) + 1 if len(back) == 1 else None
    if len(repeated_s) == 2 and repeated_s[0] == repeated_s[1]:
        return 1
    starts_before, ends_after = all_s.min() < repeated_s[0], all_s.max() > repeated_s[-1]
    if starts_before == ends_after:
        return None
    return len(repeated_s) if starts_before else 0


def find_clock_change(wall_s: Floats) -> tuple[int, bool] | None:
    """Where times without a zone jump as daylight saving makes them: the row, and whether they go back."""
    order = np.arange(len(wall_s))[:: -1 if _is_newest_first(wall_s) else 1]
    steps = np.diff(wall_s[order])
    if not (steps > 0).any() or (steps < 0).sum() > 1:
        return None
    usual = np.median(steps[steps > 0])
    jumps = np.abs(np.abs(steps - usual) - HOUR_S) <= min(usual, HOUR_S / 4)
    for index in np.flatnonzero(jumps):
        moment = EPOCH + timedelta(seconds=wall_s[order[index + 1]])
        if moment.month in (3, 4, 9, 10, 11) and moment.weekday() == 6 and moment.hour <= 4:
            return int(order[index + 1]), bool(steps[index] < usual)
    return None
