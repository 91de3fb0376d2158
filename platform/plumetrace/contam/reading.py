"""Parsing the text of a CONTAM project."""

import math
import re

from plumetrace.contam.layout import FREE_TEXT, SECTIONS, SETTINGS, Columns, Section
from plumetrace.contam.project import Project, Record
from plumetrace.contam.validation import validate
from plumetrace.errors import InputError

MEND = "Open the project in ContamW 3.4 and save it again."
_END = "-999"
_WHOLE_NUMBER = re.compile(r"[+-]?[0-9]{1,9}")
_REAL_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


class _Lines:
    """A cursor over the file's lines."""

    def __init__(self, text: str, source: str) -> None:
        self._lines = re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff").rstrip())
        self.source = source
        self.number = 0  # Of the line taken last.

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}, line {self.number}: {message} {MEND}")

    def raw(self, part: str) -> str:
        if self.number == len(self._lines):
            raise self.error(f"the file is cut short, in its {part}.")
        self.number += 1
        return self._lines[self.number - 1]

    def data(self, part: str) -> str:
        """The next line that holds more than a comment."""
        while not (line := re.split(r"(?:^|\s)!", self.raw(part), maxsplit=1)[0].strip()):
            pass
        return line

    def skip_section(self, part: str) -> None:
        while self.data(part) != _END:
            pass

    def record(self, line: str, columns: Columns, part: str) -> Record:
        fields = line.split()
        if len(fields) < len(columns.marks):
            raise self.error(f"expected {len(columns.marks)} values for the {part}, but found {len(fields)}.")
        for value, mark in zip(fields, columns.marks, strict=False):
            if mark == "#" and not _WHOLE_NUMBER.fullmatch(value):
                raise self.error(f"expected a whole number in the {part}, but found {value[:30]!r}.")
            if mark == "." and not (_REAL_NUMBER.fullmatch(value) and math.isfinite(float(value))):
                raise self.error(f"expected a number in the {part}, but found {value[:30]!r}.")
        return Record(columns, fields, line=self.number)


def parse_project(text: str, source: str = "The CONTAM project") -> Project:
    """Read and check a project. `source` names it in messages."""
    lines = _Lines(text, source)
    _check_version(lines)
    lines.raw("title")
    settings = {name: _read_setting(lines, name, columns) for name, columns in SETTINGS.items()}
    lines.skip_section("settings")
    sections = {}
    for name, layout in SECTIONS.items():
        if layout is None:
            lines.skip_section(name)
        else:
            sections[name] = _read_section(lines, name, layout)
    project = Project(source, settings, sections)
    validate(project)
    return project


def _check_version(lines: _Lines) -> None:
    match = re.match(r"\s*Contam\w*\s+(\d+\.\d+)", lines.raw("first line"), re.IGNORECASE)
    if not match:
        raise InputError(
            f"{lines.source}, line 1: this is not a CONTAM project, which starts like 'ContamW 3.4.0.0'."
        )
    if match[1] != "3.4":
        raise InputError(
            f"{lines.source}, line 1: the project is in format {match[1][:10]}, and Plumetrace reads "
            "only 3.4. Save it from ContamW 3.4."
        )


def _read_setting(lines: _Lines, name: str, columns: Columns) -> Record:
    if columns is FREE_TEXT:  # It may be blank.
        return Record(columns, lines.raw("settings").split("!")[0].split(), line=lines.number)
    return lines.record(lines.data("settings"), columns, f"{name} setting")


def _read_section(lines: _Lines, name: str, layout: Section) -> list[Record]:
    count = lines.record(lines.data(name), Columns("count"), f"count of {name}").integer("count")
    records: list[Record] = []
    while (line := lines.data(name)) != _END:
        if records and layout.head and not layout.head.match(line):
            if layout.numeric:
                lines.record(line, Columns("value. " * len(line.split())), name)
            records[-1].body.append(line)
            continue
        records.append(lines.record(line, layout.columns, name))
        if records[-1].integer("number") != len(records):
            raise lines.error(f"expected number {len(records)} of the {name}, but found {line.split()[0]}.")
        if layout.described:
            lines.raw(name)
    if len(records) != count:
        raise lines.error(f"the project announces {count} {name}, but lists {len(records)}.")
    return records
