"""Reads a CSV of readings: a time column, then one column for each sensor."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from plumetrace.building.model import Building
from plumetrace.errors import InputError
from plumetrace.readings.options import LogOptions
from plumetrace.readings.series import Readings, as_spreadsheet_text

MAX_BYTES = 256 * 2**20
_DEFAULTS = LogOptions()


def load_readings(
    paths: str | Path | Sequence[str | Path], building: Building, options: LogOptions = _DEFAULTS
) -> Readings:
    files = []
    for path in [paths] if isinstance(paths, str | Path) else paths:
        try:
            files.append((str(path), Path(path).read_bytes()))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return parse_readings(files, building, options)


def readings_from_json(
    times: Any, columns: Mapping[str, Any], building: Building, options: LogOptions = _DEFAULTS
) -> Readings:
    return Readings.from_columns(times, columns)


def parse_readings(
    files: Sequence[tuple[str, bytes]], building: Building, options: LogOptions = _DEFAULTS
) -> Readings:
    if len(files) != 1:
        raise InputError("Give one file of readings.")
    source, data = files[0]
    try:
        rows = list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{source} is not a UTF-8 CSV file: {error}.") from error
    if len(rows) < 2 or not rows[0]:
        raise InputError(f"{source} needs a header, such as time_s,kitchen,hall, and a row of readings.")
    header = [cell.strip() for cell in rows[0]]
    table = []
    for line, row in enumerate(rows[1:], 2):
        if not any(row):
            continue
        if len(row) != len(header):
            raise InputError(f"{source}, line {line}: {len(row)} cells under {len(header)} column names.")
        try:
            table.append([float(cell.strip() or "nan") for cell in row])
        except ValueError as error:
            raise InputError(f"{source}, line {line}: {error}.") from error
    values = np.array(table).reshape(-1, len(header))
    known = {
        text: sensor.name
        for sensor in building.sensors
        for text in (sensor.name, as_spreadsheet_text(sensor.name))
    }
    columns = {known[name]: values[:, index] for index, name in enumerate(header) if index and name in known}
    unknown = [name for name in header[1:] if name not in known]
    warnings = (f"{source}: no sensor is named {', '.join(unknown)}; ignored.",) if unknown else ()
    return replace(Readings.from_columns(values[:, 0], columns), warnings=warnings)
