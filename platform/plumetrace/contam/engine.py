"""Airflow and transport between zones, by NIST's ContamX."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.contam.preparation import prepare
from plumetrace.contam.process import NotConvergedError, run_child
from plumetrace.contam.project import Project, shorten_names, write_project
from plumetrace.contam.reading import parse_project
from plumetrace.contam.settings import PATIENT, STANDARD_DENSITY_KG_M3, TIGHT, USUAL, configure_run
from plumetrace.contam.settling import settle_controls
from plumetrace.errors import InputError

_AIR_J_KG_K = 287.055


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
    outdoor_density_kg_m3: float = STANDARD_DENSITY_KG_M3
    # [terminal or leak]: the zone that it opens into, with 0 for outside, and its flow into that zone
    duct_zones: Ints = field(default_factory=lambda: np.zeros(0, int))
    duct_flows_kg_s: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def entering_kg_s(self) -> Floats:
        """[zone]: all the air that flows in, from outdoors, other zones and ducts."""
        return self._totals(sign=1)[1:]

    @property
    def outdoor_air_kg_s(self) -> float:
        """The flow from outside into the building, through paths and ducts."""
        return float(self._totals(sign=-1)[0])

    def _totals(self, sign: int) -> Floats:
        """[zone number]: the flows in, or out for a negative sign."""
        starts, ends = self.path_nodes.T
        nodes = np.concatenate([ends.repeat(2), starts.repeat(2), self.duct_zones])
        inward = np.concatenate(
            [self.path_flows_kg_s, -self.path_flows_kg_s, self.duct_flows_kg_s], axis=None
        )
        return np.bincount(nodes, (sign * inward).clip(min=0), len(self.zone_air_kg) + 1).astype(float)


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


def settle(project: Project, conditions: Conditions) -> list[str]:
    """Hold a prepared project's feedback controls where they settle in that weather. Returns warnings."""
    return settle_controls(project, _weather(project, conditions))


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
    zones, paths = len(model.sections["zones"]), len(model.sections["paths"])
    _check_request(conditions, injections, step_s, read_steps, zones)
    settle(model, conditions)
    shorten_names(model)
    reads, read_order = np.unique(np.asarray(read_steps, dtype=int), return_inverse=True)
    steps = int(reads.max(initial=1))
    weather = _weather(model, conditions)
    request = {
        **weather,
        "zones": zones,
        "steps": steps,
        "read_steps": reads.tolist(),
        "injections": [(int(i.zone), float(i.kg_per_step), int(i.steps)) for i in injections],
    }
    tracers = len(injections) + 1  # The child weighs the zones' air with the last.
    timeout_s = 30 + 2e-5 * steps * tracers * (zones + paths)  # Over fifty times what a run takes.
    for solver in (TIGHT, USUAL, PATIENT):
        configure_run(model, int(step_s), steps, solver)
        try:
            numbers = run_child(write_project(model, tracers), request, timeout_s)
            break
        except NotConvergedError:
            if solver == PATIENT:
                raise

    sizes = [zones, len(reads) * len(injections) * zones, 2 * paths]
    if numbers.size < sum(sizes) or not np.isfinite(numbers).all() or not (numbers[:zones] > 0).all():
        raise InputError("ContamX gave no valid result. Check that the project runs in ContamW.")
    inverse_air, fractions, flows, ducts = np.split(numbers, np.cumsum(sizes))
    fractions = fractions.reshape(len(reads), len(injections), zones)[read_order]
    airflow = _airflow(model, conditions, flows, ducts.reshape(-1, 3), 1 / inverse_air)
    return Transport(airflow, np.ascontiguousarray(fractions.transpose(1, 2, 0)))


def _weather(model: Project, conditions: Conditions) -> dict[str, float]:
    return {
        "temperature_k": float(conditions.temperature_k),
        "pressure_pa": model.settings["steady weather"].real("pressure"),
        "wind_speed_m_s": float(conditions.wind_speed_m_s),
        "wind_from_deg": float(conditions.wind_from_deg) % 360,
    }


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


def _airflow(model: Project, conditions: Conditions, flows: Floats, ducts: Floats, air_kg: Floats) -> Airflow:
    nodes = np.array(
        [(path.integer("from"), path.integer("to")) for path in model.sections["paths"]], dtype=int
    )
    volumes = np.array([zone.real("volume") for zone in model.sections["zones"]])
    junctions = model.sections["junctions"]
    opened = [junctions[at - 1].integer("zone") if at else zone for at, zone in ducts[:, :2].astype(int)]
    return Airflow(
        path_flows_kg_s=flows.reshape(-1, 2),
        path_nodes=nodes.reshape(-1, 2).clip(min=0),
        zone_air_kg=air_kg,
        zone_density_kg_m3=air_kg / volumes,
        outdoor_density_kg_m3=model.settings["steady weather"].real("pressure")
        / (_AIR_J_KG_K * conditions.temperature_k),
        duct_zones=np.array(opened, int).clip(min=0),
        duct_flows_kg_s=ducts[:, 2],
    )
