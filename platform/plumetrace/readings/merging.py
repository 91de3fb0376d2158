"""Puts the logs on one clock, and each sensor's readings in order."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.errors import InputError
from plumetrace.readings.options import offer
from plumetrace.readings.series import Provenance, Readings, Series
from plumetrace.readings.tables.log import Channel, Log
from plumetrace.readings.tables.table import first
from plumetrace.readings.time.dates import DAY_S
from plumetrace.readings.time.zones import EPOCH, HOUR_S

MAX_WARNINGS = 30
_LONG_PAUSE_S = 20 * DAY_S  # As a swapped day and month, or a clock that was never set, would give.

Part = tuple[Log, Channel, Floats]  # With the channel's times.


def merge(logs: list[Log], sensor_names: list[str], warnings: list[str]) -> Readings:
    warnings = [*warnings, *(warning for log in logs for warning in log.warnings)]
    _check_kinds(logs)
    parts: list[Part] = []
    for log in logs:
        seconds = log.times.seconds
        if log.times.kind == "times of day":
            # Each log starts within half a day of the first.
            seconds = seconds + DAY_S * np.round((logs[0].times.seconds.min() - seconds.min()) / DAY_S)
        parts += [(log, channel, seconds[channel.rows]) for channel in log.channels]
    start, origin = _start(parts, warnings)
    by_sensor = defaultdict(list)
    for log, channel, seconds in parts:
        # Seconds since 1970 are exact only to the microsecond.
        by_sensor[channel.sensor].append((log, channel, (seconds - start).round(6) if start else seconds))
    series = {name: _series(by_sensor[name], warnings) for name in sensor_names if name in by_sensor}
    _check_spans(series, warnings)
    warnings = list(dict.fromkeys(warnings))
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"The logs gave {len(warnings) - MAX_WARNINGS} more warnings."]
    provenance = {name: _provenance(by_sensor[name]) for name in series}
    return Readings(series, tuple(warnings), origin, provenance)


def _provenance(parts: list[Part]) -> Provenance:
    facts = [vars(channel.provenance).values() for _, channel, _ in parts]
    return Provenance(*(", ".join(dict.fromkeys(filter(None, texts))) for texts in zip(*facts, strict=True)))


def _check_kinds(logs: list[Log]) -> None:
    one = logs[0]
    if other := next((log for log in logs if log.times.kind != one.times.kind), None):
        both_clocks = all(log.times.kind.startswith("clock") for log in (one, other))
        advice = (
            f"Give {offer('timezone', 'Europe/Berlin')} or your own zone."
            if both_clocks
            else "Write them alike."
        )
        raise InputError(
            f"{one.table.source} has {one.times.kind} and {other.table.source} has {other.times.kind}, "
            f"so they cannot be put on one clock. {advice}"
        )


def _start(parts: list[Part], warnings: list[str]) -> tuple[float, datetime | None]:
    """The time that becomes 0 s, and its clock time."""
    log, channel, seconds = min(parts, key=lambda part: part[2].min())
    times, start = log.times, float(seconds.min())
    # A stopwatch's 0:01:30 keeps its value, as plain seconds do.
    if times.kind == "elapsed times" or (times.kind == "times of day" and 0 <= start < HOUR_S):
        return 0, None
    wall = EPOCH + timedelta(seconds=start)
    if times.kind == "times of day":
        warnings.append(
            f"{log.table.source} has times of day without a date. Times count from {wall:%H:%M:%S}."
        )
        return start, None
    zone = times.zone
    if zone is None and times.offset_s is not None:
        zone = timezone(timedelta(seconds=times.offset_s[channel.rows[seconds.argmin()]]))
    return start, wall.replace(tzinfo=UTC).astimezone(zone) if zone else wall


def _series(parts: list[Part], warnings: list[str]) -> Series:
    times = np.concatenate([seconds for _, _, seconds in parts])
    order = np.argsort(times, kind="stable")
    times = times[order]
    ppm = np.concatenate([channel.ppm for _, channel, _ in parts])[order]
    bound = np.concatenate([channel.bound for _, channel, _ in parts])[order]
    if len(repeats := np.flatnonzero(np.diff(times) == 0)):
        alike = np.isclose(ppm[repeats], ppm[repeats + 1], 1e-6, 0) & (bound[repeats] == bound[repeats + 1])
        if not alike.all():
            pair = repeats[first(~alike)] + np.arange(2)
            raise _conflict(parts, order[pair].tolist(), ppm[pair])
        times, ppm, bound = (np.delete(each, repeats) for each in (times, ppm, bound))
    spans = sorted((seconds.min(), seconds.max(), log.table.source) for log, _, seconds in parts)
    for (_, end, source), (start, _, other) in pairwise(spans):
        if start < end and source != other and not len(repeats):
            warnings.append(
                f"{source} and {other} both hold sensor {parts[0][1].sensor!r} over the same time, and were "
                "joined. If they are two loggers, give each its own sensor."
            )
    return Series(times, ppm, bound if bound.any() else None)


def _conflict(parts: list[Part], indices: list[int], ppm: Floats) -> InputError:
    ends = np.cumsum([len(channel.rows) for _, channel, _ in parts])
    places = []
    for index in indices:
        part = int(np.searchsorted(ends, index, side="right"))
        log, channel, _ = parts[part]
        places.append(log.table.place(channel.rows[index - ends[part]]))
    advice = "Remove one, or export the times with more digits."
    if log.times.kind == "clock times without a zone":
        advice += f" If the clocks went back, give {offer('timezone', 'Europe/Berlin')} or your own zone."
    return InputError(
        f"Sensor {channel.sensor!r} has two different readings for one time: {ppm[0]:.7g} ppm ({places[0]}) "
        f"and {ppm[1]:.7g} ppm ({places[1]}). {advice}"
    )


def _check_spans(series: dict[str, Series], warnings: list[str]) -> None:
    ends_first = min(series, key=lambda name: series[name].times_s[-1])
    starts_last = max(series, key=lambda name: series[name].times_s[0])
    apart_s = series[starts_last].times_s[0] - series[ends_first].times_s[-1]
    pause_s = max(np.diff(each.times_s).max(initial=0) for each in series.values())
    if apart_s > HOUR_S / 4:
        warnings.append(
            f"Sensor {ends_first!r} ends {apart_s / HOUR_S:,.1f} h before {starts_last!r} starts. "
            "Check the loggers' clocks and time zones."
        )
    if pause_s > _LONG_PAUSE_S:
        warnings.append(f"The readings pause for {pause_s / DAY_S:,.0f} days. Check the log's dates.")
