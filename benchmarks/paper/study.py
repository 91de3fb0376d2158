"""What every part of the comparison starts from: a built hotel, the three models, and a cache."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.pages import DOCS, kept
from plumetrace.arrays import Floats
from plumetrace.building.model import Zone
from plumetrace.gp.predictor import Dmgp
from plumetrace.gp.settings import PAPER, DmgpSettings
from plumetrace.models.forecaster import forecast_times
from plumetrace.models.version import OpenVersion, zone_file
from plumetrace.readings.series import Readings
from plumetrace.simulation.incident import add_noise
from plumetrace.store.codecs import fingerprint

KINDS = {
    "GP": {"layers": 1, "output_covariance": "independent"},
    "DGP": {"output_covariance": "independent"},
    "DMGP": {},
}
CASES = {
    case["case"]: case for case in yaml.safe_load((DOCS.parent / "examples/hotel-cases.yaml").read_text())
}
CASE_NOISE = 0.01
READINGS = 7  # 2 to 14 minutes.


@dataclass(frozen=True)
class Study:
    version: OpenVersion
    cache: Path
    steps: int  # Of Adam.

    def settings(self, kind: str, **changes: Any) -> DmgpSettings:
        return PAPER.model_copy(update={"steps": self.steps, **KINDS[kind], **changes})

    def path(self, name: str, zone: Zone | None = None) -> Path:
        """A result about one zone outlives a rebuild that leaves the zone's simulation as it was."""
        record = self.version.record
        source = record.files[zone_file(zone, "responses.npz")].sha256 if zone else record.version
        return self.cache / f"{name}-{fingerprint(source, self.steps)}.json"

    def kept(self, name: str, measure: Callable[[], Any], zone: Zone | None = None) -> Any:
        if not self.path(name, zone).exists():
            print(f"Measuring {name}", file=sys.stderr)
        return kept(self.path(name, zone), measure)

    def gas_ppm(self, zone: Zone, positions_m: Floats, times_s: Floats | None = None) -> Floats:
        """[incident, sensor, time], for [incident, source, 2], from the simulator's stored responses."""
        building, responses = self.version.building, self.version.responses(zone)
        if times_s is not None:
            building = building.model_copy(update={"sample_times_s": tuple(times_s)})
        live, table = responses.known_release(building, self.version.plan)
        ppm = np.zeros((len(positions_m), len(building.sensors), table.shape[-1]))
        ppm[:, live] = responses.lattice.interpolate(table, positions_m).sum(axis=1)
        return ppm

    @property
    def later_s(self) -> Floats:
        """The times that an answer forecasts, from the usual readings."""
        building, plan = self.version.building, self.version.plan
        times_s = forecast_times(building, plan, building.sample_times_s[READINGS - 1])
        return times_s[times_s <= plan.timeline.horizon_s]

    def readings(self, ppm: Floats) -> Readings:
        """From [sensor, reading], at the first sample times."""
        building = self.version.building
        columns = {sensor.name: row for sensor, row in zip(building.sensors, ppm, strict=True)}
        return Readings.from_columns(building.sample_times_s[: ppm.shape[1]], columns)

    def case(self, number: int, readings: int = READINGS) -> tuple[Zone, Floats, Readings]:
        """One of the six cases: its zone, its sources [source, 2], and noisy readings."""
        zone = self.version.building.zone(CASES[number]["zone"])
        truth_m = np.array(CASES[number]["sources"], float)
        ppm = add_noise(self.gas_ppm(zone, truth_m[None])[0], CASE_NOISE, np.random.default_rng([number, 0]))
        return zone, truth_m, self.readings(ppm[:, :readings])


def log_likelihood(model: Dmgp, inputs: Floats, outputs: Floats) -> Floats:
    """[emulator]: the mean log density of a point's outputs, under the paper's Gaussian of 50 draws."""
    mean, covariance = model.moments(inputs)
    errors = outputs - mean
    distance = np.vecdot(errors, np.linalg.solve(covariance, errors[..., None])[..., 0])
    return -0.5 * np.mean(distance + np.linalg.slogdet(2 * np.pi * covariance)[1], axis=1)
