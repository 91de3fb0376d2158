"""Paints drawings into an image file, with Matplotlib."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import figure, patches, path, patheffects
from matplotlib.axes import Axes

from plumetrace.report.drawing import Drawing, Figure, Text, rectangle
from plumetrace.report.palette import INK, PAPER

GAP_PX = 20
SHARPNESS = 2  # Image pixels to one of a drawing's.
MOST_PIXELS = 40e6
ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


@dataclass(frozen=True)
class Sheet:
    """Drawings, each with the place of its top left corner."""

    placed: list[tuple[float, float, Drawing]]

    @classmethod
    def of(cls, drawing: Drawing) -> "Sheet":
        return cls([(0, 0, drawing)])

    @property
    def width(self) -> float:
        return max((x + drawing.width for x, _, drawing in self.placed), default=0)

    @property
    def height(self) -> float:
        return max((y + drawing.height for _, y, drawing in self.placed), default=0)


def arranged(parts: Sequence[Sheet | Drawing], columns: int = 1, gap_px: float = GAP_PX) -> Sheet:
    """In rows of `columns`."""
    sheets = [Sheet.of(part) if isinstance(part, Drawing) else part for part in parts]
    sheets = [sheet for sheet in sheets if sheet.placed]
    placed, top = [], 0.0
    for first in range(0, len(sheets), columns):
        row, left = sheets[first : first + columns], 0.0
        for sheet in row:
            placed += [(left + x, top + y, drawing) for x, y, drawing in sheet.placed]
            left += sheet.width + gap_px
        top += max(sheet.height for sheet in row) + gap_px
    return Sheet(placed)


def paragraph(
    text: str, width: float, size: float = 13, colour: str = INK, bold: bool = False, fill: str | None = None
) -> Drawing:
    padding, letter_px = 14 if fill else 0, size * (0.64 if bold else 0.56)
    rows = [
        row
        for line in text.split("\n")
        for row in textwrap.wrap(line, int((width - 2 * padding) / letter_px))
    ]
    drawing = Drawing(width, 1.4 * size * len(rows) + 2 * padding, text)
    drawing.items += [Figure([rectangle(0, 0, width, drawing.height)], fill)] if fill else []
    drawing.items += [
        Text(padding, padding + 1.4 * size * (index + 0.5), row, size, colour, bold, "start")
        for index, row in enumerate(rows)
    ]
    return drawing


def captioned(title: str, drawing: Drawing) -> Sheet:
    return arranged([paragraph(title, max(drawing.width, 200), 14, bold=True), drawing], gap_px=2)


def paint(sheet: Sheet, image_format: str) -> bytes:
    width, height = sheet.width + 2 * GAP_PX, sheet.height + 2 * GAP_PX
    # At 72 to the inch, a pixel is a point.
    canvas = figure.Figure(figsize=(width / 72, height / 72), facecolor=PAPER)
    for x, y, drawing in sheet.placed:
        bottom = height - GAP_PX - y - drawing.height
        axes = canvas.add_axes(
            ((GAP_PX + x) / width, bottom / height, drawing.width / width, drawing.height / height)
        )
        axes.set(xlim=(0, drawing.width), ylim=(drawing.height, 0))
        axes.set_axis_off()
        for order, item in enumerate(drawing.items):
            _text(axes, item, order) if isinstance(item, Text) else _figure(axes, item, order)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        dpi = 72 * min(SHARPNESS, np.sqrt(MOST_PIXELS / (width * height)))
        canvas.savefig(image, format=image_format, dpi=dpi)
    return image.getvalue()


def _figure(axes: Axes, shape: Figure, order: int) -> None:
    parts = [np.concatenate([part, part[:1]]) if shape.closed else part for part in shape.parts]
    patch = patches.PathPatch(
        path.Path.make_compound_path(*(path.Path(part, closed=shape.closed) for part in parts)),
        facecolor=shape.fill or "none",
        edgecolor=shape.stroke or "none",
        linewidth=shape.width if shape.stroke else 0,
        linestyle="--" if shape.dashed else "-",
        joinstyle="round",
        zorder=order,
    )
    axes.add_artist(patch)


def _text(axes: Axes, text: Text, order: int) -> None:
    axes.text(
        text.x,
        text.y,
        text.text,
        # Matplotlib's font is wider than a browser's.
        fontsize=0.93 * text.size,
        color=text.colour,
        fontweight="bold" if text.bold else "normal",
        horizontalalignment=ALIGNMENTS[text.anchor],
        verticalalignment="center_baseline",
        rotation=90 * text.upright,
        rotation_mode="anchor",
        path_effects=[patheffects.withStroke(linewidth=text.size / 4, foreground=PAPER)] * text.halo,
        parse_math=False,
        clip_on=True,
        zorder=order,
    )
