"""Fitting rectangles to a room's walls, floor and ceiling."""

import math

from plumetrace.building.model import Box, Point, Shape
from plumetrace.building.walls import ROUNDING_M, Wall

Rectangle = tuple[Point, Point]  # Its centre, and its size with zero along the normal.
Plan = tuple[float, float]  # x and y


def on_wall(wall: Wall, ceiling_m: float, along: float, z: float, width: float, height: float) -> Rectangle:
    """Moved and reshaped as little as will make it fit, keeping its area where the wall allows."""
    width, height = _reshape(width, height, wall.length, ceiling_m)
    along, z = _shift(along, width, wall.start, wall.end), _shift(z, height, 0, ceiling_m)
    if wall.axis == 0:
        return (wall.position, along, z), (0, width, height)
    return (along, wall.position, z), (width, 0, height)


def whole_wall(wall: Wall, ceiling_m: float) -> Rectangle:
    return on_wall(wall, ceiling_m, wall.start, 0, wall.length, ceiling_m)


def on_slab(shape: Shape, at: Plan, z: float, size: Plan) -> Rectangle:
    """On the floor or the ceiling, within the box nearest to `at`."""
    west, south, east, north = min(shape.boxes, key=lambda box: _distance(box, at))
    width, depth = _reshape(*size, east - west, north - south)
    return (_shift(at[0], width, west, east), _shift(at[1], depth, south, north), z), (width, depth, 0)


def whole_slab(boxes: list[Box], z: float) -> list[tuple[Rectangle, float]]:
    """Each box, with its share of the area."""
    total = sum(map(area_of, boxes))
    return [
        (((*middle_of(box), z), (box[2] - box[0], box[3] - box[1], 0)), area_of(box) / total) for box in boxes
    ]


def common_floor(one: Shape, other: Shape) -> list[Box]:
    pieces = [(*map(max, a[:2], b[:2]), *map(min, a[2:], b[2:])) for a in one.boxes for b in other.boxes]
    return [(w, s, e, n) for w, s, e, n in pieces if e - w > ROUNDING_M and n - s > ROUNDING_M]


def area_of(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def middle_of(box: Box) -> Plan:
    return (box[0] + box[2]) / 2, (box[1] + box[3]) / 2


def default_place(shape: Shape, kind: str) -> Plan:
    """For a supply, the middle of the largest box. A return or a fan goes near a corner of it."""
    box = max(shape.boxes, key=area_of)
    along_x, along_y = {"return": (0.85, 0.85), "exhaust": (0.15, 0.85)}.get(kind, (0.5, 0.5))
    return box[0] + along_x * (box[2] - box[0]), box[1] + along_y * (box[3] - box[1])


def _distance(box: Box, at: Plan) -> float:
    return math.hypot(max(box[0] - at[0], 0, at[0] - box[2]), max(box[1] - at[1], 0, at[1] - box[3]))


def _reshape(first: float, second: float, most_first: float, most_second: float) -> Plan:
    area = first * second
    first = min(max(first, area / most_second), most_first)
    return first, min(area / first, most_second)


def _shift(middle: float, length: float, low: float, high: float) -> float:
    return min(max(middle, low + length / 2), high - length / 2)
