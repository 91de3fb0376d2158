import pytest

from plumetrace.contam import network
from plumetrace.contam.project import write_project


@pytest.fixture
def room():
    """60 m³ at 20 °C, with 0.5 m² openings to the south and north. Cp is 0.6 upwind and -0.3 downwind."""
    project = network.new_project(293.15, 3, 180)
    level = network.add_level(project, 0, 3)
    zone = network.add_zone(project, level, 60, 293.15, fixed_pressure=False)
    profile = network.add_wind_profile(project, [(0, 0.6), (180, -0.3), (360, 0.6)])
    orifice = network.add_orifice(project, 0.5, 0.6)
    for nodes, azimuth in (((0, zone), 180), ((zone, 0), 0)):
        path = network.add_path(project, nodes, orifice, level, 1.5)
        network.expose_to_wind(project, path, profile, 1, azimuth)
    return project


@pytest.fixture
def room_text(room):
    return write_project(room)


@pytest.fixture(scope="session")
def office_text(shared):
    return (shared / "contam/Office_Medium.prj").read_text(encoding="latin-1")
