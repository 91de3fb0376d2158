import numpy as np
import pytest
from scipy import ndimage

from plumetrace.contam import network
from plumetrace.contam.sketchpad import read_sketch

ICONS = {"ES": 14, "SW": 15, "NW": 16, "NE": 17, "NES": 18, "ESW": 19, "NSW": 20, "NEW": 21, "NESW": 22}


def random_plan(rng):
    """[x, y]: each tile's zone number, with 0 outdoors. Rooms may be any shape, or surround others."""
    colours, plan = rng.choice(3, (7, 6), p=[0.2, 0.55, 0.25]), np.zeros((7, 6), int)
    for colour in (1, 2):
        rooms = ndimage.label(colours == colour)[0]
        plan += np.where(rooms, rooms + plan.max(), 0)
    return plan


def draw(plan):
    """As ContamW stores it, at two cells to a tile."""
    project = network.new_project(293.15, 0, 0)
    network.add_level(project, 0, 3)
    icons, padded = [], np.pad(plan, 1)
    for x, y in np.ndindex(plan.shape[0] + 1, plan.shape[1] + 1):
        (sw, nw), (se, ne) = padded[x : x + 2, y : y + 2]
        walls = "N" * int(nw != ne) + "E" * int(ne != se) + "S" * int(sw != se) + "W" * int(nw != sw)
        if walls in ICONS:
            icons.append((ICONS[walls], 2 * x, 2 * y, 0))
    for zone in range(1, plan.max() + 1):
        network.add_zone(project, 1, 10, 293.15, fixed_pressure=False)
        icons.append((5, *(2 * np.argwhere(plan == zone)[-1] + 1), zone))
    project.sections["levels"][0].body = [f"{icon} {x + 1} {56 - y} {n}" for icon, x, y, n in icons]
    return project


@pytest.mark.parametrize("seed", range(30))
def test_any_drawn_plan_is_read_back(seed):
    plan = random_plan(np.random.default_rng(seed))
    found = np.zeros_like(plan)
    for zone, boxes in read_sketch(draw(plan)).floors.items():
        for west, south, east, north in boxes:
            found[west // 2 : east // 2, south // 2 : north // 2] += zone
    np.testing.assert_array_equal(found, plan)


def test_a_room_whose_walls_do_not_close_has_no_floor():
    project = draw(np.array([[1], [2]]))
    project.sections["levels"][0].body.remove("17 1 56 0")
    assert read_sketch(project).floors == {2: [(2, 0, 4, 2)]}


def test_zones_that_share_their_walls_have_no_floor():
    project = draw(np.array([[1], [1], [2]]))
    network.add_zone(project, 1, 10, 293.15, fixed_pressure=False)
    project.sections["levels"][0].body.append("5 2 55 3")
    assert list(read_sketch(project).floors) == [2]
