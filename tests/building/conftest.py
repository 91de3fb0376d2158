import pytest

from plumetrace.building.loading import load_building
from plumetrace.contam import network
from plumetrace.contam.engine import solve_airflow
from plumetrace.contam.project import write_project
from plumetrace.simulation.planning import conditions


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "site.yaml").write_text(text, encoding=encoding)
        return load_building(tmp_path / "site.yaml")

    return load


@pytest.fixture(scope="session")
def airflow():
    return lambda building: solve_airflow(building.project, conditions(building))


@pytest.fixture
def sketched():
    """A project drawn at 1 m to a cell: an L-shaped hall, an office in its corner, and a store.

    Its paths: 1 a hall window, 2 the office door, 3 the store door, 4 leaks in the store's east wall,
    5 a supply in the office, 6 a return in the hall, and 7 to 9 their air handler's own.
    """
    project = network.new_project(293.15, 3, 180)
    level = network.add_level(project, 0, 3)
    for name, area_m2 in (("hall", 64), ("office", 16), ("store", 16)):
        network.add_zone(project, level, 3 * area_m2, 293.15, fixed_pressure=False)
        project.sections["zones"][-1].update(name=name)
    door = network.add_doorway(project, 0.9, 2, 0.6)
    network.add_path(project, (0, 1), network.add_orifice(project, 1, 0.6), level, 1.5)
    network.add_path(project, (2, 1), door, level, 0)
    network.add_path(project, (1, 3), door, level, 0)
    network.add_path(project, (3, 0), network.add_leak(project, 0.01), level, 1.5)
    handler = network.add_air_handler(project, 293.15)
    for nodes, kg_s in (((handler.integer("supply"), 2), 0.2), ((1, handler.integer("return")), 0.1)):
        network.serve(project, network.add_path(project, nodes, 0, level, 0), handler, kg_s)
    network.finish_air_handler(project, handler, 0.3)
    corners = [(17, 0, 0), (21, 10, 0), (16, 14, 0), (17, 6, 4), (22, 10, 4), (15, 14, 4)]
    corners += [(14, 0, 8), (19, 6, 8), (15, 10, 8)]
    icons = [(*corner, 0) for corner in corners] + [(5, 1, 1, 1), (5, 7, 5, 2), (5, 11, 1, 3)]
    icons += [(23, 0, 6, 1), (24, 8, 4, 2), (24, 10, 2, 3), (23, 14, 3, 4), (128, 9, 7, 5), (129, 2, 3, 6)]
    project.sections["levels"][0].update(icons=len(icons))
    project.sections["levels"][0].body = [f"{icon} {x + 1} {56 - y} {number}" for icon, x, y, number in icons]
    return project


@pytest.fixture
def load_sketched(load, sketched, tmp_path):
    """Loads that project, as the test has edited it, with further lines of a building file."""

    def load_sketched(text=""):
        (tmp_path / "model.prj").write_text(write_project(sketched))
        return load(f"contam: model.prj\n{text}")

    return load_sketched
