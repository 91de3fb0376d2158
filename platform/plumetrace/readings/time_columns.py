"""Which columns hold the time, and which rows have one."""

import re

import numpy as np

from plumetrace.errors import InputError
from plumetrace.readings import vocabulary
from plumetrace.readings.options import LogOptions
from plumetrace.readings.stamps import is_stamp
from plumetrace.readings.table import Table, first, some

_OWN_NAMES = (["time", "s"], ["times", "s"])
_LIKE_A_TIME = (
    "^[-+−.,]?[0-9\uff10-\uff19]|^[A-Za-z]{3,9}[-/.,]? ?([A-Za-z]{3,9}[.]? +)?[0-9]{1,2}[^0-9].*[0-9]{2}"
)
_SUMMARY = re.compile(r"(grand )?totals?|sum(me)?|average|avg|mean|min(imum)?|max(imum)?|count", re.I)
_MOST_FOOTER_ROWS = 10


def find_time_columns(table: Table, free: list[int], options: LogOptions) -> list[int]:
    """One column, or a date's and then a time of day's. `free` are those that no sensor claims."""
    samples = {column: sample for column in free if (sample := table.sample(column)[:40])}
    texts = {column: table.headings[column].text for column in samples}
    named = [column for column in samples if _names_time(table, column)]
    stamped = [column for column, cells in samples.items() if 2 * sum(map(is_stamp, cells)) >= len(cells)]
    if own := [column for column in named if vocabulary.words_of(texts[column]) in _OWN_NAMES]:
        return own[:1]
    # A column of dates under another name, such as "Last calibrated", counts only if none has a time's name.
    stamped = [column for column in stamped if column in named] or ([] if named else stamped)
    dated = [
        column
        for column in stamped
        if any(re.search(r"\d[-/.]\w+[-/.]|\d{4}", cell) for cell in samples[column])
    ]
    timed = [column for column in stamped if any(map(_has_time_of_day, samples[column]))]
    if whole := [column for column in dated if column in timed]:
        # One that states its zone is safe from daylight saving.
        zoned = r"utc|gmt|:\d\d(\.\d+)? ?(z|[-+]\d\d:?\d\d)$"
        return [max(whole, key=lambda c: bool(re.search(zoned, f"{texts[c]} {samples[c][0]}", re.I)))]
    dates = dated or [column for column in named if vocabulary.is_named(texts[column], vocabulary.DATE)]
    others = [column for column in named if column not in dates]
    if dates and (of_day := [column for column in timed or stamped if column not in dates]):
        return [dates[0], of_day[0]]
    if dates and others and all(re.match(r"0([.,]\d+)?$", cell) for cell in samples[others[0]]):
        return [dates[0], others[0]]  # A spreadsheet's fraction of a day.
    with_unit = [column for column in others if vocabulary.stated_seconds(texts[column])]
    maybe = [column for column in samples if vocabulary.may_name_time(texts[column])]
    if len(maybe) > 1 and not others:
        maybe = [column for column in maybe if vocabulary.stated_seconds(texts[column])]
        if len(maybe) > 1:
            raise InputError(
                f"{table.source} spreads its times over columns {some([table.label(c) for c in maybe])}. "
                "Join them in one column, written like 2024-01-31 14:05:00."
            )
    if found := with_unit or others or maybe or stamped or named:
        return found[:1]
    if options.time_unit and 0 in samples:
        return [0]
    labels = some([table.label(column) for column in range(len(table.columns))])
    raise InputError(
        f"{table.source} has no column of times among {labels}. Name it time_s, time_min or timestamp."
    )


def _names_time(table: Table, column: int) -> bool:
    heading = table.headings[column]
    return any(map(vocabulary.names_time, (heading.name, *heading.notes)))


def _has_time_of_day(stamp: str) -> bool:
    """Spreadsheets give a bare date the time 00:00."""
    return bool(re.search(r"\d[:h]\d|[ T_]\d\d?[-.]?\d\d[-.]?\d\d", stamp)) and not re.search(
        r"[ T]0?0:00(:00(\.0+)?)?$", stamp
    )


def keep_timed_rows(table: Table, time: int, used: list[int], warnings: list[str]) -> Table:
    """Drops blank rows, and the totals and notes around the readings."""
    timed = table.columns[time].matching(_LIKE_A_TIME)
    for row in np.flatnonzero(timed)[-_MOST_FOOTER_ROWS:]:
        timed[row] = 0 in used or not _SUMMARY.fullmatch(table.cell(row, 0).rstrip(":"))
    if timed.all():
        return table
    kept, dropped = np.flatnonzero(timed), np.flatnonzero(~timed)
    filled = dropped[np.any([table.columns[column].take(dropped).matching(".") for column in used], axis=0)]
    if len(filled):
        inside = (filled > kept[0]) & (filled < kept[-1]) if len(kept) else filled >= 0
        if inside.any() or len(filled) > _MOST_FOOTER_ROWS or table.line_word == "entry":
            mend = "Write it like 2024-01-31 14:05:00 or as seconds, or remove the row."
            raise table.error(filled[first(inside)], time, f"is not a time. {mend}")
        lines = some([str(line) for line in table.lines[filled]])
        warnings.append(f"{table.source}: ignored {table.line_word} {lines}, for want of a time.")
    return table.take(kept)
