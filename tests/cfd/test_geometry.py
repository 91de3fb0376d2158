import numpy as np
import pytest

from plumetrace.cfd.grid import make_grid
from plumetrace.cfd.room import Room, Vent
from plumetrace.cfd.vents import place_vent
from plumetrace.errors import InputError

BOX = Room(((0, 0, 4, 4),), 2, ())


def with_flows(*flows):
    return Room(BOX.boxes, 2, tuple(Vent((0, 2, 1), (0, 1, 1), flow) for flow in flows))


def test_finer_cells_refine_a_large_room_too():
    hall = Room(((0, 0, 20, 15),), 4, ())
    counts = [np.prod(make_grid(hall, cell_m).shape) for cell_m in (0.35, 0.25, 0.05)]
    assert counts[0] <= 12_000 < 2 * counts[0] < counts[1] < counts[2] <= 60_000


def test_overlapping_boxes_count_once():
    assert Room(((0, 0, 6, 2), (0, 0, 2, 5)), 3, ()).volume_m3 == pytest.approx(54)


def test_round_off_is_rebalanced():
    assert with_flows(1.001, 0, -0.999).balanced_inflows() == pytest.approx([1, 0, -1], abs=1e-14)
    assert not with_flows(1e-9, 0).balanced_inflows().any()


def test_a_large_room_gets_a_bounded_grid():
    grid = make_grid(Room(((0, 0, 200, 90),), 9, ()), max_cells=5000)
    assert 4000 < np.prod(grid.shape) <= 5000


def test_a_passage_narrower_than_a_cell_stays_open():
    grid = make_grid(Room(((0, 0, 2, 4), (2, 1.9, 4, 2.05), (4, 0, 6, 4)), 2, ()), 0.5)
    assert grid.inside.any(axis=1).all()
    assert not grid.inside.all()


def test_wall_distance_sees_an_inner_corner():
    grid = make_grid(Room(((0, 0, 8, 4), (0, 0, 4, 8)), 9, ()), 1)
    assert grid.wall_distance()[3, 3, 4] == pytest.approx(np.hypot(0.5, 0.5))
    assert grid.wall_distance()[1, 2, 4] == pytest.approx(1.5)


def test_a_vent_is_shared_by_overlap():
    patch = place_vent(Vent((1.1, 0.7, 2), (0.4, 0.1, 0), 1), BOX, make_grid(BOX, 0.5))
    assert patch.cells.tolist() == [[1, 1, 3], [2, 1, 3]]
    assert patch.shares == pytest.approx([0.25, 0.75])
    assert (patch.inward == -1).all()


def test_a_vent_in_a_slot_too_thin_for_the_grid_moves_to_the_nearest_wall():
    room = Room(((0, 0, 3.95, 8), (4.05, 0, 8, 8), (0, 0, 8, 2)), 2, ())
    patch = place_vent(Vent((3.95, 5, 1), (0, 1, 1), 1), room, make_grid(room, 0.5))
    assert patch.shares.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Vent((0, 0, 0), (1, 1, 1), 1), "0 along its normal"),
        (lambda: Vent((0, 0, 0), (0, 0, 1), 1), "0 along its normal"),
        (lambda: Vent((0, 0, 0), (0, 1, 1), np.nan), "finite"),
        (lambda: Room(((0, 0, 0, 4),), 2, ()), "no volume"),
        (lambda: with_flows(1, -0.5).balanced_inflows(), "a vent for every flow"),
        (lambda: make_grid(BOX, 0), "positive cell size"),
        (lambda: make_grid(Room(((0, 0, 2, 2), (5, 0, 7, 2)), 2, ())), "do not join"),
        (lambda: place_vent(Vent((2, 2, 1), (0, 1, 1), 1), BOX, make_grid(BOX)), "on no wall"),
    ],
)
def test_bad_geometry_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
