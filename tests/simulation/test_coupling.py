from dataclasses import replace

import numpy as np
import pytest

from plumetrace.building.loading import load_building
from plumetrace.building.model import OUTSIDE
from plumetrace.cfd.grid import make_grid
from plumetrace.cfd.tracer import well_mixed_response
from plumetrace.contam.engine import Injection, run_transport
from plumetrace.simulation.coupling import couple
from plumetrace.simulation.planning import conditions, make_plan
from plumetrace.simulation.rooms import join_room
from plumetrace.simulation.simulator import Simulator

RATE_KG_S, DURATION_S = 2e-4, 300


@pytest.fixture(scope="module")
def hotel(examples):
    building = load_building(examples / "hotel.yaml")
    return Simulator(building, make_plan(building), building.release_zones)


def released(coupled, times_s):
    return RATE_KG_S * (coupled.step_response(times_s) - coupled.step_response(times_s - DURATION_S))


@pytest.mark.parametrize("name", ["mechanical", "banquet", "storage", "guest-102"])
def test_a_well_mixed_room_gives_plain_contamx(hotel, name):
    building, timeline, network = hotel.building, hotel.plan.timeline, hotel.network()
    zone, times_s = building.zone(name), np.array(building.sample_times_s)
    joined = join_room(building, zone, network.airflow)
    room = well_mixed_response(joined.room, make_grid(joined.room, 2.0), 0, timeline.step_s, timeline.steps)
    ours = released(couple(network, joined, room), times_s)[0, 0, : len(building.zones)]

    source = Injection(zone.number, RATE_KG_S * timeline.step_s, DURATION_S // timeline.step_s)
    reads = (times_s / timeline.step_s).astype(int).tolist()
    plain = run_transport(building.project, conditions(building), [source], timeline.step_s, reads)
    np.testing.assert_allclose(ours, plain.mass_fraction[0], rtol=0.01, atol=1e-5 * ours.max())


@pytest.mark.parametrize("name", ["mechanical", "storage", "front-office"])
def test_released_mass_is_indoors_or_exhausted(hotel, name):
    building, step_s, network = hotel.building, hotel.plan.timeline.step_s, hotel.network()
    zone, airflow = building.zone(name), network.airflow
    run, joined = hotel.run(zone, network), join_room(building, zone, network.airflow)
    times_s = np.arange(step_s, 901, step_s, dtype=float)
    some_sources = replace(run.coupled, in_room=run.coupled.in_room[::7, ::4])
    fractions = released(some_sources, times_s)  # [x, y, channel, time]

    leaving_kg_s = np.zeros(fractions.shape[2])
    for (start, end), flow in zip(airflow.path_nodes, airflow.path_flows_kg_s.sum(axis=1), strict=True):
        upstream, downstream = (start, end) if flow > 0 else (end, start)
        if downstream == OUTSIDE and upstream != zone.number:
            leaving_kg_s[upstream - 1] += abs(flow)
    for vent, (opening, beyond) in enumerate(zip(joined.room.vents, joined.neighbours, strict=True)):
        if beyond == OUTSIDE:
            leaving_kg_s[vent - len(joined.neighbours)] = max(-opening.inflow_m3_s, 0) * joined.density_kg_m3
    exhausted = step_s * np.einsum("xyct,c->xyt", fractions, leaving_kg_s).cumsum(axis=-1)
    indoors = np.einsum("xyct,c->xyt", fractions[:, :, : len(airflow.zone_air_kg)], airflow.zone_air_kg)

    assert exhausted[..., -1].min() > 0
    np.testing.assert_allclose(
        (indoors + exhausted) / (RATE_KG_S * times_s.clip(max=DURATION_S)), 1, atol=0.005
    )


def test_gas_that_leaves_a_room_can_come_back(shared):
    """The office recirculates air. Its core, cut out as a stirred room, must give ContamX's own answer."""
    from plumetrace.cfd.room import Room, Vent
    from plumetrace.simulation.network import simulate_network
    from plumetrace.simulation.planning import timeline_for
    from plumetrace.simulation.rooms import JoinedRoom

    building, timeline = load_building(shared / "contam" / "Office_Medium.prj"), timeline_for(1800)
    network = simulate_network(building.project, conditions(building), timeline, range(1, 46))
    core, airflow = building.zone(22), network.airflow
    density, vents, beyond = airflow.zone_density_kg_m3[21], [], []
    for (start, end), flows in zip(airflow.path_nodes, airflow.path_flows_kg_s, strict=True):
        for flow in flows[(flows != 0) & (core.number in (start, end))]:
            vents.append(Vent((0, 5, 1), (0, 1, 1), (flow if end == core.number else -flow) / density))
            beyond.append(start if end == core.number else end)
    room = Room(((0, 0, core.volume_m3 / 30, 10),), 3, tuple(vents))
    stirred = well_mixed_response(room, make_grid(room, 20.0), 0, timeline.step_s, timeline.steps)
    coupled = couple(network, JoinedRoom(core.number, room, density, tuple(beyond)), stirred)

    ours = coupled.step_response(np.array([1800.0]))[0, 0, :45, 0]
    expected = network.pulse([core.number])[0].sum(axis=-1) * timeline.step_s
    without_return = stirred.from_source[len(vents), 0, 0].sum() * timeline.step_s / density
    assert expected[21] > 1.2 * without_return
    np.testing.assert_allclose(ours, expected, rtol=0.01, atol=1e-5 * expected.max())
