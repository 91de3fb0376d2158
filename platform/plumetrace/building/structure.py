"""A building's rooms and airflow network, from either of the two ways to give them."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from plumetrace.building.compiling import compile_project, still_air_warnings
from plumetrace.building.document import Document
from plumetrace.building.files import read_text
from plumetrace.building.model import ZERO_CELSIUS_K, Level, Opening, Weather, Zone
from plumetrace.building.openings import place_openings
from plumetrace.building.rooms import draw_zones, stack_levels, zone_ids
from plumetrace.building.schema import BuildingFile, WeatherEntry
from plumetrace.building.weather import resolve_weather
from plumetrace.contam.engine import Conditions, solve_airflow
from plumetrace.contam.preparation import prepare
from plumetrace.contam.project import Project, write_project
from plumetrace.contam.reading import parse_project
from plumetrace.errors import InputError

_MAX_PROJECT_MB = 50


@dataclass(frozen=True)
class Structure:
    weather: Weather
    levels: tuple[Level, ...]
    zones: tuple[Zone, ...]
    openings: tuple[Opening, ...]
    project: str
    warnings: list[str]


def drawn_structure(document: Document, file: BuildingFile) -> Structure:
    try:
        weather = resolve_weather(file.weather)
    except InputError as error:
        raise document.error(("weather",), str(error)) from None
    levels = stack_levels(document, file)
    zones = draw_zones(document, file, levels)
    openings = place_openings(document, file, zones)
    project = compile_project(weather, levels, zones, openings)
    return Structure(weather, levels, zones, openings, project, still_air_warnings(weather, zones, openings))


def contam_structure(path: Path, given: WeatherEntry) -> Structure:
    """The project's steady weather fills in whatever is not given."""
    project = parse_project(read_text(path, _MAX_PROJECT_MB), str(path))
    warnings = prepare(project)
    steady = project.settings["steady weather"]
    own = {
        "temperature_c": round(steady.real("temperature") - ZERO_CELSIUS_K, 6),
        "wind_speed_m_s": steady.real("wind_speed"),
        "wind_from_deg": steady.real("wind_from"),
    }
    weather = resolve_weather(given.model_copy(update=own | given.model_dump(exclude_unset=True)))
    text = write_project(project)
    try:  # Only the engine can judge the rest of the project, and only here is its file known.
        airflow = solve_airflow(
            text, Conditions(weather.temperature_k, weather.wind_speed_m_s, weather.wind_from_deg)
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not project.sections["ducts"] and abs(airflow.path_flows_kg_s).max(initial=0) < 1e-6:
        warnings.append(
            "No air moves in this weather. Give a wind or an outdoor temperature under 'weather'."
        )
    levels = _levels(project)
    return Structure(weather, levels, _zones(project, levels), (), text, warnings)


def _distinct(names: list[str], numbers: list[str]) -> list[str]:
    """Projects written by scripts can repeat names where ContamW would not."""
    uses = Counter(names)
    return [
        name if uses[name] == 1 else f"{name}#{number}" for name, number in zip(names, numbers, strict=True)
    ]


def _levels(project: Project) -> tuple[Level, ...]:
    records = project.sections["levels"]
    names = _distinct([level.text("name") for level in records], [level.text("number") for level in records])
    return tuple(
        Level(name=name, elevation_m=level.real("elevation"), height_m=level.real("height"))
        for name, level in zip(names, records, strict=True)
    )


def _zones(project: Project, levels: tuple[Level, ...]) -> tuple[Zone, ...]:
    rooms = project.rooms
    on_level = [levels[room.integer("level") - 1].name for room in rooms]
    ids = zone_ids(on_level, [room.text("name") for room in rooms])
    ids = _distinct(ids, [room.text("number") for room in rooms])
    return tuple(
        Zone(
            id=zone_id,
            number=room.integer("number"),
            level=level,
            volume_m3=room.real("volume"),
            can_release=True,
        )
        for zone_id, level, room in zip(ids, on_level, rooms, strict=True)
    )
