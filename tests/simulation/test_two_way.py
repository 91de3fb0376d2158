import numpy as np
import pytest

from plumetrace.building.loading import load_building
from plumetrace.cfd.flow import solve_flow
from plumetrace.cfd.grid import make_grid
from plumetrace.cfd.pressures import vent_pressure
from plumetrace.cfd.room import Room, Vent
from plumetrace.contam.engine import solve_airflow
from plumetrace.simulation.planning import conditions, make_plan
from plumetrace.simulation.simulator import Simulator
from plumetrace.simulation.two_way import with_pressures

# The flat's air passes a window, two doors and a window in series: its drop is this times ρ Q² / 2.
RESISTANCE = sum(1 / (0.6 * area_m2) ** 2 for area_m2 in (1, 2, 2, 1))


@pytest.fixture(scope="module")
def flat(flat_file):
    return load_building(flat_file)


def simulated(building, name, two_way, cell_m=None):
    zone = building.zone(name)
    simulator = Simulator(building, make_plan(building, cell_m, two_way), [zone])
    return simulator.run(zone, simulator.network())


def drop_pa(airflow):
    flow_kg_s = airflow.path_flows_kg_s[0].sum()
    return RESISTANCE * flow_kg_s**2 / (2 * airflow.zone_density_kg_m3[0])


@pytest.mark.parametrize(("window_pa", "door_pa"), [(0.2, 0), (0, 0.2), (-0.1, -0.3), (0.25, 0.25), (0, 0)])
def test_contamx_feels_a_given_pressure_as_the_orifice_law_says(flat, window_pa, door_pa):
    plain = solve_airflow(flat.project, conditions(flat))
    project = with_pressures(flat.project, flat.zone("bedroom"), plain, {1: window_pa, 2: door_pa})
    shifted = solve_airflow(project, conditions(flat))
    assert drop_pa(shifted) - drop_pa(plain) == pytest.approx(door_pa - window_pa, abs=0.003)


def test_a_widening_recovers_the_pressure_that_borda_and_carnot_give():
    """A jet that fills a duct gains v (V - v) of pressure, and brings v² / 2 to the far end."""
    inlet, outlet = Vent((0, 1, 1), (0, 1, 1), 1.0), Vent((12, 1, 1), (0, 2, 2), -1.0)
    room = Room(((0, 0, 12, 2),), 2, (inlet, outlet))
    flow, jet, mean = solve_flow(room, make_grid(room, 0.25)), 1.0, 0.25
    gained = vent_pressure(flow, outlet) - vent_pressure(flow, inlet)
    assert gained == pytest.approx(mean * (jet - mean) + mean**2 / 2, rel=0.15)


def test_the_agreed_flow_answers_the_rooms_own_pressures(flat):
    one_way, two_way = (simulated(flat, "bedroom", two_way) for two_way in (False, True))
    assert two_way.converged
    flow, airflow = two_way.flow, two_way.network.airflow
    density = airflow.zone_density_kg_m3[0]
    window_pa, door_pa = (density * vent_pressure(flow, vent) for vent in flow.room.vents)
    assert door_pa - window_pa > 0.02
    assert drop_pa(airflow) - drop_pa(one_way.network.airflow) == pytest.approx(door_pa - window_pa, rel=0.05)
    assert flow.inflows_m3_s[0] * density == pytest.approx(abs(airflow.path_flows_kg_s[0].sum()), rel=1e-3)


def test_gas_is_carried_by_the_agreed_flow(flat):
    """Downstream of a steady source, the mass fraction settles at its rate over the flow of air."""
    run = simulated(flat, "bedroom", two_way=True, cell_m=0.5)
    horizon_s = np.array([run.network.timeline.horizon_s])
    in_study = run.coupled.step_response(horizon_s, [flat.zone("study").number - 1])
    np.testing.assert_allclose(in_study * abs(run.network.airflow.path_flows_kg_s[0].sum()), 1, rtol=0.003)


def test_fans_keep_their_flows_in_a_ventilated_building(examples):
    clinic = load_building(examples / "clinic.yaml")
    one_way, two_way = (simulated(clinic, "waiting", two_way, cell_m=0.7) for two_way in (False, True))
    assert two_way.converged
    before, after = (run.network.airflow.entering_kg_s for run in (one_way, two_way))
    np.testing.assert_allclose(after, before, rtol=0.05)
    assert two_way.coupled.onward.shape == one_way.coupled.onward.shape


def test_flows_that_never_agree_are_reported(flat, monkeypatch):
    monkeypatch.setattr("plumetrace.simulation.two_way.MOST_ROUNDS", 1)
    run = simulated(flat, "bedroom", two_way=True, cell_m=0.5)
    assert run.flow.converged
    assert not run.converged
