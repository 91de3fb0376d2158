import numpy as np
import pytest

from plumetrace.contam.engine import Conditions, Injection, run_transport, solve_airflow
from plumetrace.contam.preparation import prepare
from plumetrace.contam.project import write_project
from plumetrace.contam.reading import parse_project
from plumetrace.contam.schedules import Moment

SOUTHERLY = Conditions(293.15, 3, 180)


def flow(project):
    return solve_airflow(write_project(project), SOUTHERLY).path_flows_kg_s[0, 0]


def throttle(project, **values):
    for path in project.sections["paths"]:
        path.update(**values)


def test_office_air_handlers_run_at_their_design_flows(office_text):
    project = parse_project(office_text)
    flows = solve_airflow(office_text, Conditions(293.15, 0, 0)).path_flows_kg_s[:, 0]
    supplies = [path for path in project.sections["paths"] if path.text("icon") == "128"]
    assert len(supplies) >= 15
    design = [path.real("flow") for path in supplies]
    assert min(design) > 0
    np.testing.assert_allclose(flows[[path.integer("number") - 1 for path in supplies]], design, rtol=1e-5)


def test_the_offices_own_carbon_dioxide_stays_out(office_text):
    result = run_transport(office_text, SOUTHERLY, [Injection(7, 0.0)], 600, [1, 144])
    assert not result.mass_fraction.any()


@pytest.mark.parametrize(
    ("shape", "moment", "share"),
    [(0, None, 0.2), (1, None, 0.4), (0, Moment(3, 12 * 3600), 0.6), (0, Moment(0, 10 * 3600), 1)],
)
def test_schedules_are_held(room, shape, moment, share):
    full = flow(room)
    room.add("day schedules", "2 0 1 0 weekend", "00:00:00 1", "24:00:00 1")
    room.add(
        "day schedules", f"4 {shape} 1 0 work", "00:00:00 0", "08:00:00 0.2", "12:00:00 0.6", "24:00:00 0"
    )
    throttle(room, schedule=room.add("week schedules", "1 0 week", "1 2 2 2 2 2 1 1 1 1 1 1"))
    if moment:
        prepare(room, moment)
    assert flow(room) == pytest.approx(share * full, rel=1e-5)
