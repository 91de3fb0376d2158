"""Finds the header among a file's first rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from plumetrace.readings import vocabulary
from plumetrace.readings.labels import Labeller, split_unit
from plumetrace.readings.table import Heading
from plumetrace.readings.units import SECONDS, is_other_unit, squeezed

SEARCHED_ROWS = 200
_COMMENT = re.compile(r"^(#+|//|%)\s*")
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d\d|\d\d?:\d\d")
_VALUE = re.compile(r"[-+<>−.,\s]*\d|.{0,20}\d:\d\d")
_CONVINCING = 2.5  # A time and a sensor.


@dataclass(frozen=True)
class Header:
    headings: list[Heading]
    titles: tuple[str, ...]
    rows: int  # That come before the readings.
    score: float

    @property
    def is_convincing(self) -> bool:
        return self.score >= _CONVINCING


def find_header(rows: Sequence[Sequence[str]], labeller: Labeller) -> Header | None:
    """The row that best names a time and sensors, with any rows of units around it."""
    best, best_score, passed_values = None, 0.0, False
    for index, row in enumerate(rows):
        score = _score(_uncommented(row, labeller), labeller)
        if score > best_score or (score == best_score > 0 and not passed_values):
            best, best_score, passed_values = index, score, False
        elif _holds_values(row):
            passed_values = True
            if best_score >= _CONVINCING:
                break
    if best is None:
        return None
    end = next((index for index in range(best + 1, len(rows)) if _holds_values(rows[index])), len(rows))
    notes = list(rows[best + 1 : end])
    notes = [_uncommented(row, labeller) for row in notes if not _is_remark(row) or _are_units(row)]
    if best and _are_units(rows[best - 1]) and len(rows[best - 1]) == len(rows[best]):
        notes.append(_uncommented(rows[best - 1], labeller))
    headings = [
        Heading(name, tuple(row[column] for row in notes if column < len(row) and row[column]))
        for column, name in enumerate(_uncommented(rows[best], labeller))
    ]
    remarks = [*rows[:best], *filter(_is_remark, rows[best + 1 : end])]
    titles = tuple(" ".join(filter(None, row)) for row in remarks if any(row))
    return Header(headings, titles, end, best_score)


def _score(row: Sequence[str], labeller: Labeller) -> float:
    cells = [cell for cell in row if cell]
    if len(row) < 2 or any(_STAMP.match(cell) and not labeller.read(Heading(cell)).sensors for cell in cells):
        return 0
    if row[0] and not any(re.search(r"[^\W\d_eE]", cell) for cell in cells):
        return 0
    sensors = {labeller.read(Heading(cell)).sensors for cell in cells} - {()}
    has_time = any(vocabulary.names_time(cell) or vocabulary.may_name_time(cell) for cell in cells)
    is_long = has_time and any(vocabulary.is_named(cell, vocabulary.SENSOR) for cell in cells)
    # Failing all else, the widest row of words, so that a message can list its columns.
    words = sum(not _VALUE.match(cell) for cell in cells)
    return 1.5 * has_time + len(sensors) + is_long + 0.5 * words / (words + 1)


def _holds_values(row: Sequence[str]) -> bool:
    return not _is_remark(row) and any(_VALUE.match(cell) for cell in row)


def _is_remark(row: Sequence[str]) -> bool:
    return bool(row) and row[0].startswith(("#", "//")) and not re.match(r"#\w+$|#N/A", row[0])


def _are_units(row: Sequence[str]) -> bool:
    def is_unit(cell: str) -> bool:
        name, unit, _ = split_unit(cell)
        return bool(unit and not name) or is_other_unit(cell) or squeezed(cell) in SECONDS

    return len(row) > 1 and any(is_unit(cell[:40]) for cell in row[1:])


def _uncommented(row: Sequence[str], labeller: Labeller) -> Sequence[str]:
    if not row or not _COMMENT.match(row[0]) or labeller.read(Heading(row[0])).sensors or row[0] == "%":
        return row
    return [_COMMENT.sub("", row[0]), *row[1:]]
