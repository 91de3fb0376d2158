"""Reads a CSV of readings: a time column, then one column for each sensor."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from plumetrace.building.model import Building
from plumetrace.errors import InputError
from plumetrace.readings.series import Readings, as_spreadsheet_text


def load_readings(path: str | Path, building: Building) -> Readings:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return parse_readings(data, building, str(path))


def parse_readings(data: bytes, building: Building, source: str) -> Readings:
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
