"""The levels and rooms that a building file draws."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from plumetrace.building.document import Document
from plumetrace.building.model import Level, Shape, Zone
from plumetrace.building.parsing import suggest
from plumetrace.building.schema import BuildingFile

OUTSIDE_NAME = "outside"
ROUNDING_M = 1e-6


def zone_ids(levels: Sequence[str], names: Sequence[str]) -> list[str]:
    """Each zone's name, or level/name where names repeat."""
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{level}/{name}" for level, name in zip(levels, names, strict=True)]


def refuse_repeats(document: Document, section: str, names: Sequence[Hashable]) -> None:
    first: dict[Hashable, int] = {}
    for index, name in enumerate(names):
        if first.setdefault(name, index) != index:
            raise document.error(
                (section, index, "name"),
                f"the name {document.data[section][index]['name']!r} is already used on line "
                f"{document.line((section, first[name], 'name'))}. Rename one of the two {section}.",
            )


def stack_levels(document: Document, file: BuildingFile) -> tuple[Level, ...]:
    refuse_repeats(document, "levels", [entry.name for entry in file.levels])
    levels, elevation = [], 0.0
    for entry in file.levels:
        levels.append(Level(name=entry.name, elevation_m=elevation, height_m=entry.height_m))
        elevation += entry.height_m
    return tuple(levels)


def draw_zones(document: Document, file: BuildingFile, levels: tuple[Level, ...]) -> tuple[Zone, ...]:
    if not file.zones:
        raise document.error(
            ("zones",), "the building has no rooms. List 'zones', or name a project with 'contam'."
        )
    heights = {level.name: level.height_m for level in levels}
    on_level = [entry.level or levels[0].name for entry in file.zones]
    ids = zone_ids(on_level, [entry.name for entry in file.zones])
    refuse_repeats(document, "zones", ids)
    zones = []
    for index, (entry, level) in enumerate(zip(file.zones, on_level, strict=True)):
        if entry.name == OUTSIDE_NAME:
            raise document.error(("zones", index, "name"), "'outside' means the outdoors. Rename this zone.")
        if level not in heights:
            raise document.error(
                ("zones", index, "level"), f"there is no level {level!r}. {suggest(level, heights)}"
            )
        shape = Shape(boxes=(entry.box,), height_m=heights[level])
        zones.append(
            Zone(
                id=ids[index],
                number=index + 1,
                level=level,
                volume_m3=shape.area_m2 * shape.height_m,
                can_release=entry.can_release,
                shape=shape,
            )
        )
    _refuse_overlaps(document, file, zones)
    if not any(zone.can_release for zone in zones):
        raise document.error(
            ("zones",), "every zone has 'can_release: false'. Allow a release in at least one."
        )
    return tuple(zones)


def _refuse_overlaps(document: Document, file: BuildingFile, zones: list[Zone]) -> None:
    boxes = np.array([entry.box for entry in file.zones])  # [zone, (west, south, east, north)]
    _, levels = np.unique([zone.level for zone in zones], return_inverse=True)
    for index, box in enumerate(boxes):
        shared = np.minimum(boxes[:index, 2:], box[2:]) - np.maximum(boxes[:index, :2], box[:2])
        overlaps = (shared > ROUNDING_M).all(axis=1) & (levels[:index] == levels[index])
        if overlaps.any():
            other = int(overlaps.argmax())
            raise document.error(
                ("zones", index, "box"),
                f"{zones[index].id!r} overlaps {zones[other].id!r} (line {document.line(('zones', other))}) "
                f"by {shared[other, 0]:g} m × {shared[other, 1]:g} m. "
                "Move a wall, or put one on another level.",
            )
