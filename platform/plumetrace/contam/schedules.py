"""Holding a project's schedules at one moment, so that its airflow is steady."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from plumetrace.contam.project import Project, Record

DAY_S = 86_400
_DAY_TYPES = 12  # Sunday to Saturday, then five special days.
_TRAPEZOIDAL = 1


@dataclass(frozen=True)
class Moment:
    day: int  # 0 is Sunday.
    time_s: float
    day_of_year: int | None = None  # From 0, for values files. By default, a file's first day.


WEEKDAY_MORNING = Moment(day=3, time_s=10 * 3600)


def day_of_year(month: int, day: int) -> int:
    """From 0. CONTAM's year has no leap day."""
    return (date(2001, min(month, 13), min(day, 32)) - date(2001, 1, 1)).days


def clock_s(clock: str) -> float:
    hours, minutes, seconds = map(int, clock.split(":"))
    return float(3600 * hours + 60 * minutes + seconds)


def hold_schedules(project: Project, moment: Moment) -> None:
    days = project.sections["day schedules"]
    for day in days:
        value = _value_at(project, day, moment.time_s)
        day.update(points=2, shape=0)
        day.body = [f"00:00:00 {value!r}", f"24:00:00 {value!r}"]
    known = {day.text("number") for day in days}
    for week in project.sections["week schedules"]:
        numbers = " ".join(week.body).split()
        if len(numbers) != _DAY_TYPES or not known.issuperset(numbers):
            raise project.error(
                week,
                f"the week schedule {week.text('name')!r} must list {_DAY_TYPES} of the project's "
                "day schedules. Correct it in ContamW.",
            )
        week.body = [" ".join([numbers[moment.day]] * _DAY_TYPES)]


def _value_at(project: Project, day: Record, time_s: float) -> float:
    damaged = project.error(
        day,
        f"the day schedule {day.text('name')!r} must have lines like '06:00:00 0.5', in order from 00:00:00. "
        "Correct it in ContamW.",
    )
    try:
        times, values = np.array([_point(line) for line in day.body]).T
    except (ValueError, OverflowError):
        raise damaged from None
    if times[0] != 0 or (np.diff(times) < 0).any() or not np.isfinite(values).all():
        raise damaged
    if day.integer("shape") == _TRAPEZOIDAL:
        return float(np.interp(time_s, times, values))
    return float(values[times <= time_s][-1])


def _point(line: str) -> tuple[float, float]:
    clock, value = line.split()
    return clock_s(clock), float(value)
