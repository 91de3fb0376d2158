"""Airflow and transport between zones, by NIST's ContamX."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.contam.preparation import prepare
from plumetrace.contam.process import NotConvergedError, run_child
from plumetrace.contam.project import Project, shorten_names, write_project
from plumetrace.contam.reading import parse_project
from plumetrace.contam.settings import LOOSE, configure_run
from plumetrace.errors import InputError


@dataclass(frozen=True)
class Conditions:
    """The weather. The barometric pressure and the indoor temperatures are the project's."""

    temperature_k: float
    wind_speed_m_s: float
    wind_from_deg: float


@dataclass(frozen=True)
class Airflow:
    """Rows are CONTAM's numbers less one. Zones include those of the air handlers."""

    path_flows_kg_s: Floats  # [path, 2]: the two flows of a two-way opening, each positive from -> to
    path_nodes: Ints  # [path, 2]: from and to, as zone numbers with 0 for outside
    zone_air_kg: Floats  # [zone]
    zone_density_kg_m3: Floats  # [zone]


@dataclass(frozen=True)
class Injection:
    """Gas added to a zone before each of the first `steps` steps."""

    zone: int
    kg_per_step: float
    steps: int = 1


@dataclass(frozen=True)
class Transport:
    airflow: Airflow
    mass_fraction: Floats  # [injection, zone, read]


def solve_airflow(project: str, conditions: Conditions) -> Airflow:
    return run_transport(project, conditions, (), step_s=60, read_steps=()).airflow


def run_transport(
    project: str,
    conditions: Conditions,
    injections: Sequence[Injection],
    step_s: int,
    read_steps: Sequence[int],
) -> Transport:
    """Carry each injection, as a tracer of its own, on steady flows. Read n is the state after n steps."""
    model = parse_project(project)
    prepare(model)
    shorten_names(model)
    zones, paths = len(model.sections["zones"]), len(model.sections["paths"])
    _check_request(conditions, injections, step_s, read_steps, zones)
    reads, read_order = np.unique(np.asarray(read_steps, dtype=int), return_inverse=True)
    steps = int(reads.max(initial=1))
    configure_run(model, int(step_s), steps)
    weather = {
        "temperature_k": float(conditions.temperature_k),
        "pressure_pa": model.settings["steady weather"].real("pressure"),
        "wind_speed_m_s": float(conditions.wind_speed_m_s),
        "wind_from_deg": float(conditions.wind_from_deg) % 360,
    }
    request = {
        **weather,
        "zones": zones,
        "steps": steps,
        "read_steps": reads.tolist(),
        "injections": [(int(i.zone), float(i.kg_per_step), int(i.steps)) for i in injections],
    }
    tracers = len(injections) + 1  # The child weighs the zones' air with the last.
    timeout_s = 30 + 2e-5 * steps * tracers * (zones + paths)  # Over fifty times what a run takes.
    try:
        numbers = run_child(write_project(model, tracers), request, timeout_s)
    except NotConvergedError:
        configure_run(model, int(step_s), steps, LOOSE)
        numbers = run_child(write_project(model, tracers), request, timeout_s)

    sizes = [zones, len(reads) * len(injections) * zones, 2 * paths]
    if numbers.size != sum(sizes) or not np.isfinite(numbers).all() or not (numbers[:zones] > 0).all():
        raise InputError("ContamX gave no valid result. Check that the project runs in ContamW.")
    inverse_air, fractions, flows = np.split(numbers, np.cumsum(sizes)[:-1])
    fractions = fractions.reshape(len(reads), len(injections), zones)[read_order]
    return Transport(
        _airflow(model, flows, 1 / inverse_air), np.ascontiguousarray(fractions.transpose(1, 2, 0))
    )


def _check_request(
    conditions: Conditions,
    injections: Sequence[Injection],
    step_s: int,
    read_steps: Sequence[int],
    zones: int,
) -> None:
    """The engine ignores or misreads these without a word."""
    temperature, speed = conditions.temperature_k, conditions.wind_speed_m_s
    if not (temperature > 0 and speed >= 0 and math.isfinite(temperature + speed + conditions.wind_from_deg)):
        raise ValueError(f"impossible weather: {conditions}")
    if step_s != int(step_s) or not 1 <= step_s <= 3600:
        raise ValueError(f"the step must be a whole number of seconds from 1 to 3600, not {step_s}")
    if any(step < 1 or step != int(step) for step in read_steps):
        raise ValueError("read steps are whole numbers from 1")
    for injection in injections:
        if not (1 <= injection.zone <= zones and 0 <= injection.kg_per_step < math.inf):
            raise ValueError(f"{injection} needs a zone from 1 to {zones} and a mass that is not negative")


def _airflow(model: Project, flows: Floats, air_kg: Floats) -> Airflow:
    nodes = np.array(
        [(path.integer("from"), path.integer("to")) for path in model.sections["paths"]], dtype=int
    )
    volumes = np.array([zone.real("volume") for zone in model.sections["zones"]])
    return Airflow(flows.reshape(-1, 2), nodes.reshape(-1, 2).clip(min=0), air_kg, air_kg / volumes)
