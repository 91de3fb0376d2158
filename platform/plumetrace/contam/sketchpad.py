"""The rooms and paths drawn on ContamW's sketchpad, in its cells: x runs right and y up, from its origin."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from plumetrace.arrays import Bools
from plumetrace.contam.project import Project, Record

Cell = tuple[int, int]
Cells = tuple[int, int, int, int]  # west, south, east, north

# Only a wall's corners and junctions are stored. These are the directions in which walls leave each.
_CORNERS = {14: "ES", 15: "SW", 16: "NW", 17: "NE", 18: "NES", 19: "ESW", 20: "NSW", 21: "NEW", 22: "NESW"}
_ZONE = 5
_PATHS = {*range(23, 32), 128, 129}  # Openings and fans, then supplies and returns.
_MOST_PIECES = 1_000_000


@dataclass
class Sketch:
    floors: dict[int, list[Cells]] = field(default_factory=dict)  # By zone, if walls enclose it alone.
    places: dict[int, Cell] = field(default_factory=dict)  # By path.


def read_sketch(project: Project) -> Sketch:
    """The drawing does not affect the airflow, so whatever is damaged in it is passed over."""
    sketch, zones = Sketch(), project.sections["zones"]
    for level in project.sections["levels"]:
        icons = _icons(project, level)
        sketch.places |= {number: cell for kind, cell, number in icons if kind in _PATHS}
        corners = {cell: _CORNERS[kind] for kind, cell, _ in icons if kind in _CORNERS}
        marks = {
            number: cell
            for kind, cell, number in icons
            if kind == _ZONE and 0 < number <= len(zones)
            if zones[number - 1].integer("level") == level.integer("number")
        }
        sketch.floors |= _floors(corners, marks)
    return sketch


def _icons(project: Project, level: Record) -> list[tuple[int, Cell, int]]:
    scale, icons = project.settings["scale"], []
    for words in map(str.split, level.body):
        if len(words) >= 4 and all(word.isdecimal() and len(word) < 9 for word in words[:4]):
            kind, column, row, number = map(int, words[:4])
            icons.append(
                (kind, (column - scale.integer("origin_column"), scale.integer("origin_row") - row), number)
            )
    return icons


def _floors(corners: dict[Cell, str], marks: dict[int, Cell]) -> dict[int, list[Cells]]:
    """The lines through the corners cut the level into pieces. A room is the pieces that no wall parts."""
    xs, ys = (sorted({cell[axis] for cell in corners}) for axis in (0, 1))
    if not corners or len(xs) * len(ys) > _MOST_PIECES:
        return {}
    from scipy import ndimage

    # Pieces are at even indexes, with the outdoors all round, and the lines between them at odd ones.
    free = np.ones((2 * len(xs) + 1, 2 * len(ys) + 1), bool)
    x_line, y_line = ({value: 2 * index + 1 for index, value in enumerate(values)} for values in (xs, ys))
    for axis, onward, back in ((0, "E", "W"), (1, "N", "S")):
        for first, second in pairwise(sorted(corners, key=lambda cell: (cell[1 - axis], cell[axis]))):
            if first[1 - axis] == second[1 - axis] and onward in corners[first] and back in corners[second]:
                free[x_line[first[0]] : x_line[second[0]] + 1, y_line[first[1]] : y_line[second[1]] + 1] = (
                    False
                )
    pieces = ndimage.label(free)[0][::2, ::2]
    regions = {zone: pieces[np.searchsorted(xs, x), np.searchsorted(ys, y)] for zone, (x, y) in marks.items()}
    uses = Counter([pieces[0, 0], *regions.values()])
    return {
        zone: _boxes(pieces[1:-1, 1:-1] == region, xs, ys)
        for zone, region in regions.items()
        if uses[region] == 1
    }


def _boxes(inside: Bools, xs: list[int], ys: list[int]) -> list[Cells]:
    """Runs of pieces along y, joined along x where they match."""
    spans: dict[tuple[int, int], list[list[int]]] = defaultdict(list)
    for column in np.flatnonzero(inside.any(axis=1)).tolist():
        for is_inside, run in groupby(range(inside.shape[1]), inside[column].__getitem__):
            rows = list(run)
            if is_inside:
                same = spans[ys[rows[0]], ys[rows[-1] + 1]]
                if same and same[-1][1] == xs[column]:
                    same[-1][1] = xs[column + 1]
                else:
                    same.append([xs[column], xs[column + 1]])
    return [(west, south, east, north) for (south, north), same in spans.items() for west, east in same]
