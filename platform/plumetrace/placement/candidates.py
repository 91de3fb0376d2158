"""The sensors that could be added to a building."""

from collections import Counter
from itertools import count

from plumetrace.building.model import Building, Point, Sensor, Zone
from plumetrace.placement.proposal import Wishes
from plumetrace.simulation.wall_points import wall_points

_MAKE = ("noise", "gain_error", "lag_s", "detection_limit_ppm", "ceiling_ppm")


def candidates(building: Building, wishes: Wishes, with_ducts: bool = False) -> list[Sensor]:
    """One for each free place, of the building's commonest make, under a name that no other has."""
    kept = building.sensors if wishes.keep else ()
    places = {zone.id: _places(zone, wishes.walls) for zone in building.zones}
    if with_ducts:
        places |= {duct: [(duct, None)] for fan in building.fans for duct in fan.duct_zones}
    avoided = {zone if zone in places else building.zone(zone).id for zone in wishes.avoid}
    occupied = {(sensor.zone, sensor.at) for sensor in kept}
    makes = Counter(tuple(getattr(sensor, trait) for trait in _MAKE) for sensor in building.sensors)
    make = dict(zip(_MAKE, makes.most_common(1)[0][0], strict=True))
    # Logs are matched to sensors whatever the case.
    taken = {"time_s", *(name.casefold() for sensor in kept for name in (sensor.name, *sensor.columns))}
    return [
        Sensor(name=_claim(name, taken), zone=zone, at=at, background_ppm=building.background_ppm, **make)
        for zone, own in places.items()
        for name, at in own
        if zone not in avoided and (zone, at) not in occupied
    ]


def _places(zone: Zone, walls_only: bool) -> list[tuple[str, Point | None]]:
    # A room that cannot hold the source is always well mixed, so one place in it is like another.
    points = wall_points(zone) if zone.can_release else []
    on_walls = [(f"{zone.id}-wall-{number}", at) for number, at in enumerate(points, 1)]
    return [*([] if on_walls and walls_only else [(zone.id, None)]), *on_walls]


def _claim(wanted: str, taken: set[str]) -> str:
    names = (wanted if number == 1 else f"{wanted}-{number}" for number in count(1))
    name = next(name for name in names if name.casefold() not in taken)
    taken.add(name.casefold())
    return name
