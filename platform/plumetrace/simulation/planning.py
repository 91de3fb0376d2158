"""Choosing a building's plan from its airflow."""

import math

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import OUTSIDE, Building
from plumetrace.cfd.grid import DEFAULT_CELL_M
from plumetrace.contam.engine import Airflow, Conditions, solve_airflow
from plumetrace.simulation.plan import Plan, Timeline, Winds

AIR_CHANGES = 5  # After five, under 1% of a release is left indoors.
LONGEST_DEFAULT_HORIZON_S = 4 * 3600
MOST_STEPS = 1800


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


def make_plan(building: Building, cell_m: float | None = None) -> Plan:
    airflow = solve_airflow(building.project, conditions(building))
    weather = building.weather
    winds = Winds(
        speeds_m_s=(weather.wind_speed_m_s,),
        directions_deg=(weather.wind_from_deg,),
        nominal=(0, 0),
        speed_range_m_s=(weather.wind_speed_m_s, weather.wind_speed_m_s),
    )
    return Plan(timeline=_timeline(building, airflow), winds=winds, cell_m=cell_m or DEFAULT_CELL_M)


def outdoor_air_kg_s(airflow: Airflow) -> float:
    """The flow from outside into the building, through its paths."""
    inward: Floats = np.concatenate(
        [
            airflow.path_flows_kg_s[airflow.path_nodes[:, 0] == OUTSIDE],
            -airflow.path_flows_kg_s[airflow.path_nodes[:, 1] == OUTSIDE],
        ]
    )
    return float(inward.clip(min=0).sum())


def timeline_for(horizon_s: float) -> Timeline:
    step_s = math.ceil(horizon_s / MOST_STEPS)
    return Timeline(step_s=step_s, steps=math.ceil(horizon_s / step_s))


def _timeline(building: Building, airflow: Airflow) -> Timeline:
    air_change_s = airflow.zone_air_kg.sum() / max(outdoor_air_kg_s(airflow), 1e-12)
    horizon_s = min(AIR_CHANGES * air_change_s, LONGEST_DEFAULT_HORIZON_S)
    return timeline_for(max(horizon_s, 2 * building.sample_times_s[-1]))
