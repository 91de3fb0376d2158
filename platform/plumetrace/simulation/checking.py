"""Checks a building by running its airflow."""

import numpy as np
from pydantic import BaseModel

from plumetrace.building.model import Building
from plumetrace.contam.engine import Airflow, solve_airflow
from plumetrace.simulation.planning import conditions, default_timeline
from plumetrace.simulation.visibility import unseen_warnings, unseen_zones


class CheckedZone(BaseModel):
    id: str
    number: int
    can_release: bool
    volume_m3: float
    has_shape: bool
    level: str
    air_changes_per_h: float


class CheckedSensor(BaseModel):
    name: str
    zone: str


class Check(BaseModel):
    name: str
    zones: list[CheckedZone]
    sensors: list[CheckedSensor]
    warnings: list[str]


def check_building(building: Building) -> Check:
    airflow = solve_airflow(building.project, conditions(building))
    changes = _air_changes_per_h(airflow)
    unseen = unseen_zones(building, default_timeline(building, airflow).horizon_s)
    return Check(
        name=building.name,
        zones=[
            CheckedZone(
                **zone.model_dump(exclude={"shape"}),
                has_shape=zone.shape is not None,
                air_changes_per_h=round(changes[zone.number - 1], 3),
            )
            for zone in building.zones
        ],
        sensors=[CheckedSensor(name=sensor.name, zone=sensor.zone) for sensor in building.sensors],
        warnings=[*building.warnings, *unseen_warnings(unseen)],
    )


def _air_changes_per_h(airflow: Airflow) -> list[float]:
    """For each zone, counting air from other zones too."""
    entering = np.zeros(len(airflow.zone_air_kg) + 1)
    np.add.at(entering, airflow.path_nodes[:, 1], airflow.path_flows_kg_s.clip(min=0).sum(axis=1))
    np.add.at(entering, airflow.path_nodes[:, 0], -airflow.path_flows_kg_s.clip(max=0).sum(axis=1))
    return (3600 * entering[1:] / airflow.zone_air_kg).tolist()
