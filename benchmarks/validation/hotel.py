"""The hotel's rooms, simulated with the settings that a study varies."""

from functools import cache
from pathlib import Path

import numpy as np

from plumetrace.building.loading import load_building
from plumetrace.building.model import Zone
from plumetrace.cfd.flow import Flow, solve_flow
from plumetrace.cfd.grid import make_grid
from plumetrace.cfd.tracer import tracer_response
from plumetrace.cfd.transport import DEFAULT_SCHEME, Scheme
from plumetrace.simulation.coupling import couple
from plumetrace.simulation.lattice import Lattice
from plumetrace.simulation.plan import Timeline
from plumetrace.simulation.planning import make_plan
from plumetrace.simulation.rooms import join_room
from plumetrace.simulation.simulator import Simulator, ZoneRun
from plumetrace.simulation.wall_points import wall_points

HOTEL_FILE = Path(__file__).parents[2] / "examples" / "hotel.yaml"
HOTEL = load_building(HOTEL_FILE)
PLAN = make_plan(HOTEL)
TIMES_S = np.array(HOTEL.sample_times_s)


@cache
def simulator(step_s: int = PLAN.timeline.step_s, two_way: bool = False) -> Simulator:
    """As far as the last sample."""
    timeline = Timeline(step_s=step_s, steps=round(TIMES_S[-1] / step_s))
    plan = PLAN.model_copy(update={"timeline": timeline, "two_way": two_way})
    return Simulator(HOTEL, plan, HOTEL.release_zones)


@cache
def room_flow(zone: Zone, cell_m: float = PLAN.cell_m) -> Flow:
    """At the one-way flows, with no limit on the number of cells."""
    room = join_room(HOTEL, zone, simulator().network().airflow).room
    flow = solve_flow(room, make_grid(room, cell_m, max_cells=10**6))
    if not flow.converged or flow.gust_factor != 1:
        raise RuntimeError(f"The flow in {zone.id} did not settle on {cell_m} m cells.")
    return flow


def run_on(
    zone: Zone, flow: Flow, scheme: Scheme = DEFAULT_SCHEME, step_s: int = PLAN.timeline.step_s
) -> ZoneRun:
    """The one-way coupled run on a given flow."""
    network, points = simulator(step_s).network(), np.array(sorted(wall_points(zone)))
    steps = network.timeline.steps
    response = tracer_response(flow, points, HOTEL.release.height_m, step_s, steps, scheme=scheme)
    coupled = couple(network, join_room(HOTEL, zone, network.airflow), response)
    return ZoneRun(Lattice.of(zone, flow.grid.inside), points, coupled, len(HOTEL.zones), flow, network)
