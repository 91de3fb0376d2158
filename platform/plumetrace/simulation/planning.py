"""Choosing a building's plan from its airflow."""

import math

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building
from plumetrace.cfd.grid import DEFAULT_CELL_M
from plumetrace.contam.engine import Airflow, Conditions, solve_airflow
from plumetrace.simulation.plan import Plan, Timeline, Winds

AIR_CHANGES = 5  # After five, under 1% of a release is left indoors.
LONGEST_DEFAULT_HORIZON_S = 4 * 3600
MOST_STEPS = 1800
FINE_TURN_DEG, COARSE_TURN_DEG = 7.5, 15.0
UNFELT_SHARE = 0.02
TWO_WAY_BY_DEFAULT = False


def conditions(
    building: Building, speed_m_s: float | None = None, from_deg: float | None = None
) -> Conditions:
    """The building's weather, with another wind if one is given."""
    weather = building.weather
    return Conditions(
        weather.temperature_k,
        weather.wind_speed_m_s if speed_m_s is None else speed_m_s,
        (weather.wind_from_deg if from_deg is None else from_deg) % 360,
    )


def make_plan(building: Building, cell_m: float | None = None, two_way: bool | None = None) -> Plan:
    airflow = solve_airflow(building.project, conditions(building))
    return Plan(
        timeline=default_timeline(building, airflow),
        winds=_winds(building, airflow),
        cell_m=cell_m or DEFAULT_CELL_M,
        two_way=TWO_WAY_BY_DEFAULT if two_way is None else two_way,
    )


def _winds(building: Building, airflow: Airflow) -> Winds:
    """Simulate only the changes of wind that the airflow feels."""
    weather = building.weather
    speed, direction = weather.wind_speed_m_s, weather.wind_from_deg
    (slowest, fastest), (first, last) = weather.wind_speed_range_m_s, weather.wind_from_range_deg

    def flows(speed_m_s: float, from_deg: float) -> Floats:
        return solve_airflow(building.project, conditions(building, speed_m_s, from_deg)).path_flows_kg_s

    own = airflow.path_flows_kg_s
    by_speed = {end: flows(end, direction) for end in (slowest, fastest) if end != speed}
    rescales = speed > 0 and bool(by_speed)
    rescales = rescales and all(_alike(airflow, own * end / speed, found) for end, found in by_speed.items())
    speeds = [speed]
    if not rescales and not all(_alike(airflow, own, found) for found in by_speed.values()):
        speeds = _nodes(slowest, speed, fastest, max(0.2 * speed, (fastest - slowest) / 5))
    directions = _nodes(first, direction, last, FINE_TURN_DEG if last - first <= 90 else COARSE_TURN_DEG)
    strongest = by_speed.get(fastest, own)
    if fastest == 0 or all(_alike(airflow, strongest, flows(fastest, other)) for other in directions):
        directions = [direction]
    return Winds(
        speeds_m_s=tuple(speeds),
        directions_deg=tuple(directions),
        nominal=(speeds.index(speed), directions.index(direction)),
        speed_range_m_s=(max(slowest, 0.02 * speed) if rescales else slowest, fastest),
        rescales_time=rescales,
    )


def _alike(airflow: Airflow, first: Floats, second: Floats) -> bool:
    """Whether two sets of path flows differ by little of any zone's throughput."""
    ends, zones = airflow.path_nodes.ravel(), len(airflow.zone_air_kg) + 1
    change, size = (
        np.bincount(ends, np.abs(flows).sum(axis=1).repeat(2), zones) for flows in (first - second, first)
    )
    return bool((change <= UNFELT_SHARE * size + 1e-6).all())


def _nodes(low: float, middle: float, high: float, spacing: float) -> list[float]:
    """From `low` to `high` through `middle`, no further apart than `spacing`."""
    below, above = (
        np.linspace(middle, end, 1 + math.ceil(abs(end - middle) / spacing - 1e-6)) for end in (low, high)
    )
    return [*below[:0:-1].tolist(), *above.tolist()]


def timeline_for(horizon_s: float) -> Timeline:
    step_s = min(math.ceil(horizon_s / MOST_STEPS), 3600)
    return Timeline(step_s=step_s, steps=math.ceil(horizon_s / step_s))


def default_timeline(building: Building, airflow: Airflow) -> Timeline:
    if building.horizon_s:
        return timeline_for(building.horizon_s)
    air_change_s = airflow.zone_air_kg.sum() / max(airflow.outdoor_air_kg_s, 1e-12)
    horizon_s = min(AIR_CHANGES * air_change_s, LONGEST_DEFAULT_HORIZON_S)
    return timeline_for(max(horizon_s, 2 * building.sample_times_s[-1]))
