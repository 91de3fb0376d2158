import numpy as np
import pytest

from plumetrace.building.loading import load_building
from plumetrace.contam.engine import Conditions, Injection, run_transport, solve_airflow
from plumetrace.contam.project import write_project
from plumetrace.contam.pulses import pulse_responses
from plumetrace.contam.reading import parse_project

WINTER = Conditions(275, 4, 100)
HOUSE = "contam/reg_solverContTrace-mz-MH-trans-3day.prj"


def assert_equals_the_plain_run(project):
    sources, reads = [5, 1, 3], [1, 2, 7, 30, 333]
    plain = run_transport(project, WINTER, [Injection(zone, 1.0) for zone in sources], 8, reads)
    found = pulse_responses(project, WINTER, sources, 8, reads)
    np.testing.assert_allclose(found.mass_fraction, plain.mass_fraction, rtol=1e-6, atol=1e-14)


def test_powers_of_one_step_equal_the_engines_plain_run(examples):
    assert_equals_the_plain_run(load_building(examples / "clinic.yaml").project)


@pytest.mark.parametrize("name", ["contam/Hotel_Large.prj", HOUSE])
def test_pulses_in_real_projects_equal_the_engines_plain_run(shared, name):
    assert_equals_the_plain_run(load_building(shared / name).project)


@pytest.mark.parametrize("leakage_class", ["0", "48"])
def test_each_zones_air_balances_with_its_ducts(shared, leakage_class):
    project = parse_project(load_building(shared / HOUSE).project)
    for element in project.sections["duct elements"]:
        if element.text("kind") == "dct_dwc":
            element.body[-2] = " ".join([*element.body[-2].split()[:-2], leakage_class, "250"])
    airflow = solve_airflow(write_project(project), WINTER)
    assert (len(airflow.duct_zones) > 16) == (leakage_class != "0")
    surplus = np.zeros(15)
    np.add.at(surplus, airflow.path_nodes, airflow.path_flows_kg_s.sum(axis=1)[:, None] * [-1, 1])
    assert abs(surplus).max() > 1e-3
    np.add.at(surplus, airflow.duct_zones, airflow.duct_flows_kg_s)
    assert abs(surplus).max() < 1e-6
