"""A zone and its share of the building's airflow, as a room for the CFD."""

from dataclasses import dataclass

from plumetrace.building.model import OUTSIDE, Building, Opening, Zone
from plumetrace.cfd.room import Room, Vent
from plumetrace.contam.engine import Airflow


@dataclass(frozen=True)
class JoinedRoom:
    number: int
    room: Room
    density_kg_m3: float
    neighbours: tuple[int, ...]  # [vent]: the zone number beyond each vent


def neighbours(building: Building, zone: Zone) -> set[int]:
    """The numbers of the zones beyond the zone's openings."""
    return {node for opening in _openings(building, zone) for node in opening.nodes} - {OUTSIDE, zone.number}


def join_room(building: Building, zone: Zone, airflow: Airflow) -> JoinedRoom:
    assert zone.shape is not None
    density = float(airflow.zone_density_kg_m3[zone.number - 1])
    vents, beyond = [], []
    for opening in _openings(building, zone):
        inward = opening.nodes[1] == zone.number
        net_kg_s = float(airflow.path_flows_kg_s[opening.path - 1].sum())
        vents.append(Vent(opening.centre, opening.size, (net_kg_s if inward else -net_kg_s) / density))
        beyond.append(opening.nodes[0] if inward else opening.nodes[1])
    room = Room(zone.shape.boxes, zone.shape.height_m, tuple(vents))
    return JoinedRoom(zone.number, room, density, tuple(beyond))


def _openings(building: Building, zone: Zone) -> list[Opening]:
    return [opening for opening in building.openings if zone.number in opening.nodes]
