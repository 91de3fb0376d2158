"""The days that a building may have: how its doors stand, what its fans deliver, how warm its rooms are."""

import math
from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Bools, Floats
from plumetrace.building.drawn.project import DISCHARGE_COEFFICIENT
from plumetrace.building.model import OUTSIDE, Building, Door, Stair, Uncertainty
from plumetrace.contam import network
from plumetrace.contam.elements import element_kind
from plumetrace.contam.engine import Airflow, Conditions
from plumetrace.contam.project import Project, Record
from plumetrace.contam.reading import parse_project
from plumetrace.contam.settings import STANDARD_DENSITY_KG_M3

GRAVITY_M_S2, AIR_J_KG_K = 9.81, 287.055
# Other winds have a Rayleigh distribution, whose mean is the file's speed but at least this.
LEAST_MEAN_WIND_M_S = 3.0
# A source that warms its room does so by between these, from a heater to a fire...
WARMING_K = (2.0, 80.0)
# ...and each open door passes on about this share of it.
WARMTH_PASSED_ON = 0.5
# Exchange through a stair is this times sqrt(g ΔT/T diameter⁵) when the lower room is the warmer.
# The spread covers a plain hole in a floor, and a flight of steps that guides two streams past each other.
STAIR_EXCHANGE, STAIR_SPREAD, STABLE_SHARE = 0.08, 0.7, 0.05
MOST_BYPASS, PULL_SPREAD = 0.9, 1.2
POCKET_CHANCE, POCKET_CHANGES = 0.45, (0.05, 3)
_UNDERCUT_M = 0.01
LEAKS = ("plr_leak", "plr_crack", "plr_test", "qfr_", "plr_qcn", "plr_fcn")


@dataclass(frozen=True)
class Known:
    """What is known of today. Doors and fans go by their indexes in the building."""

    open: frozenset[int] = frozenset()
    closed: frozenset[int] = frozenset()
    off: frozenset[int] = frozenset()
    wind: tuple[float, float] | None = None  # m/s, and the degrees that it comes from.
    wind_error: tuple[float, float] = (0, 0)


@dataclass(frozen=True)
class Mixing:
    """How the source's room, whichever it is, differs from a well-mixed one."""

    bypass: float  # The share of the gas that a jet or a warm plume takes straight to the ways out.
    pull: Floats  # [zone number]: how much more of that goes there than the airflow's share
    pocket: float  # The share that first lingers in a corner.
    pocket_changes: float  # For how many of the room's air changes it does.


@dataclass(frozen=True)
class Day:
    weather: Conditions
    closed: Bools  # [door]
    off: Bools  # [fan]
    warm_zone: int  # The number of the room that a source warms, or 0.
    mixing: Mixing
    project: Project


class DaySampler:
    """`drawn` is the building's airflow as drawn, which shows the temperatures that its schedules set."""

    # Rooms differ more on some days than on others: the spread of the log of their spread.
    temperature_tail = 0.6
    # The share of a flow's variance that all flows have in common, as when a filter clogs or seals age.
    shared_variance = 0.25

    def __init__(self, building: Building, uncertainty: Uncertainty, drawn: Airflow) -> None:
        self.building, self.uncertainty, self.drawn = building, uncertainty, drawn
        self._project = parse_project(building.project)

    def draw(self, rng: np.random.Generator, known: Known | None = None) -> Day:
        building, spread, known = self.building, self.uncertainty, known or Known()
        closed = np.array(
            [door.closed ^ (rng.random() < self.turn_chance(door)) for door in building.doors], bool
        )
        off = rng.random(len(building.fans)) < spread.fans_off
        closed[list(known.open)], closed[list(known.closed)], off[list(known.off)] = False, True, True
        warm_zone = 0
        if rng.random() < spread.warm_source:
            warm_zone = building.release_zones[rng.integers(len(building.release_zones))].number

        project = self._project.copy()
        self._set_temperatures(project, self._warming_k(closed, warm_zone, rng))
        self._vary_flows(project, rng)
        for door, shut in zip(building.doors, closed, strict=True):
            set_door(project, door, shut, _factor(spread.leakage if shut else spread.flows, rng))
        for fan in (fan for fan, stopped in zip(building.fans, off, strict=True) if stopped):
            for number in fan.paths:
                project.sections["paths"][number - 1].update(**{"flow" if fan.handler else "multiplier": 0})
        for handler in project.sections["air handlers"]:
            vary_outdoor_air(project, handler, self.outdoor_air_factor(rng))
        for stair in building.stairs:
            mix_through(project, stair, _factor(STAIR_SPREAD, rng))
        mixing = Mixing(
            bypass=MOST_BYPASS * rng.random() ** (1 if warm_zone else 4),
            pull=np.exp(PULL_SPREAD * rng.standard_normal(len(self.drawn.zone_air_kg) + 1)),
            pocket=rng.random() ** 0.5 * (rng.random() < POCKET_CHANCE),
            pocket_changes=float(np.exp(rng.uniform(*np.log(POCKET_CHANGES)))),
        )
        return Day(self._weather(rng, known), closed, off, warm_zone, mixing, project)

    def turn_chance(self, door: Door) -> float:
        outer = OUTSIDE in door.nodes or door.kind == "window"
        return 0 if door.fixed else self.uncertainty.outer_doors if outer else self.uncertainty.inner_doors

    def outdoor_air_factor(self, rng: np.random.Generator) -> float:
        return _factor(self.uncertainty.outdoor_air, rng)

    def _weather(self, rng: np.random.Generator, known: Known) -> Conditions:
        weather, spread = self.building.weather, self.uncertainty
        speed, direction = (
            rng.uniform(*weather.wind_speed_range_m_s),
            rng.uniform(*weather.wind_from_range_deg),
        )
        temperature_k = weather.temperature_k
        if rng.random() < spread.other_weather:
            temperature_k += spread.outdoor_temperature_k * rng.standard_normal()
            if spread.any_wind_speed:
                speed = rng.rayleigh(
                    max(weather.wind_speed_m_s, LEAST_MEAN_WIND_M_S) / math.sqrt(math.pi / 2)
                )
            if spread.any_wind_direction:
                direction = rng.uniform(0, 360)
        if known.wind:
            speed, direction = np.add(known.wind, known.wind_error * rng.standard_normal(2))
        return Conditions(float(temperature_k), abs(float(speed)), float(direction) % 360)

    def _warming_k(self, closed: Bools, warm_zone: int, rng: np.random.Generator) -> Floats:
        """[zone number]: each room's departure from its stated temperature."""
        building = self.building
        heat_k = np.zeros(len(self.drawn.zone_air_kg) + 1)
        if warm_zone:
            heat_k[warm_zone] = np.exp(rng.uniform(*np.log(WARMING_K)))
            ways = [door.nodes for door, shut in zip(building.doors, closed, strict=True) if not shut]
            # Warm air goes through a door either way, but only up a stair.
            ways += [nodes[::-1] for nodes in ways] + [stair.nodes for stair in building.stairs]
            starts, ends = np.array([nodes for nodes in ways if OUTSIDE not in nodes], int).reshape(-1, 2).T
            shares = WARMTH_PASSED_ON * rng.uniform(0.5, 1.5, len(starts))
            for _ in range(6):
                np.maximum.at(heat_k, ends, shares * heat_k[starts])
        spread_k = self.uncertainty.room_temperature_k * _factor(self.temperature_tail, rng)
        return heat_k + spread_k * rng.standard_normal(len(heat_k))

    def _set_temperatures(self, project: Project, warming_k: Floats) -> None:
        pressure_pa = project.settings["steady weather"].real("pressure")
        for room in project.rooms:
            number, stated_k = room.integer("number"), room.real("temperature")
            if room.integer("schedule") or room.integer("control"):
                stated_k = pressure_pa / (AIR_J_KG_K * self.drawn.zone_density_kg_m3[number - 1])
            room.update(schedule=0, control=0, temperature=float(stated_k + warming_k[number]))

    def _vary_flows(self, project: Project, rng: np.random.Generator) -> None:
        spread, doors = self.uncertainty, {door.path for door in self.building.doors}
        shared, own = math.sqrt(self.shared_variance), math.sqrt(1 - self.shared_variance)
        own_leakage, own_flows = own * spread.leakage, own * spread.flows
        leakage, flows = _factor(shared * spread.leakage, rng), _factor(shared * spread.flows, rng)
        for path in project.sections["paths"]:
            kind = element_kind(project, path)
            if path.integer("handler"):
                path.update(flow=path.real("flow") * flows * _factor(own_flows, rng))
            elif kind and path.integer("number") not in doors:
                leaks = kind.startswith(LEAKS)
                factor = leakage * _factor(own_leakage, rng) if leaks else flows * _factor(own_flows, rng)
                path.update(multiplier=path.real("multiplier") * factor)


def _factor(spread: float, rng: np.random.Generator) -> float:
    return math.exp(spread * rng.standard_normal())


def set_door(project: Project, door: Door, closed: bool, factor: float) -> None:
    path = project.sections["paths"][door.path - 1]
    if closed == door.closed and (closed or element_kind(project, path).startswith("dor_")):
        path.update(multiplier=path.real("multiplier") * factor)
        return
    if closed:
        element = network.add_leak(project, 1e-4 * door.closed_cm2 * factor)
        height_m = door.sill_m + (_UNDERCUT_M if door.kind == "door" else door.height_m / 2)
    else:
        element = network.add_doorway(project, door.width_m * factor, door.height_m, DISCHARGE_COEFFICIENT)
        height_m = door.sill_m
    path.update(element=element, height=height_m, multiplier=1, schedule=0, control=0)


def vary_outdoor_air(project: Project, handler: Record, factor: float) -> None:
    """A handler takes the larger of a share of its supply and a least flow, so both are varied."""
    paths = project.sections["paths"]
    recirculation, intake = (paths[handler.integer(name) - 1] for name in ("recirculation", "intake"))
    intake.update(flow=intake.real("flow") * factor)
    if week := recirculation.integer("schedule"):
        day = int(project.sections["week schedules"][week - 1].body[0].split()[0])
        share = float(project.sections["day schedules"][day - 1].body[0].split()[1])
        recirculation.update(schedule=network.add_constant_schedule(project, min(share * factor, 1.0)))


def mix_through(project: Project, stair: Stair, factor: float) -> None:
    """ContamX lets air cross a floor one way at a time, so two opposed fans carry the exchange."""
    lower, upper = (project.sections["zones"][number - 1] for number in stair.nodes)
    buoyancy = GRAVITY_M_S2 * (lower.real("temperature") / upper.real("temperature") - 1)
    diameter_m = math.sqrt(4 * stair.area_m2 / math.pi)
    flow_m3_s = STAIR_EXCHANGE * factor * math.sqrt(abs(buoyancy) * diameter_m**5)
    fan = network.add_fan(project, STANDARD_DENSITY_KG_M3 * flow_m3_s * (1 if buoyancy > 0 else STABLE_SHARE))
    for nodes in (stair.nodes, stair.nodes[::-1]):
        network.add_path(project, nodes, fan, upper.integer("level"), 0)
