"""Where a table keeps each sensor's readings: in a column of its own, or in rows that name it."""

from dataclasses import dataclass, field

import numpy as np

from plumetrace.arrays import Ints
from plumetrace.errors import InputError
from plumetrace.readings import vocabulary
from plumetrace.readings.labels import Label, Labeller, folded, split_unit
from plumetrace.readings.table import Heading, Table, quoted, some
from plumetrace.readings.units import CONCENTRATIONS, concentration_unit, is_other_quantity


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
    claims: list[Claim] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)  # The columns that say what a row's value is.
    strangers: list[str] = field(default_factory=list)  # Names in rows that are no sensor's.
    refused: dict[str, str] = field(default_factory=dict)  # Names of what is no concentration, and why.
    notes: list[str] = field(default_factory=list)


def find_layout(table: Table, labeller: Labeller) -> Layout:
    labels = [labeller.read(heading) for heading in table.headings]
    names = _name_column(table, labels, labeller)
    return _wide(table, labels, labeller) if names is None else _long(table, labels, names, labeller)


def _wide(table: Table, labels: list[Label], labeller: Labeller) -> Layout:
    layout = Layout()
    taken: dict[str, int] = {}
    for column, label in enumerate(labels):
        if not label.sensors or (column == 0 and table.headings[0].name in ("time_s", "times_s")):
            continue
        if label.other_unit:
            layout.refused[table.label(column)] = label.other_unit
            continue
        sensor = _one_sensor(table, label, f"column {table.label(column)}", labeller)
        if taken.setdefault(sensor, column) != column:
            raise InputError(
                f"{table.source}: columns {table.label(taken[sensor])} and {table.label(column)} "
                f"both mean sensor {sensor!r}. Remove or rename one."
            )
        layout.claims.append(Claim(sensor, column, None, label.unit, label.by_alias))
    if not layout.claims and len(named := _logger_sensors(table, labeller)) == 1:
        values = _value_columns(table, labels, [], labeller)
        if len(values) == 1:
            layout.claims.append(Claim(named[0], values[0], None, labels[values[0]].unit, True))
            layout.notes.append(
                f"{table.source}: column {table.label(values[0])} was read as sensor {named[0]!r}, "
                "which the log's name or title mentions."
            )
    return layout


def _long(table: Table, labels: list[Label], names: int, labeller: Labeller) -> Layout:
    def named(words: frozenset[str]) -> list[int]:
        found = (c for c, heading in enumerate(table.headings) if vocabulary.is_named(heading.name, words))
        return [column for column in found if column != names][:1]

    units, quantities = named(vocabulary.UNIT | {"of", "measurement"}), named(vocabulary.QUANTITY)
    units = [
        column for column in units if not vocabulary.is_named(table.headings[column].name, vocabulary.VALUE)
    ]
    layout = Layout(keys=[names, *units, *quantities])
    values = _value_columns(table, labels, layout.keys, labeller)
    if len(values) != 1:
        among = f" among {some([table.label(column) for column in values])}" if values else ""
        raise InputError(
            f"{table.source} names its sensors in column {table.label(names)}, but no one column{among} "
            "is plainly their readings. Name that column value, with its unit in brackets."
        )
    keys = [table.columns[column].distinct() for column in layout.keys]
    sensors = [labeller.read(Heading(text)) for text in keys[0][0]]
    layout.strangers = [
        quoted(text) for text, label in zip(keys[0][0], sensors, strict=True) if text and not label.sensors
    ]
    known = np.flatnonzero(np.array([bool(label.sensors) for label in sensors])[keys[0][1]])
    several = bool(quantities) and len({folded(text) for text in keys[-1][0]} - {""}) > 1
    for rows in _groups(known, [codes for _, codes in keys]):
        cells = {
            column: texts[codes[rows[0]]] for column, (texts, codes) in zip(layout.keys, keys, strict=True)
        }
        label = sensors[keys[0][1][rows[0]]]
        unit, quantity = (cells[each[0]] if each else "" for each in (units, quantities))
        other = label.other_unit or (unit if unit and not concentration_unit(unit) else None)
        if quantity and not labeller.names_gas(quantity) and (several or is_other_quantity(quantity)):
            other = quantity
        if other:
            layout.refused[f"{quoted(cells[names])} in {quoted(other)}"] = other
            continue
        sensor = _one_sensor(table, label, quoted(cells[names]), labeller)
        stated = (
            concentration_unit(unit) or label.unit or split_unit(quantity[:80])[1] or labels[values[0]].unit
        )
        layout.claims.append(Claim(sensor, values[0], rows, stated, label.by_alias))
    return layout


def _groups(rows: Ints, keys: list[Ints]) -> list[Ints]:
    """The rows, split wherever a key differs, each group in the file's order."""
    if not len(rows):
        return []
    rows = rows[np.lexsort([key[rows] for key in keys])]
    return np.split(rows, 1 + np.flatnonzero(np.any([np.diff(key[rows]) for key in keys], axis=0)))


def _name_column(table: Table, labels: list[Label], labeller: Labeller) -> int | None:
    """The column whose cells name sensors, in a long table."""
    if any(label.sensors and not label.by_alias for label in labels):
        return None
    best, best_rank = None, (0, False)
    for column, heading in enumerate(table.headings):
        says_so = vocabulary.is_named(heading.name, vocabulary.SENSOR)
        if labels[column].sensors:
            continue
        # Any column of numbers may hold a number that is also a sensor's name.
        cells = [cell for cell in table.sample(column) if says_so or any(map(str.isalpha, cell))]
        if not says_so and vocabulary.names_time(heading.name):
            continue
        rank = len({labeller.read(Heading(cell)).sensors for cell in cells} - {()}), says_so
        # Without a known name, several names still show that the rows are not one logger's.
        is_plausible = says_so and len(cells) > 1 and vocabulary.words_of(heading.name) != ["id"]
        if (rank[0] or (is_plausible and not any(label.sensors for label in labels))) and rank > best_rank:
            best, best_rank = column, rank
    return best


def _value_columns(table: Table, labels: list[Label], keys: list[int], labeller: Labeller) -> list[int]:
    """The columns likeliest to hold the gas, where none is named after a sensor."""
    free = {
        column: heading.name
        for column, heading in enumerate(table.headings)
        if column not in keys and not labels[column].other_unit and heading.name
        if not (vocabulary.names_time(heading.name) or vocabulary.may_name_time(heading.name))
    }
    return (
        [column for column in free if labels[column].sensors]
        or [column for column, name in free.items() if labeller.names_gas(name)]
        or [c for c, name in free.items() if vocabulary.is_named(split_unit(name[:80])[0], vocabulary.VALUE)]
        or [column for column in free if labels[column].unit not in (None, "%")]
        or (list(free) if keys or len(free) == 1 else [])
    )


def _logger_sensors(table: Table, labeller: Labeller) -> tuple[str, ...]:
    for texts in (*([name] for name in table.own_names), table.titles):
        if found := tuple(dict.fromkeys(sensor for text in texts for sensor in labeller.within(text))):
            return found
    return ()


def _one_sensor(table: Table, label: Label, what: str, labeller: Labeller) -> str:
    if len(label.sensors) == 1:
        return label.sensors[0]
    if len(named := set(label.sensors) & set(_logger_sensors(table, labeller))) == 1:
        return named.pop()
    raise InputError(
        f"{table.source}: {what} may mean sensor {' or '.join(map(repr, label.sensors[:8]))}. "
        "Give it the sensor's exact name, or name the file after the sensor."
    )


def no_sensor_message(table: Table, layout: Layout, labeller: Labeller) -> str:
    found = layout.strangers if layout.keys else [table.label(c) for c in range(len(table.columns))]
    refused = "".join(
        f" {name} is not a concentration of the gas ({other}): readings are in {CONCENTRATIONS}."
        for name, other in list(layout.refused.items())[:3]
    )
    return (
        f"{table.source} has no readings from the building's sensors, which are {some(labeller.names, 30)}."
        + (f" It names {some(found)}." if found else "")
        + refused
        + " Use the sensors' names in the log, or list the log's names under each sensor's `columns` in the "
        "building file."
    )
