"""Two-way coupling: the room's pressures at its openings go back to ContamX until the flows agree."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from plumetrace.building.model import Building, Port, Zone
from plumetrace.cfd.flow import Flow, solve_flow
from plumetrace.cfd.pressures import vent_pressure
from plumetrace.cfd.room import Vent
from plumetrace.contam.engine import Airflow, solve_airflow
from plumetrace.contam.network import add_orifice, add_path, add_zone
from plumetrace.contam.project import write_project
from plumetrace.contam.reading import parse_project
from plumetrace.simulation.network import Network, simulate_network
from plumetrace.simulation.rooms import join_room, neighbours, ports

AGREED_SHARE = 2e-3  # Of the flow through the room.
MOST_ROUNDS = 20
_AIR_J_KG_K = 287.055
_WARMER_K = 0.5
_SHAFT_M3 = 1e-5
_LINK_M_S = 0.005  # The most that air moves between the shafts, at which it loses 0.00003 Pa.


@dataclass(frozen=True)
class Agreement:
    network: Network
    flow: Flow
    rounds: int
    reached: bool


def agree(building: Building, zone: Zone, network: Network, flow: Flow) -> Agreement:
    """From the one-way `network` and the room's `flow` in it, the pair that agree with each other."""
    by_path = _pressure_driven(building, zone)
    if not by_path:
        return Agreement(network, flow, 0, reached=True)
    rows = [path - 1 for path in by_path]
    airflow, pressures_pa = network.airflow, np.zeros(len(by_path))
    relaxation, last_change, rounds, reached = 1.0, np.inf, 0, False
    while not reached and rounds < MOST_ROUNDS:
        rounds += 1
        felt_pa = [
            sum(port_pressure_pa(port, airflow, flow) * port.share for port in path)
            for path in by_path.values()
        ]
        pressures_pa += relaxation * (felt_pa - pressures_pa)
        shifted = with_pressures(
            building.project, zone, airflow, dict(zip(by_path, pressures_pa, strict=True))
        )
        before = airflow.path_flows_kg_s[rows]
        airflow = _without_shafts(solve_airflow(shifted, network.weather), airflow)
        flow = solve_flow(join_room(building, zone, airflow).room, flow.grid, flow)
        change = abs(airflow.path_flows_kg_s[rows] - before).sum() / relaxation
        reached = bool(change <= AGREED_SHARE * airflow.entering_kg_s[zone.number - 1] + 1e-8)
        # A wide opening answers a small pressure with a large flow, and overshoots.
        if change > 0.7 * last_change:
            relaxation = max(relaxation / 2, 1 / 8)
        last_change = change
    sources = sorted({zone.number, *neighbours(building, zone)})
    agreed = simulate_network(shifted, network.weather, network.timeline, sources)
    reads = agreed.reads[:, : len(airflow.zone_air_kg)]
    return Agreement(replace(agreed, airflow=airflow, reads=reads), flow, rounds, reached)


def port_pressure_pa(port: Port, airflow: Airflow, flow: Flow) -> float:
    """Above the room's mean, which is the one pressure that ContamX gives a zone."""
    density = airflow.zone_density_kg_m3[port.zone - 1]
    inward = 1 if airflow.path_nodes[port.path - 1, 1] == port.zone else -1
    inflow_m3_s = inward * port.share * airflow.path_flows_kg_s[port.path - 1].sum() / density
    return density * vent_pressure(flow, Vent(port.centre, port.size, inflow_m3_s))


def with_pressures(text: str, zone: Zone, airflow: Airflow, pressures_pa: dict[int, float]) -> str:
    """The project, with that much more pressure on the zone's side of each numbered path.

    ContamX takes a given pressure only on outside paths that have no wind profile. So each path's air is led
    up one tiny shaft and down another, at temperatures whose stack effect is the pressure wanted.
    """
    project = parse_project(text)
    density, entering_kg_s = (
        values[zone.number - 1] for values in (airflow.zone_density_kg_m3, airflow.entering_kg_s)
    )
    room_k = project.settings["steady weather"].real("pressure") / (_AIR_J_KG_K * density)
    gravity = project.settings["constants"].real("gravity")
    link = add_orifice(project, max(entering_kg_s / density / _LINK_M_S, 1e-3), 1.0)
    for number, pressure_pa in pressures_pa.items():
        path = project.sections["paths"][number - 1]
        level, height_m = path.integer("level"), path.real("height")
        first_k = room_k + math.copysign(_WARMER_K, pressure_pa)
        rise_m = pressure_pa / (density * (1 - room_k / first_k) * gravity)
        first, second = (
            add_zone(project, level, _SHAFT_M3, k, fixed_pressure=False) for k in (first_k, room_k)
        )
        add_path(project, (zone.number, first), link, level, height_m)
        add_path(project, (first, second), link, level, height_m + rise_m)
        path.update(**{"from" if path.integer("from") == zone.number else "to": second})
    return write_project(project)


def _without_shafts(airflow: Airflow, original: Airflow) -> Airflow:
    flows = airflow.path_flows_kg_s[: len(original.path_nodes)]
    return replace(original, path_flows_kg_s=flows, duct_flows_kg_s=airflow.duct_flows_kg_s)


def _pressure_driven(building: Building, zone: Zone) -> dict[int, list[Port]]:
    """By path. Fans and air handlers set their own flows, and a shaft would stop a doorway's exchange."""
    sections, found = parse_project(building.project).sections, defaultdict(list)
    for port in ports(building, zone):
        element = sections["paths"][port.path - 1].integer("element")
        if element and not sections["flow elements"][element - 1].text("kind").startswith(("fan_", "dor_")):
            found[port.path].append(port)
    return found
