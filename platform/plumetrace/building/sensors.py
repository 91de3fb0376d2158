"""Placing a building file's sensors."""

from plumetrace.building.document import Document
from plumetrace.building.model import Sensor, Zone
from plumetrace.building.rooms import named_zone, refuse_repeats
from plumetrace.building.schema import BuildingFile

_TIME_COLUMN = "time_s"


def place_sensors(
    document: Document, file: BuildingFile, zones: tuple[Zone, ...], background_ppm: float
) -> tuple[tuple[Sensor, ...], list[str]]:
    """The sensors, and warnings."""
    defaults = {
        "noise": file.sensor_noise,
        "background_ppm": background_ppm,
    } | file.sensor_defaults.model_dump()
    if file.sensors is None:
        placed = tuple(Sensor.model_validate(defaults | {"name": zone.id, "zone": zone.id}) for zone in zones)
        _check_range(document, ("sensor_defaults", "ceiling_ppm"), placed[0])
        return placed, []
    refuse_repeats(document, "sensors", [entry.name for entry in file.sensors])
    sensors, warnings = [], []
    for index, entry in enumerate(file.sensors):
        if entry.name == _TIME_COLUMN:
            raise document.error(
                ("sensors", index, "name"), f"{_TIME_COLUMN!r} names the readings' times. Rename it."
            )
        zone = named_zone(document, ("sensors", index, "zone"), zones, entry.zone)
        at, shape = entry.at, zone.shape
        if at and not shape:
            warnings.append(
                f"Sensor {entry.name!r} reads the average of {zone.id!r}, which has no shape for CFD."
            )
            at = None
        if at and shape and not (shape.contains(*at[:2]) and 0 <= at[2] <= shape.height_m):
            west, south, east, north = shape.bounds
            raise document.error(
                ("sensors", index, "at"),
                f"sensor {entry.name!r} is not in {zone.id!r}. Keep x from {west:.10g} to {east:.10g}, "
                f"y from {south:.10g} to {north:.10g}, and z from 0 to {shape.height_m:g} above the floor.",
            )
        own = entry.model_dump(exclude_unset=True, exclude_none=True)
        sensors.append(Sensor.model_validate(defaults | own | {"zone": zone.id, "at": at}))
        _check_range(document, ("sensors", index), sensors[-1])
    return tuple(sensors), warnings


def _check_range(document: Document, place: tuple[str | int, ...], sensor: Sensor) -> None:
    lowest = max(sensor.background_ppm, sensor.detection_limit_ppm or 0)
    if sensor.ceiling_ppm is not None and sensor.ceiling_ppm <= lowest:
        raise document.error(
            place, f"'ceiling_ppm' must be above the background and the detection limit, {lowest:g} ppm."
        )
