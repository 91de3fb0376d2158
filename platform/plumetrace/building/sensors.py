"""Placing a building file's sensors."""

from plumetrace.building.document import Document
from plumetrace.building.model import Sensor, Zone, find_zone
from plumetrace.building.rooms import refuse_repeats
from plumetrace.building.schema import BuildingFile
from plumetrace.errors import InputError

_TIME_COLUMN = "time_s"


def place_sensors(
    document: Document, file: BuildingFile, zones: tuple[Zone, ...]
) -> tuple[tuple[Sensor, ...], list[str]]:
    """The sensors, and warnings."""
    if file.sensors is None:
        return tuple(Sensor(name=zone.id, zone=zone.id, noise=file.sensor_noise) for zone in zones), []
    refuse_repeats(document, "sensors", [entry.name for entry in file.sensors])
    sensors, warnings = [], []
    for index, entry in enumerate(file.sensors):
        if entry.name == _TIME_COLUMN:
            raise document.error(
                ("sensors", index, "name"), f"{_TIME_COLUMN!r} names the readings' times. Rename it."
            )
        try:
            zone = find_zone(zones, entry.zone)
        except InputError as error:
            raise document.error(("sensors", index, "zone"), str(error)) from None
        at, shape = entry.at, zone.shape
        if at and not shape:
            warnings.append(f"Sensor {entry.name!r} reads the average of {zone.id!r}, which has no shape.")
            at = None
        if at and shape and not (shape.contains(*at[:2]) and 0 <= at[2] <= shape.height_m):
            west, south, east, north = shape.bounds
            raise document.error(
                ("sensors", index, "at"),
                f"sensor {entry.name!r} is not in {zone.id!r}. Keep x from {west:.10g} to {east:.10g}, "
                f"y from {south:.10g} to {north:.10g}, and z from 0 to {shape.height_m:g} above the floor.",
            )
        sensors.append(Sensor(name=entry.name, zone=zone.id, at=at, noise=entry.noise or file.sensor_noise))
    return tuple(sensors), warnings
