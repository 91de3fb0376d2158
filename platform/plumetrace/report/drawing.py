"""A drawing as plain shapes, which a page shows as SVG and a picture paints with Matplotlib.

Lengths are pixels, and y runs down.
"""

import unicodedata
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from plumetrace.arrays import Floats
from plumetrace.report.palette import INK


@dataclass(frozen=True)
class Figure:
    """Polygons if it has a fill or is `closed`, else lines."""

    parts: list[Floats]  # Each [point, 2]
    fill: str | None = None
    stroke: str | None = None
    width: float = 1
    dashed: bool = False
    closed: bool = True
    tip: str | None = None
    zone: int | None = None  # The number of the zone whose forecast it shows.

    @property
    def path(self) -> str:
        lines = ("M" + " ".join(f"{x:g},{y:g}" for x, y in part.round(1).tolist()) for part in self.parts)
        return "".join(line + "z" * self.closed for line in lines)


@dataclass(frozen=True)
class Text:
    """Centred on `y`."""

    x: float
    y: float
    text: str
    size: float = 12
    colour: str = INK
    bold: bool = False
    anchor: Literal["start", "middle", "end"] = "middle"
    upright: bool = False  # Reads upwards.
    halo: bool = False
    zone: int | None = None


@dataclass
class Drawing:
    """Whatever lies beyond its edges is cut off."""

    width: float
    height: float
    description: str
    items: list[Figure | Text] = field(default_factory=list)


def rectangle(left: float, top: float, right: float, bottom: float) -> Floats:
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)], float)


def polygon(centre: ArrayLike, radius: float, corners: int = 24) -> Floats:
    """Regular, with a corner at the top. With enough corners, a circle."""
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.asarray(centre) + radius * np.column_stack([np.sin(angles), -np.cos(angles)])


def lines(parts: list[Floats], colour: str, width: float = 1, dashed: bool = False) -> Figure:
    return Figure(parts, stroke=colour, width=width, dashed=dashed, closed=False)


def arrow(start: Floats, end: Floats, width: float) -> Floats:
    along = (end - start) / np.linalg.norm(end - start)
    across, head = np.array([-along[1], along[0]]), 3 + width
    neck = end - 1.5 * head * along
    side = [(start, width / 2), (neck, width / 2), (neck, head)]
    left, right = ([point + sign * reach * across for point, reach in side] for sign in (1, -1))
    return np.array([*left, end, *reversed(right)])


def text_width(text: str, size: float) -> float:
    """An estimate that is generous for the usual sans-serif fonts."""
    return size * sum(
        1 if unicodedata.east_asian_width(letter) in "WF" else 0.7 if letter.isupper() else 0.57
        for letter in text
    )


def shortened(text: str, most: int) -> str:
    """Keeps both ends, as names often differ only in a last number."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
