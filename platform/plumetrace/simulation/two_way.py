"""Two-way coupling: the room's pressures at its openings go back to ContamX until the flows agree."""

from dataclasses import dataclass, replace

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building, Opening, Zone
from plumetrace.cfd.flow import Flow, solve_flow
from plumetrace.cfd.pressures import vent_pressure
from plumetrace.cfd.room import Vent
from plumetrace.contam.engine import Airflow, solve_airflow
from plumetrace.contam.network import add_orifice, add_path, add_zone
from plumetrace.contam.project import Project, write_project
from plumetrace.contam.reading import parse_project
from plumetrace.simulation.network import Network, simulate_network
from plumetrace.simulation.rooms import join_room, neighbours

AGREED_SHARE = 1e-3  # Of the flow through the room's openings.
MOST_ROUNDS = 20
_GAS_CONSTANT_J_KG_K = 287.055
_WARMER_K = 0.5
_SHAFT_VOLUME_M3 = 1e-3
_LINK_AREAS = 50  # A link this many times wider than its opening takes 0.04% of the pressure drop.


@dataclass(frozen=True)
class Agreement:
    network: Network
    flow: Flow
    rounds: int
    reached: bool


def agree(building: Building, zone: Zone, network: Network, flow: Flow) -> Agreement:
    """From the one-way `network` and the room's `flow` in it, the pair that agree with each other."""
    openings = _pressure_driven(building, zone)
    rows = [opening.path - 1 for opening in openings]
    airflow, shifted = network.airflow, building.project
    pressures_pa = np.zeros(len(openings))
    relaxation, last_change, rounds, reached = 1.0, np.inf, 0, False
    while not reached and rounds < MOST_ROUNDS:
        rounds += 1
        pressures_pa += relaxation * (opening_pressures(zone, openings, airflow, flow) - pressures_pa)
        shifted = with_pressures(
            building, zone, network.airflow, dict(zip(openings, pressures_pa, strict=True))
        )
        before = airflow.path_flows_kg_s[rows]
        airflow = without_shafts(solve_airflow(shifted, network.weather), network.airflow)
        flow = solve_flow(join_room(building, zone, airflow).room, flow.grid, flow)
        change = abs(airflow.path_flows_kg_s[rows] - before).sum() / relaxation
        reached = bool(change <= AGREED_SHARE * abs(before).sum() + 1e-8)
        # A wide opening answers a small pressure with a large flow, and overshoots.
        if change > 0.7 * last_change:
            relaxation = max(relaxation / 2, 1 / 8)
        last_change = change
    sources = sorted({zone.number, *neighbours(building, zone)})
    agreed = simulate_network(shifted, network.weather, network.timeline, sources)
    reads = agreed.reads[:, : len(airflow.zone_air_kg)]
    return Agreement(replace(agreed, airflow=airflow, reads=reads), flow, rounds, reached)


def opening_pressures(zone: Zone, openings: list[Opening], airflow: Airflow, flow: Flow) -> Floats:
    """[opening]: in Pa above the room's mean, which is the one pressure that ContamX gives a zone."""
    density = airflow.zone_density_kg_m3[zone.number - 1]
    pressures = []
    for opening in openings:
        inward = 1 if opening.nodes[1] == zone.number else -1
        inflow_m3_s = inward * airflow.path_flows_kg_s[opening.path - 1].sum() / density
        pressures.append(density * vent_pressure(flow, Vent(opening.centre, opening.size, inflow_m3_s)))
    return np.array(pressures)


def with_pressures(
    building: Building, zone: Zone, airflow: Airflow, pressures_pa: dict[Opening, float]
) -> str:
    """The building's project, with that much more pressure on the zone's side of each opening."""
    project = parse_project(building.project)
    for opening, pressure_pa in pressures_pa.items():
        _add_shafts(project, zone.number, airflow.zone_density_kg_m3[zone.number - 1], opening, pressure_pa)
    return write_project(project)


def without_shafts(airflow: Airflow, original: Airflow) -> Airflow:
    """The airflow of a project from `with_pressures`, on the original's paths and zones."""
    return replace(original, path_flows_kg_s=airflow.path_flows_kg_s[: len(original.path_nodes)])


def _pressure_driven(building: Building, zone: Zone) -> list[Opening]:
    """Without air handlers' vents, whose flows are fixed, and openings that buoyancy drives both ways."""
    sections = parse_project(building.project).sections
    found = []
    for opening in building.openings:
        path = sections["paths"][opening.path - 1]
        if zone.number in opening.nodes and not path.integer("handler"):
            kind = sections["flow elements"][path.integer("element") - 1].text("kind")
            if not kind.startswith("dor_"):
                found.append(opening)
    return found


def _add_shafts(project: Project, number: int, density: float, opening: Opening, pressure_pa: float) -> None:
    """Lead the opening's air up one shaft and down another, so that their stack pressure is `pressure_pa`.

    ContamX takes a given pressure only on outside paths that have no wind profile. This works on any path.
    """
    path = project.sections["paths"][opening.path - 1]
    level, height_m = path.integer("level"), path.real("height")
    room_k = project.settings["steady weather"].real("pressure") / (_GAS_CONSTANT_J_KG_K * density)
    first_k = room_k + (_WARMER_K if pressure_pa > 0 else -_WARMER_K)
    stack_pa_m = density * (1 - room_k / first_k) * project.settings["constants"].real("gravity")
    first, second = (add_zone(project, level, _SHAFT_VOLUME_M3, k, False) for k in (first_k, room_k))
    link = add_orifice(project, _LINK_AREAS * Vent(opening.centre, opening.size, 0).area_m2, 0.6)
    add_path(project, (number, first), link, level, height_m)
    add_path(project, (first, second), link, level, height_m + pressure_pa / stack_pa_m)
    path.update(**{"from" if path.integer("from") == number else "to": second})
