"""Upright walls that run north-south or east-west, seen from above."""

from dataclasses import dataclass, replace

from plumetrace.building.model import Zone
from plumetrace.building.rooms import ROUNDING_M


@dataclass(frozen=True)
class Wall:
    axis: int  # Of its normal: 0 for x, 1 for y.
    outward: int  # +1 or -1 along that axis.
    position: float  # On that axis.
    start: float  # On the other axis.
    end: float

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

    def __str__(self) -> str:
        across, along = ("x", "y") if self.axis == 0 else ("y", "x")
        return f"{across} = {self.position:.10g} from {along} = {self.start:.10g} to {self.end:.10g}"


def walls_of(zone: Zone) -> list[Wall]:
    """The four walls of a room that is one box."""
    assert zone.shape is not None
    ((west, south, east, north),) = zone.shape.boxes
    return [
        Wall(0, -1, west, south, north),
        Wall(0, 1, east, south, north),
        Wall(1, -1, south, west, east),
        Wall(1, 1, north, west, east),
    ]
