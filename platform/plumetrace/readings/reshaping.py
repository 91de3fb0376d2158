"""Tables that must be mended before they are read: times in pieces, and loggers pasted side by side."""

import re
from dataclasses import replace
from itertools import pairwise

from plumetrace.readings import vocabulary
from plumetrace.readings.labels import Labeller
from plumetrace.readings.stamps import is_stamp
from plumetrace.readings.table import ListColumn, Table
from plumetrace.readings.zones import stated_zone

_HALF_DAY = re.compile(r"[ap]\.? ?m\.?", re.I)
_ZONE = re.compile(r"[a-z]{1,4}|(utc|gmt)?[-+]\d\d:?\d\d", re.I)
_ZONE_WORDS = frozenset({"time", "zone", "timezone", "tz", "utc", "offset"})


def side_by_side(table: Table, labeller: Labeller) -> list[Table]:
    """A table for each logger, where the time's heading comes again before further sensors."""
    is_sensor = [bool(labeller.read(heading).sensors) for heading in table.headings]
    sensor_words = {word for text in labeller.spellings for word in vocabulary.words_of(text)} - {"time"}
    headings = list(table.headings)
    starts: list[int] = []
    time_words = None
    for column, heading in enumerate(table.headings):
        words = " ".join(word for word in vocabulary.words_of(heading.name) if word not in sensor_words)
        # A bare "T" may be a temperature.
        is_time = vocabulary.names_time(words) or (vocabulary.may_name_time(words) and words != "t")
        if is_sensor[column] or not is_time:
            continue
        if vocabulary.names_time(words) and not vocabulary.names_time(
            heading.name
        ):  # Such as "kitchen time".
            headings[column] = replace(heading, notes=(*heading.notes, "time"))
        if time_words is None and not any(is_sensor[:column]):
            starts, time_words = [0], words
        elif words == time_words and any(is_sensor[starts[-1] : column]) and any(is_sensor[column:]):
            starts.append(column)
    if len(starts) < 2:
        return [table]
    return [
        replace(table, headings=headings[start:end], columns=table.columns[start:end])
        for start, end in pairwise([*starts, len(is_sensor)])
    ]


def with_whole_times(table: Table) -> Table:
    """Moves a column of AM and PM, or of zones such as CET, into the times just before it."""
    headings, columns = list(table.headings[:1]), list(table.columns[:1])
    for column in range(1, len(table.columns)):
        if _ends_a_time(table, column):
            (times, time_codes), (ends, end_codes) = columns[-1].distinct(), table.columns[column].distinct()
            codes = zip(time_codes.tolist(), end_codes.tolist(), strict=True)
            columns[-1] = ListColumn([f"{times[time]} {ends[end]}".strip() for time, end in codes])
        else:
            headings.append(table.headings[column])
            columns.append(table.columns[column])
    return replace(table, headings=headings, columns=columns)


def _ends_a_time(table: Table, column: int) -> bool:
    cells = table.sample(column)
    if not cells:
        return False
    is_zone = (
        vocabulary.is_named(table.headings[column].name, _ZONE_WORDS)
        and table.headings[column].name.lower() != "zone"  # That is a room.
        and not stated_zone(table.headings[column - 1].text)
    )
    if not all(map((_ZONE if is_zone else _HALF_DAY).fullmatch, cells)):
        return False
    before = table.sample(column - 1)[:1]
    return any(_HALF_DAY.fullmatch(cell) or is_stamp(f"{cell} {cells[0]}") for cell in before)
