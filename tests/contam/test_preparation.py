import numpy as np
import pytest

from plumetrace.contam.engine import Conditions, Injection, run_transport, solve_airflow
from plumetrace.contam.preparation import prepare
from plumetrace.contam.process import run_child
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


def test_office_flows_equal_the_originals_on_a_wednesday_at_ten(office_text):
    original = office_text
    for old, new in (
        ("0.000 1 2 0 0 1 ! steady", "0.000 4 2 0 0 1 ! steady"),
        ("Jan01 00:00:00  Jan01 00:00:00  Jan07", "Jan01 10:00:00  Jan01 10:00:00  Jan07"),
        ("    0             30", "    2             30"),
    ):
        assert old in original
        original = original.replace(old, new)
    weather = {"temperature_k": 278, "pressure_pa": 101325, "wind_speed_m_s": 4, "wind_from_deg": 100}
    numbers = run_child(
        original, {**weather, "zones": 45, "steps": 1, "read_steps": [], "injections": []}, 30
    )
    ours = solve_airflow(office_text, Conditions(278, 4, 100)).path_flows_kg_s
    np.testing.assert_allclose(ours, numbers[-560:].reshape(280, 2), rtol=1e-3, atol=1e-4)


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


def test_controls_that_set_flows_are_kept(room):
    full = flow(room)
    room.add("controls", "sns 1 0 0 0 0 unused", "0 1 0 0 1 1 0 0 0 0 0 CO2")
    room.add("controls", "set 2 0 0 0 0 a", "0.1")
    room.add("controls", "set 3 0 0 0 0 b", "0.2")
    throttle(room, control=room.add("controls", "sum 4 0 3 0 0 total", "2 2 3"))
    assert prepare(room) == []
    assert flow(room) == pytest.approx(0.3 * full, rel=1e-5)


def test_controls_that_follow_a_contaminant_are_detached_with_a_warning(room):
    full = flow(room)
    room.add("controls", "sns 1 0 0 0 0 co2", "0 1 0 0 1 1 0 0 0 0 0 CO2")
    throttle(room, control=room.add("controls", "mod 2 0 1 1 0 damper", "0 100"))
    (warning,) = prepare(room)
    assert "paths 1, 2" in warning
    assert flow(room) == pytest.approx(full)


def test_a_running_average_does_not_shut_its_damper(room):
    full = flow(room)
    room.add("controls", "set 1 0 0 0 0 open", "1")
    throttle(room, control=room.add("controls", "rav 2 0 1 1 0 smoothed", "600"))
    (warning,) = prepare(room)
    assert "running average" in warning
    assert flow(room) == pytest.approx(full)


def test_a_gas_filter_is_dropped_with_a_warning(room):
    throttle(room, filter=1)
    room.add("filter elements", "cef 1 0.1 100 0 0 carbon", "1", "CO2 0.5")
    (warning,) = prepare(room)
    assert "filters on paths 1, 2" in warning
    assert flow(room) > 0
