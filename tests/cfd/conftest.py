import pytest

from plumetrace.cfd.flow import solve_flow
from plumetrace.cfd.grid import make_grid
from plumetrace.cfd.room import Room, Vent


@pytest.fixture(scope="session")
def l_flow():
    """An L-shaped room whose walls miss the cell edges, with two inlets, two outlets and a shut vent."""
    vents = (
        Vent((6, 1.1, 1.5), (0, 1, 1), 0.12),
        Vent((1.3, 1.2, 2.7), (0.2, 0.2, 0), 0.03),
        Vent((2.6, 4, 1), (0, 1, 2), -0.1),
        Vent((0, 0.8, 0.3), (0, 0.4, 0.3), -0.05),
        Vent((3, 0, 1), (1, 0, 1), 0.0),
    )
    room = Room(((0, 0, 6, 2.3), (0, 0, 2.6, 5)), 2.7, vents)
    return solve_flow(room, make_grid(room, 0.45))
