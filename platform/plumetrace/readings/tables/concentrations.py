"""A column's cells to ppm."""

import re
from functools import cached_property

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Sensor
from plumetrace.readings.options import offer
from plumetrace.readings.series import PURE_GAS_PPM
from plumetrace.readings.tables.numerals import Numbers
from plumetrace.readings.tables.table import Table, first, quoted
from plumetrace.readings.tables.units import CONCENTRATIONS, concentration_unit, ppm_in_one

_GAP = re.compile(
    r"|[-+]?nan|nat|n[/. ]?[av]\.?|k\.? ?a\.?|null|none|nil|missing|empty|blank|void|undef(ined)?|unknown|x+|"
    r"no ?(data|value|reading|sample|result)s?|(un|not ?)(available|measured|recorded|logged)|"
    r"[-–—?*._/ ]+|\\n",
    re.I,
)
_FAULT = re.compile(
    r"#[\w/]+[!?]?|#+|(sensor )?(err(or)?[ :]*\d*|fault|fail(ed|ure)?)|e-?\d+|invalid|off(line)?|bad( \w+)?|"
    r"stale|time ?out|timed out|disabled|disconnected|(data|comms?|signal) ?(loss|lost|fail(ure)?|error)|"
    r"no ?(signal|sensor|comms?|response)|not connected|warm(ing)?[- ]?up|cal(ib(rating|ration)?)?|"
    r"maintenance|fehler",
    re.I,
)
_BELOW = re.compile(r"n[./]?d\.?|not detected|bdl|bld|< ?(lod|loq|m?dl)|under[- ]?(range)?", re.I)
_ABOVE = re.compile(r"ol|ovr|over[- ]?(range|load|flow)?|> ?(max|range)", re.I)
# What loggers write in place of a reading.
_LOW_CODES: tuple[float, ...] = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99)
_LOW_CODES += (-99999, -999999, -888.88, -888.9, -8888, -6999, -7999, -32767, -32768, -2147483648)
_HIGH_CODES = (999.9, 9999, 9999.9, 9999.99, 99999, 999999, 6999, 7999, 32767, 65535, 4294967295)
# In single precision, as some files hold them, and in order.
_LOW, _HIGH = (np.sort(np.array(codes, np.float32)) for codes in (_LOW_CODES, _HIGH_CODES))
_NOISE_PPM = 10  # A negative reading is noise within this, or within a tenth of the highest.


class Concentrations:
    """One column of readings, which in a long table holds many sensors."""

    def __init__(
        self, table: Table, column: int, numbers: Numbers, molar_mass_g_mol: float, warnings: list[str]
    ) -> None:
        self.table, self.column, self.numbers = table, column, numbers
        self.molar_mass_g_mol, self.warnings = molar_mass_g_mol, warnings

    @cached_property
    def units(self) -> list[str]:
        """Those that the cells themselves state."""
        return list(
            dict.fromkeys(
                concentration_unit(cell.unit) or cell.unit for cell in self.numbers.odd if cell.unit
            )
        )

    def read(self, sensor: Sensor, rows: Ints, unit: str) -> tuple[Ints, Floats, Ints]:
        """The rows that hold a reading, their ppm, and their bounds. A cell's own unit comes first."""
        written = self.numbers.values[rows]
        scale, limits = np.full((2, len(rows)), np.nan)
        bound = np.zeros(len(rows), np.int8)
        odd = np.flatnonzero(self.numbers.codes[rows])
        codes, firsts, inverse = np.unique(
            self.numbers.codes[rows[odd]], return_index=True, return_inverse=True
        )
        if len(odd):
            meanings = [
                self._meaning(code, row, sensor) for code, row in zip(codes, rows[odd[firsts]], strict=True)
            ]
            scale[odd], bound[odd], limits[odd] = np.array(meanings)[inverse].T
        written[self._are_codes(written, bound, sensor, rows)] = np.nan
        bare = np.isnan(scale)
        if not unit and (scale[~bare] != 1).any() and (doubtful := bare & (np.abs(written) > 0)).any():
            advice = f"Add its unit, or give {offer('units', 'ppb')} or another."
            raise self.table.error(
                rows[first(doubtful)], self.column, f"has no unit, though others do. {advice}"
            )
        scale[bare] = ppm_in_one(unit or "ppm", self.molar_mass_g_mol)
        with np.errstate(over="ignore"):
            ppm = np.where(np.isnan(limits), written * scale, limits)
        self._check_range(ppm, sensor, rows)
        read = ~np.isnan(ppm)
        return rows[read], ppm[read], bound[read]

    def _meaning(self, code: int, row: int, sensor: Sensor) -> tuple[float, int, float]:
        """An odd cell's ppm per unit, its bound, and the sensor's limit that it stands for. NaN for none."""
        cell = self.numbers.odd[code]
        if not np.isnan(cell.value):
            if not cell.unit:
                return np.nan, cell.bound, np.nan
            if unit := concentration_unit(cell.unit):
                return ppm_in_one(unit, self.molar_mass_g_mol), cell.bound, np.nan
            raise self.table.error(row, self.column, f"is not a concentration. Use {CONCENTRATIONS}.")
        text = re.sub(r"^[(\[{<](.*)[)\]}>]$|^'(.*)", r"\1\2", cell.text).replace("_", " ")
        for words, side, key in ((_BELOW, -1, "detection_limit_ppm"), (_ABOVE, 1, "ceiling_ppm")):
            if words.fullmatch(text):
                if (limit := getattr(sensor, key)) is None:
                    advice = f"Write the limit, as in <0.5 or >5000, or give the sensor a {key}."
                    raise self.table.error(row, self.column, f"is beyond a limit that is not known. {advice}")
                return np.nan, side, limit
        if _FAULT.fullmatch(text):
            self.warnings.append(f"{self._place(row, sensor)} {quoted(cell.text)}, which was taken as a gap.")
        elif not _GAP.fullmatch(text):
            raise self.table.error(
                row, self.column, "is not a reading. Write a number such as 12.5 or <0.5, or leave it empty."
            )
        return np.nan, 0, np.nan

    def _are_codes(self, written: Floats, bound: Ints, sensor: Sensor, rows: Ints) -> np.ndarray:
        single = written.clip(-1e30, 1e30).astype(np.float32)

        def among(known: Floats) -> np.ndarray:
            return known[np.searchsorted(known[:-1], single)] == single

        codes = among(_LOW) | ((np.abs(written) > 1e30) & np.isfinite(written))
        high = among(_HIGH) & (bound == 0) & (written != sensor.ceiling_ppm)
        # A reading may pass through such a number, but not leap to it.
        highest = np.nanmax(written[~high & ~codes], initial=0)
        codes |= high & (written > 2 * highest)
        if codes.any():
            row = first(codes)
            self.warnings.append(
                f"{self._place(rows[row], sensor)} {written[row]:.10g}, a logger's code for no reading. "
                f"{codes.sum()} such cell(s) were taken as gaps."
            )
        if (pinned := high & ~codes & (written > highest)).sum() > 1:
            self.warnings.append(
                f"{self._place(rows[first(pinned)], sensor)} {written[pinned][0]:.10g} and never more. "
                "If its range ends there, give it a ceiling_ppm."
            )
        return codes

    def _check_range(self, ppm: Floats, sensor: Sensor, rows: Ints) -> None:
        # Twice, since noise can take a true reading past pure gas.
        if (impossible := np.abs(ppm) > 2 * PURE_GAS_PPM).any():
            row = first(impossible)
            advice = f"Empty the cell, or state its unit in the header or with {offer('units', 'ppb')}."
            raise self.table.error(
                rows[row], self.column, f"is {ppm[row]:.3g} ppm, beyond pure gas. {advice}"
            )
        if (low := ppm < -max(_NOISE_PPM, float(np.nanmax(ppm, initial=0)) / 10)).any():
            self.warnings.append(
                f"{self._place(rows[first(low)], sensor)} {ppm[low][0]:.6g} ppm, which is far below zero. "
                "If that stands for no reading, empty such cells."
            )

    def _place(self, row: int, sensor: Sensor) -> str:
        return f"{self.table.place(row)}: sensor {sensor.name!r} reads"
