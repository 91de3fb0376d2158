"""Upright walls that run north-south or east-west, seen from above."""

from collections import defaultdict
from dataclasses import dataclass, replace

from plumetrace.building.model import OUTSIDE, Box, Zone

ROUNDING_M = 1e-6


@dataclass(frozen=True)
class Wall:
    axis: int  # Of its normal: 0 for x, 1 for y.
    outward: int  # +1 or -1 along that axis.
    position: float  # On that axis.
    start: float  # On the other axis.
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def azimuth_deg(self) -> float:
        """Of the outward normal, clockwise from north."""
        return (90 if self.axis == 0 else 0) + (180 if self.outward < 0 else 0)

    def distance(self, point: tuple[float, float]) -> float:
        along = point[1 - self.axis]
        return max(abs(point[self.axis] - self.position), self.start - along, along - self.end)

    def shared_with(self, other: "Wall") -> "Wall | None":
        """The stretch of this wall that has the other at its back."""
        if (self.axis, self.outward) != (other.axis, -other.outward):
            return None
        start, end = max(self.start, other.start), min(self.end, other.end)
        touching = abs(self.position - other.position) <= ROUNDING_M and end - start > ROUNDING_M
        return replace(self, start=start, end=end) if touching else None

    def without(self, stretches: list["Wall"]) -> list["Wall"]:
        """What is left of this wall, given stretches of it that do not overlap."""
        cuts = sorted(cut for stretch in stretches for cut in (stretch.start, stretch.end))
        ends = [self.start, *cuts, self.end]
        left = [replace(self, start=start, end=end) for start, end in zip(ends[::2], ends[1::2], strict=True)]
        return [wall for wall in left if wall.length > ROUNDING_M]

    def __str__(self) -> str:
        across, along = ("x", "y") if self.axis == 0 else ("y", "x")
        return f"{across} = {self.position:.10g} from {along} = {self.start:.10g} to {self.end:.10g}"


def walls_of(zone: Zone) -> list[Wall]:
    """The walls around a room's shape or outline, each from corner to corner."""
    assert zone.floor is not None
    sides = [side for box in zone.floor.boxes for side in sides_of(box)]
    pieces = [
        piece for side in sides for piece in side.without(list(filter(None, map(side.shared_with, sides))))
    ]
    walls: list[Wall] = []
    for piece in sorted(pieces, key=lambda wall: (*_plane(wall), wall.start)):
        if walls and _plane(walls[-1]) == _plane(piece) and piece.start - walls[-1].end <= ROUNDING_M:
            walls[-1] = replace(walls[-1], end=piece.end)
        else:
            walls.append(piece)
    return walls


def faced_walls(zones: tuple[Zone, ...]) -> dict[int, list[tuple[Wall, int]]]:
    """By zone number: each stretch of its walls, with the number of the zone behind it, or OUTSIDE."""
    own = [(zone, wall) for zone in zones if zone.floor for wall in walls_of(zone)]
    backs = defaultdict(list)
    faced: dict[int, list[tuple[Wall, int]]] = defaultdict(list)
    for zone, wall in own:
        backs[zone.level, _plane(replace(wall, outward=-wall.outward))].append((wall, zone.number))
    for zone, wall in own:
        inner = [(both, n) for back, n in backs[zone.level, _plane(wall)] if (both := wall.shared_with(back))]
        outer = wall.without([stretch for stretch, _ in inner])
        faced[zone.number] += [*inner, *((stretch, OUTSIDE) for stretch in outer)]
    return faced


def _plane(wall: Wall) -> tuple[int, int, float]:
    return wall.axis, wall.outward, round(wall.position + 0.3 * ROUNDING_M, 4)  # Off any tie in rounding.


def sides_of(box: Box) -> list[Wall]:
    west, south, east, north = box
    return [
        Wall(0, -1, west, south, north),
        Wall(0, 1, east, south, north),
        Wall(1, -1, south, west, east),
        Wall(1, 1, north, west, east),
    ]
