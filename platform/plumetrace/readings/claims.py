"""Which cells belong to which sensor, where other columns give each row's unit or quantity."""

from dataclasses import dataclass, field, replace

import numpy as np

from plumetrace.arrays import Ints
from plumetrace.readings.labels import Labeller, folded, split_unit
from plumetrace.readings.table import MAX_VALUE_LENGTH, Table, quoted
from plumetrace.readings.units import concentration_unit, is_other_quantity


@dataclass(frozen=True)
class Claim:
    """Cells that hold one sensor's readings."""

    sensor: str
    column: int
    rows: Ints | None  # None for all.
    unit: str | None
    by_alias: bool = False


@dataclass
class Layout:
    is_long: bool = False
    claims: list[Claim] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)  # The columns that say what a row's value is.
    strangers: list[str] = field(default_factory=list)  # Names in rows that are no sensor's.
    refused: list[str] = field(default_factory=list)  # Names of what is no concentration of the gas.
    notes: list[str] = field(default_factory=list)


class RowKinds:
    """A column of units and a column of quantities. A table may lack either."""

    def __init__(self, table: Table, labeller: Labeller, units: int | None, quantities: int | None) -> None:
        self.labeller = labeller
        self.columns = [column for column in (units, quantities) if column is not None]
        blank = [""], np.broadcast_to(0, len(table.lines))
        self.keys = [
            blank if each is None else table.columns[each].distinct() for each in (units, quantities)
        ]
        self.several_quantities = len({folded(text) for text in self.keys[1][0]} - {""}) > 1

    def add(self, claim: Claim, layout: Layout) -> None:
        """Claims the rows that hold the gas, each in its own unit, and refuses the others."""
        layout.keys += [column for column in self.columns if column not in layout.keys]
        if not self.columns:
            layout.claims.append(claim)
            return
        claimed = np.arange(len(self.keys[0][1])) if claim.rows is None else claim.rows
        for rows in groups(claimed, [codes for _, codes in self.keys]):
            unit, quantity = (texts[codes[rows[0]]][:MAX_VALUE_LENGTH] for texts, codes in self.keys)
            if other := self._other(unit, quantity):
                layout.refused.append(f"{quoted(claim.sensor)} in {quoted(other)}")
            else:
                stated = concentration_unit(unit) or split_unit(quantity)[1] or claim.unit
                layout.claims.append(replace(claim, rows=rows, unit=stated))

    def _other(self, unit: str, quantity: str) -> str | None:
        if quantity and not self.labeller.names_gas(quantity):
            name, _, other_unit = split_unit(quantity)
            if self.several_quantities or other_unit or is_other_quantity(name):
                return quantity
            if self.labeller.names_other_gas(name):
                return quantity
        return unit if unit and not concentration_unit(unit) else None


def groups(rows: Ints, keys: list[Ints]) -> list[Ints]:
    """The rows, split wherever a key differs, each group in the file's order."""
    if not len(rows):
        return []
    rows = rows[np.lexsort([key[rows] for key in keys])]
    return np.split(rows, 1 + np.flatnonzero(np.any([np.diff(key[rows]) for key in keys], axis=0)))
