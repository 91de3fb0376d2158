"""Draws one level: its rooms, openings, sensors and names. Callers add what the plan is about."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Box, Building, Opening, Sensor, Shape, Zone
from plumetrace.report import marks
from plumetrace.report.drawing import Drawing, Figure, Text, lines, rectangle, shortened, text_width
from plumetrace.report.floors import PHONE_PX, View, floor_of, floors_by_level, walls
from plumetrace.report.marks import Items, SensorLook, Symbol
from plumetrace.report.palette import FAINT, INK, MUTED, NO_SOURCE_ROOM, PAPER, ROOM, WALL, WINDOW

FOOT_PX = 22
NAME_SIZES_PX = (12, 10.5, 9)


@dataclass(frozen=True)
class Room:
    """How to show a zone."""

    fill: str | None = None
    note: str | None = None  # Under its name.
    stressed: bool = False  # Named even where the name does not fit.
    live: bool = False  # A page's script changes its fill and note.


@dataclass
class Overlay:
    rooms: Mapping[str, Room] = field(default_factory=dict)  # By zone id.
    sensors: Mapping[str, SensorLook] = field(default_factory=dict)  # By name. Others are not drawn.
    under_walls: Items = field(default_factory=list)
    on_top: Items = field(default_factory=list)
    keep_clear: list[Floats] = field(default_factory=list)  # Points that names should not cover.


def usual_look(sensor: Sensor) -> SensorLook:
    return "point" if sensor.at else "average"


def sensor_key(building: Building, looks: Mapping[str, SensorLook]) -> list[tuple[Symbol, str]]:
    drawn = {zone.id for zone in building.zones if floor_of(zone)}
    shown = {looks[sensor.name] for sensor in building.sensors if sensor.zone in drawn}
    return [
        (partial(marks.sensor, look=look), text) for look, text in marks.SENSOR_LOOKS.items() if look in shown
    ]


def draw_level(building: Building, level: str, view: View, overlay: Overlay, description: str) -> Drawing:
    floors, (width, height) = floors_by_level(building)[level], view.size_px
    rooms = {zone: overlay.rooms.get(zone.id, Room()) for zone in floors}
    items: Items = [
        Figure(
            [rectangle(*view.box_px(box)) for box in floors[zone].boxes],
            room.fill or (ROOM if zone.can_release else NO_SOURCE_ROOM),
            tip=zone.id,
            zone=zone.number if room.live else None,
        )
        for zone, room in rooms.items()
    ]
    items += overlay.under_walls
    items.append(lines([wall for floor in floors.values() for wall in view.px(walls(floor))], WALL, 1.5))
    items += [lines(list(view.px(walls(floors[zone]))), INK, 3) for zone in floors if rooms[zone].stressed]
    numbers = {zone.number for zone in floors}
    for opening in building.openings:
        items += _opening(opening, view) if numbers.intersection(opening.nodes) else []
    sensors, spots = _sensors(building, floors, view, overlay.sensors)
    items += sensors
    clear = np.array([*overlay.keep_clear, *spots]).reshape(-1, 2)
    for zone in sorted(floors, key=lambda zone: rooms[zone].stressed):
        items += _name(zone, rooms[zone], _main_box(floors[zone], view), clear, width)
    return Drawing(width, height + FOOT_PX, description, [*items, *overlay.on_top, *_foot(view)])


def middle_px(floor: Shape, view: View) -> Floats:
    return np.reshape(_main_box(floor, view), (2, 2)).mean(axis=0)


def _main_box(floor: Shape, view: View) -> Box:
    """The largest part of the room that is in view."""
    boxes = np.array([view.box_px(box) for box in floor.boxes]).clip(0, np.tile(view.size_px, 2))
    return tuple(boxes[(boxes[:, 2:] - boxes[:, :2]).prod(axis=1).argmax()])


def _opening(opening: Opening, view: View) -> Items:
    centre, half = np.array(opening.centre[:2]), np.array(opening.size[:2]) / 2
    ends = view.px([centre - half, centre + half])
    if opening.size[2] == 0:
        return [Figure([rectangle(*ends.ravel())], stroke=MUTED, dashed=True)]  # In a floor or a ceiling.
    if opening.kind == "window":
        return [lines([ends], WINDOW, 4)]
    return [lines([ends], PAPER, 3.4), lines([ends], FAINT, 1)]


def _sensors(
    building: Building, floors: Mapping[Zone, Shape], view: View, looks: Mapping[str, SensorLook]
) -> tuple[Items, list[Floats]]:
    """Those that read an average have no place, and line up in the room's north-west corner."""
    by_id = {zone.id: floor for zone, floor in floors.items()}
    items, spots, lined_up = [], [], Counter[str]()
    for sensor in building.sensors:
        if sensor.zone not in by_id or sensor.name not in looks:
            continue
        if sensor.at:
            at = view.px(sensor.at)
        else:
            left, top, right, bottom = _main_box(by_id[sensor.zone], view)
            if left == right or top == bottom:
                continue
            inset = min(
                12 if looks[sensor.name] == "disagreeing" else 9, (right - left) / 2, (bottom - top) / 2
            )
            at = np.array([min(left + inset + 11 * lined_up[sensor.zone], right - inset), top + inset])
            lined_up[sensor.zone] += 1
        items += marks.sensor(at, looks[sensor.name], f"Sensor {sensor.name}")
        spots.append(at)
    return items, spots


def _name(zone: Zone, room: Room, box: Box, clear: Floats, plan_width: float) -> Items:
    name = shortened(zone.id.removeprefix(f"{zone.level}/"), 28)
    centre, space = np.reshape(box, (2, 2)).mean(axis=0), np.subtract(box[2:], box[:2]) - 4
    if (space <= 0).any() and not room.stressed:
        return []
    rows = 1 if room.note is None else 2
    if room.stressed:
        # A wide plan shrinks on a phone, where this must still be legible.
        size, upright = 13 * max(1, 0.8 * plan_width / PHONE_PX), False
    else:
        fitting = [
            (size, upright)
            for upright in (False, True)
            for size in NAME_SIZES_PX
            if text_width(name, size) <= space[int(upright)] and 1.15 * size * rows <= space[1 - upright]
        ]
        if not fitting:
            return []
        size, upright = fitting[0]
    half = np.array([text_width(name, size) * (1.1 if room.stressed else 1), 1.2 * size * rows]) / 2
    half = half[::-1] if upright else half
    centre = _least_crowded(centre, (space / 2 - half - 3).clip(min=0), half, clear)
    if room.stressed:
        centre[0] = np.clip(centre[0], half[0], plan_width - half[0])
    shift = 0.6 * size * (rows - 1) * np.array([upright, not upright])
    style = partial(Text, size=size, upright=upright, halo=room.fill is not None or room.stressed)
    texts = [style(*(centre - shift), name, colour=INK if room.fill else MUTED, bold=room.stressed)]
    if room.note is not None:
        texts.append(style(*(centre + shift), room.note, bold=True, zone=zone.number if room.live else None))
    return list(texts)


def _least_crowded(centre: Floats, play: Floats, half: Floats, clear: Floats) -> Floats:
    """Where a label of half-size `half` covers the fewest of the points, moving at most `play`."""
    moves = np.array([(0, 0), (0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    places = centre + moves * play
    return places[(np.abs(places[:, None] - clear) < half + 5).all(axis=-1).sum(axis=1).argmin()]


def _foot(view: View) -> Items:
    """A scale bar, and which way is north."""
    width, height = view.size_px
    lengths_m = np.outer(10.0 ** np.arange(-2, 5), [1, 2, 5]).ravel()
    length_m = lengths_m[lengths_m * view.px_per_m <= 90].max(initial=lengths_m[0])
    left, right, y = 14, 14 + length_m * view.px_per_m, height + FOOT_PX / 2
    return [
        Figure([rectangle(0, height, width, height + FOOT_PX)], PAPER),
        lines([np.array([(left, y - 3), (left, y + 2), (right, y + 2), (right, y - 3)])], MUTED, 1.2),
        Text(right + 6, y, f"{length_m:g} m", 11, MUTED, anchor="start"),
        Text(width - 14, y, "N ↑", 11, MUTED, anchor="end"),
    ]
