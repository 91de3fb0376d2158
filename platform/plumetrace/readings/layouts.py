"""Where a table keeps each sensor's readings: in a column of its own, or in rows that name it."""

from itertools import takewhile

import numpy as np

from plumetrace.errors import InputError
from plumetrace.readings import vocabulary
from plumetrace.readings.claims import Claim, Layout, RowKinds, groups
from plumetrace.readings.labels import Label, Labeller, split_unit
from plumetrace.readings.table import Heading, Table, quoted, some
from plumetrace.readings.units import CONCENTRATIONS, concentration_unit

_FILLERS = frozenset({"of", "measure", "measurement", "name", "type"})


def find_layout(table: Table, labeller: Labeller) -> Layout:
    labels = [labeller.read(heading) for heading in table.headings]
    if (names := _name_column(table, labels, labeller)) is not None:
        return _long(table, labels, names, labeller)
    layout = _wide(table, labels, labeller)
    if not layout.claims and len(named := _logger_sensors(table, labeller)) == 1:
        _add_logger(table, labels, named[0], labeller, layout)
    return layout


def _wide(table: Table, labels: list[Label], labeller: Labeller) -> Layout:
    layout, units = Layout(), _unit_columns(table, labels, labeller)
    quantities = _column_named(table, labels, vocabulary.QUANTITY)
    taken: dict[str, int] = {}
    for column, label in enumerate(labels):
        if not label.sensors or (column == 0 and table.headings[0].name in ("time_s", "times_s")):
            continue
        if label.other_unit:
            layout.refused.append(table.label(column))
            continue
        sensor = _one_sensor(table, label, f"column {table.label(column)}", labeller)
        if taken.setdefault(sensor, column) != column:
            raise InputError(
                f"{table.source}: columns {table.label(taken[sensor])} and {table.label(column)} "
                f"both mean sensor {sensor!r}. Remove or rename one."
            )
        kinds = RowKinds(table, labeller, units.get(column), quantities)
        kinds.add(Claim(sensor, column, None, label.unit, label.by_alias), layout)
    return layout


def _unit_columns(table: Table, labels: list[Label], labeller: Labeller) -> dict[int, int]:
    """For sensors' columns in a wide table, the column that holds their unit."""
    units: dict[int, int] = {}
    for column, heading in enumerate(table.headings):
        if labels[column].sensors or vocabulary.UNIT.isdisjoint(vocabulary.words_of(heading.name)):
            continue
        if not any(map(concentration_unit, table.sample(column))):
            continue  # "Unit" may also number a device or a flat.
        if named := labeller.within(heading.name):
            units |= {each: column for each, label in enumerate(labels) if label.sensors == named}
            continue
        follows_time = column == 0 or vocabulary.names_time(table.headings[column - 1].name)
        beside = range(column + 1, len(labels)) if follows_time else range(column - 1, -1, -1)
        units |= dict.fromkeys(takewhile(lambda each: labels[each].sensors, beside), column)
    return units


def _add_logger(table: Table, labels: list[Label], sensor: str, labeller: Labeller, layout: Layout) -> None:
    """For a table of one logger, which only its file, sheet or title names."""
    kinds = _row_kinds(table, labels, labeller)
    values = _value_columns(table, labels, kinds.columns, labeller)
    if len(values) == 1:
        kinds.add(Claim(sensor, values[0], None, labels[values[0]].unit, True), layout)
        layout.notes.append(
            f"{table.source}: column {table.label(values[0])} was read as sensor {sensor!r}, "
            "which the log's name or title mentions."
        )
    elif not values:
        layout.refused = _not_the_gas(table, labels)


def _long(table: Table, labels: list[Label], names: int, labeller: Labeller) -> Layout:
    layout, kinds = Layout(is_long=True, keys=[names]), _row_kinds(table, labels, labeller, names)
    values = _value_columns(table, labels, [names, *kinds.columns], labeller)
    if not values and (refused := _not_the_gas(table, labels)):
        return Layout(is_long=True, refused=refused)
    if len(values) != 1:
        among = f" among {some([table.label(column) for column in values])}" if values else ""
        raise InputError(
            f"{table.source} names its sensors in column {table.label(names)}, but no one column{among} "
            "is plainly their readings. Name that column value, with its unit in brackets."
        )
    texts, codes = table.columns[names].distinct()
    sensors = [labeller.read(Heading(text)) for text in texts]
    layout.strangers = [quoted(text) for text, label in zip(texts, sensors, strict=True) if not label.sensors]
    known = np.flatnonzero(np.array([bool(label.sensors) for label in sensors])[codes])
    for rows in groups(known, [codes]):
        name, label = quoted(texts[codes[rows[0]]]), sensors[codes[rows[0]]]
        if label.other_unit:
            layout.refused.append(name)
            continue
        sensor, unit = _one_sensor(table, label, name, labeller), label.unit or labels[values[0]].unit
        kinds.add(Claim(sensor, values[0], rows, unit, label.by_alias), layout)
    return layout


def _row_kinds(table: Table, labels: list[Label], labeller: Labeller, names: int | None = None) -> RowKinds:
    units = _column_named(table, labels, vocabulary.UNIT, names)
    return RowKinds(table, labeller, units, _column_named(table, labels, vocabulary.QUANTITY, names))


def _column_named(
    table: Table, labels: list[Label], words: frozenset[str], other_than: int | None = None
) -> int | None:
    """The first column of words under such a heading. "Gas" may also head readings."""
    for column, heading in enumerate(table.headings):
        is_free = column != other_than and not labels[column].sensors
        own_words = vocabulary.words_of(heading.name)
        # As in "Unit of measurement" and "Parameter name".
        if (
            is_free
            and not words.isdisjoint(own_words)
            and vocabulary.is_named(heading.name, words | _FILLERS)
        ):
            cells = table.sample(column)
            if 2 * sum(cell[0].isalpha() or cell[0] in "%°" for cell in cells) > len(cells):
                return column
    return None


def _not_the_gas(table: Table, labels: list[Label]) -> list[str]:
    return [table.label(column) for column, label in enumerate(labels) if label.other_unit]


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
    found = layout.strangers if layout.is_long else [table.label(c) for c in range(len(table.columns))]
    refused = "".join(
        f" {name} is not a concentration of the gas, {labeller.species}, in {CONCENTRATIONS}."
        for name in layout.refused[:2]
    )
    return (
        f"{table.source} has no readings from the building's sensors, which are {some(labeller.names, 30)}."
        + (f" It names {some(found)}." if found else "")
        + refused
        + " Use the sensors' names in the log, or list the log's names under each sensor's `columns` in the "
        "building file."
    )
