import numpy as np
import pytest

from plumetrace.contam import network
from plumetrace.contam.engine import Conditions, Injection, run_transport, solve_airflow
from plumetrace.contam.project import write_project
from plumetrace.errors import InputError

SOUTHERLY = Conditions(293.15, 3, 180)
DENSITY = 101325 / (287.055 * 293.15)
FLOW = DENSITY * 0.6 * 0.5 * 3 * np.sqrt(0.9 / 2)  # Two equal orifices share the wind's pressure.


def test_a_ventilated_room_matches_the_closed_form(room_text):
    airflow = solve_airflow(room_text, SOUTHERLY)
    np.testing.assert_allclose(airflow.path_flows_kg_s, [[FLOW, 0], [FLOW, 0]], rtol=1e-4)
    np.testing.assert_allclose(airflow.zone_density_kg_m3, DENSITY, rtol=1e-4)
    np.testing.assert_allclose(airflow.zone_air_kg, 60 * DENSITY, rtol=1e-4)
    assert airflow.path_nodes.tolist() == [[0, 1], [1, 0]]


def test_the_conditions_replace_the_projects_weather(room_text):
    airflow = solve_airflow(room_text, Conditions(293.15, 6, -360))
    np.testing.assert_allclose(airflow.path_flows_kg_s[:, 0], -2 * FLOW, rtol=1e-4)


def test_a_pulse_and_a_steady_release_match_the_closed_form(room_text):
    reads = np.array([30, 1, 5, 5])
    result = run_transport(room_text, SOUTHERLY, [Injection(1, 1e-15), Injection(1, 2.0, steps=30)], 7, reads)
    air, flow = result.airflow.zone_air_kg[0], result.airflow.path_flows_kg_s[1, 0]
    kept = 1 / (1 + 7 * flow / air)
    np.testing.assert_allclose(result.mass_fraction[0, 0], 1e-15 / air * kept**reads, rtol=1e-9)
    np.testing.assert_allclose(result.mass_fraction[1, 0], 2 / (7 * flow) * (1 - kept**reads), rtol=1e-9)


def test_a_run_can_pass_midnight_and_the_end_of_a_month(room_text):
    reads = np.array([24, 25, 24 * 33])
    result = run_transport(room_text, Conditions(293.15, 0.001, 180), [Injection(1, 1.0)], 3600, reads)
    air, flow = result.airflow.zone_air_kg[0], result.airflow.path_flows_kg_s[1, 0]
    assert flow > 0
    expected = (1 + 3600 * flow / air) ** -reads.astype(float) / air
    np.testing.assert_allclose(result.mass_fraction[0, 0], expected, rtol=1e-6)


def test_office_transport_matches_a_dense_implicit_euler(office_text):
    injections = [Injection(zone, 1.0) for zone in range(1, 46)]  # Six of these zones have no volume.
    result = run_transport(office_text, Conditions(278, 4, 100), injections, 10, [1, 60])
    airflow = result.airflow
    into = np.zeros((46, 46))  # [to, from], with outside first
    for (start, end), flows in zip(airflow.path_nodes, airflow.path_flows_kg_s, strict=True):
        into[end, start] += flows.clip(min=0).sum()
        into[start, end] -= flows.clip(max=0).sum()
    np.testing.assert_allclose(into.sum(axis=0), into.sum(axis=1), rtol=1e-6, atol=1e-8)
    air = np.diag(airflow.zone_air_kg)
    system = air + 10 * (np.diag(into.sum(axis=0)) - into)[1:, 1:]
    first = np.linalg.inv(system)
    last = np.linalg.matrix_power(first @ air, 59) @ first
    np.testing.assert_allclose(
        result.mass_fraction, np.stack([first.T, last.T], axis=-1), rtol=1e-9, atol=1e-18
    )


def test_long_and_accented_names_do_not_reach_the_engine(room):
    for section in ("zones", "levels", "flow elements"):
        room.sections[section][0].update(name="é" * 5000)
    assert solve_airflow(write_project(room), SOUTHERLY).path_flows_kg_s[0, 0] == pytest.approx(
        FLOW, rel=1e-4
    )


@pytest.mark.parametrize(
    ("injection", "step_s", "reads"),
    [
        (Injection(1, -1.0), 5, [1]),
        (Injection(1, float("nan")), 5, [1]),
        (Injection(2, 1.0), 5, [1]),
        (Injection(1, 1.0), 0.5, [1]),
        (Injection(1, 1.0), 5, [0]),
    ],
)
def test_requests_the_engine_would_ignore_are_refused(room_text, injection, step_s, reads):
    with pytest.raises(ValueError):
        run_transport(room_text, SOUTHERLY, [injection], step_s, reads)


def test_the_engines_complaint_becomes_the_message(room_text):
    with pytest.raises(InputError, match="Undefined Element Type: plr_zzzz"):
        solve_airflow(room_text.replace("plr_orfc", "plr_zzzz"), SOUTHERLY)


def test_a_zone_with_no_leak_is_named(room):
    network.add_zone(room, 1, 10, 293.15, fixed_pressure=False)
    with pytest.raises(InputError, match="links zone 2 to the outdoors"):
        solve_airflow(write_project(room), SOUTHERLY)
