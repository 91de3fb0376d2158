"""Writing a new CONTAM project, piece by piece."""

import math
from collections.abc import Sequence

from plumetrace.contam.layout import AMBIENT, FILES, SECTIONS, VARIABLE_CONCENTRATION, VARIABLE_PRESSURE, WIND
from plumetrace.contam.project import Project
from plumetrace.contam.settings import configure_run

_TRANSITION_REYNOLDS = 30  # CONTAM's default: below it, an orifice's flow is laminar.


def new_project(temperature_k: float, wind_speed_m_s: float, wind_from_deg: float) -> Project:
    """An empty project at sea level, with that steady weather."""
    project = Project("The generated project", {}, {name: [] for name, layout in SECTIONS.items() if layout})
    project.set("sketchpad", f"58 66 0 0 {temperature_k} 2 0 10 0 0.6 0.28")
    project.set("scale", "1 0 56 1 0 0")
    for name in ("steady weather", "wind test"):
        project.set(name, f"{temperature_k} 101325 {wind_speed_m_s} {wind_from_deg} 0 1 2 0 0 1")
    for name in FILES:
        project.set(f"{name} file", "null")
    project.set("WPC description", "none")
    project.set("WPC origin", "0 0 0 0 0")
    project.set("WPC use", "0.01 0.01 00:00:00 1/1 1/1 0 0 0")
    project.set("location", "40 -90 -6 0 283.15 2 0")
    project.set("density", "0 0.75 20 1 0 0 0")
    project.set("constants", "1.2041 9.8055")
    configure_run(project, step_s=60, steps=1)
    return project


def _next_name(project: Project, section: str) -> str:
    return f"{section[0]}{len(project.sections[section]) + 1}"


def add_level(project: Project, elevation_m: float, height_m: float) -> int:
    return project.add("levels", f"{elevation_m} {height_m} 0 0 0 {_next_name(project, 'levels')}")


def add_zone(
    project: Project, level: int, volume_m3: float, temperature_k: float, fixed_pressure: bool
) -> int:
    flags = VARIABLE_CONCENTRATION | (0 if fixed_pressure else VARIABLE_PRESSURE)
    name = _next_name(project, "zones")
    return project.add(
        "zones", f"{flags} 0 0 0 {level} 0 {volume_m3} {temperature_k} 0 {name} -1 0 2 0 0 0 0 0"
    )


def add_wind_profile(project: Project, points: Sequence[tuple[float, float]]) -> int:
    """Pressure coefficients by angle, from 0 to 360 degrees, joined by straight lines."""
    head = f"{len(points)} 1 {_next_name(project, 'wind profiles')}"
    return project.add("wind profiles", head, *(f"{angle} {coefficient}" for angle, coefficient in points))


def add_orifice(project: Project, area_m2: float, discharge: float) -> int:
    diameter = math.sqrt(4 * area_m2 / math.pi)
    turbulent = discharge * area_m2 * math.sqrt(2)
    laminar = turbulent**2 * diameter / (_TRANSITION_REYNOLDS * area_m2)
    data = f"{laminar} {turbulent} 0.5 {area_m2} {diameter} {discharge} {_TRANSITION_REYNOLDS} 0 0"
    return project.add("flow elements", f"23 plr_orfc {_next_name(project, 'flow elements')}", data)


def add_path(project: Project, nodes: tuple[int, int], element: int, level: int, height_m: float) -> int:
    """Join two zones, by number with 0 for outside, at a height above the level's floor."""
    start, end = (node or AMBIENT for node in nodes)
    return project.add(
        "paths",
        f"0 {start} {end} {element} 0 0 0 0 0 {level} 0 0 {height_m} 1 0 0 -1 0 0 0 23 1 -1 0 0 0 0 0 0",
    )


def expose_to_wind(project: Project, path: int, profile: int, modifier: float, azimuth_deg: float) -> None:
    """The azimuth is that of the wall's outward normal, clockwise from north."""
    project.sections["paths"][path - 1].update(
        flags=WIND, wind=profile, wind_modifier=modifier, azimuth=azimuth_deg
    )
