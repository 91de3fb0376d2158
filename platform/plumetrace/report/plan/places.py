"""The answer's modes, each with a letter, pins on the plan and a thumbnail."""

from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np

from plumetrace.answer import Answer, Source
from plumetrace.arrays import Floats
from plumetrace.building.model import Shape
from plumetrace.report.drawing import Drawing, Figure, lines, polygon, rectangle
from plumetrace.report.palette import HEAT, INK, ROOM, WALL
from plumetrace.report.plan.floors import View, walls

PIN_GAP_PX = 19


@dataclass(frozen=True)
class Mode:
    letter: str
    probability: float
    sources: list[Source]


def lettered_modes(answer: Answer) -> list[Mode]:
    if answer.status != "located" or answer.sources_probability is None:
        return []
    found = [(answer.sources_probability, answer.sources)]
    found += [(mode.probability, mode.sources) for mode in answer.alternatives]
    return [Mode(letter, *mode) for letter, mode in zip(ascii_uppercase, found, strict=False)]


def pinned(modes: list[Mode], view: View) -> list[tuple[Mode, Floats]]:
    """Every source of the first mode, and those of the others that are somewhere new."""
    pins: list[tuple[Mode, Floats, float]] = []
    for mode in (mode for mode in modes if mode.sources[0].x is not None):
        for at, radius in _circles(mode, view):
            # A mode with more sources often only splits one that has its pin.
            if mode is modes[0] or all(
                np.linalg.norm(at - spot) > max(PIN_GAP_PX, reach * _splits(mode, other))
                for other, spot, reach in pins
            ):
                pins.append((mode, at, radius))
    return [(mode, at) for mode, at, _ in pins]


def thumbnail(mode: Mode, shape: Shape) -> Drawing:
    """The room with this mode's sources alone, each in its 90% circle."""
    view = View.fitted(shape.bounds, 104, 72, margin_px=1)
    circles = _circles(mode, view)
    items = [
        Figure([rectangle(*view.box_px(box)) for box in shape.boxes], ROOM),
        Figure([polygon(at, radius) for at, radius in circles], HEAT[0][1]),
        Figure([polygon(at, 2.5, 12) for at, _ in circles], INK),
        lines(list(view.px(walls(shape))), WALL, 1.5),
    ]
    return Drawing(*view.size_px, f"Where the sources of {mode.letter} are in the room", list(items))


def _splits(mode: Mode, other: Mode) -> bool:
    return mode.sources[0].zone == other.sources[0].zone and len(mode.sources) > len(other.sources)


def _circles(mode: Mode, view: View) -> list[tuple[Floats, float]]:
    return [
        (view.px(np.array([source.x, source.y], float)), (source.radius_90_m or 0) * view.px_per_m)
        for source in mode.sources
    ]
