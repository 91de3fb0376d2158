"""From drawn rooms and openings to a CONTAM project."""

import math
from collections import Counter

from plumetrace.building.model import OUTSIDE, Level, Opening, Weather, Zone
from plumetrace.building.walls import walls_of
from plumetrace.contam import network
from plumetrace.contam.project import write_project

DISCHARGE_COEFFICIENT = 0.6
WIND_MODIFIER = 0.36  # (The wind's speed at the wall / its speed at the weather station)²
_PROFILE_STEP_DEG = 15  # Straight lines between these points stay within 0.03 of the formula.


def pressure_coefficient(angle_deg: float) -> float:
    """Swami and Chandra's, for a square low building, by the wind's angle from the outward normal."""
    angle = math.radians(abs((angle_deg + 180) % 360 - 180))
    sin_half, cos_half = math.sin(angle / 2), math.cos(angle / 2)
    return 0.6 * math.log(
        1.248 - 0.703 * sin_half - 1.175 * math.sin(angle) ** 2 + 0.769 * cos_half + 0.717 * cos_half**2
    )


def compile_project(
    weather: Weather, levels: tuple[Level, ...], zones: tuple[Zone, ...], openings: tuple[Opening, ...]
) -> str:
    project = network.new_project(weather.temperature_k, weather.wind_speed_m_s, weather.wind_from_deg)
    level_numbers = {
        level.name: network.add_level(project, level.elevation_m, level.height_m) for level in levels
    }
    # ContamX refuses rooms cut off from outside, unless one in each group has a fixed pressure.
    anchors = {min(group) for group in _sealed_groups(zones, openings)}
    for zone in zones:
        level = level_numbers[zone.level]
        network.add_zone(project, level, zone.volume_m3, weather.temperature_k, zone.number in anchors)
    angles = range(0, 361, _PROFILE_STEP_DEG)
    profile = network.add_wind_profile(project, [(angle, pressure_coefficient(angle)) for angle in angles])
    orifices: dict[float, int] = {}
    for opening in openings:
        area = math.prod(side for side in opening.size if side)
        if area not in orifices:
            orifices[area] = network.add_orifice(project, area, DISCHARGE_COEFFICIENT)
        room = zones[max(opening.nodes) - 1]
        path = network.add_path(
            project, opening.nodes, orifices[area], level_numbers[room.level], opening.centre[2]
        )
        if OUTSIDE in opening.nodes:
            walls = [wall for wall in walls_of(room) if opening.size[wall.axis] == 0]
            wall = min(walls, key=lambda wall: wall.distance(opening.centre[:2]))
            network.expose_to_wind(project, path, profile, WIND_MODIFIER, wall.azimuth_deg)
    return write_project(project)


def still_air_warnings(weather: Weather, zones: tuple[Zone, ...], openings: tuple[Opening, ...]) -> list[str]:
    """Only wind moves the air of a drawn building, and only through rooms with a way in and a way out."""
    if weather.wind_speed_m_s == 0:
        return ["There is no wind, so no air moves between the rooms."]
    sealed = {number for group in _sealed_groups(zones, openings) for number in group}
    counts = Counter(node for opening in openings for node in opening.nodes)
    cut_off = [zone.id for zone in zones if zone.number in sealed]
    dead_ends = [zone.id for zone in zones if zone.number not in sealed and counts[zone.number] == 1]
    return [
        f"No air flows through {', '.join(ids)}: {cause}. Gas released there stays there."
        for ids, cause in ((cut_off, "no opening leads outside"), (dead_ends, "a room needs two openings"))
        if ids
    ]


def _sealed_groups(zones: tuple[Zone, ...], openings: tuple[Opening, ...]) -> list[set[int]]:
    """The sets of zones that are joined to each other but not to outside."""
    neighbours: dict[int, set[int]] = {number: set() for number in range(len(zones) + 1)}
    for first, second in (opening.nodes for opening in openings):
        neighbours[first].add(second)
        neighbours[second].add(first)
    groups = []
    while neighbours:
        group, waiting = set(), {next(iter(neighbours))}
        while waiting:
            group.add(number := waiting.pop())
            waiting |= neighbours.pop(number) - group
        groups.append(group)
    return [group for group in groups if OUTSIDE not in group]
