"""The questions that the server is asked, and what this process answers to them by itself."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from plumetrace.building.model import Zone
from plumetrace.evaluation.cases import make_cases
from plumetrace.evaluation.trial import Trial
from plumetrace.inference.assumptions import assume
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.version import OpenVersion
from plumetrace.readings.loading import parse_readings
from plumetrace.readings.series import Readings
from plumetrace.simulation.incident import measure

METHODS = {"known": "grid", "unknown": "pulse", "quiet": "pulse"}


@dataclass(frozen=True)
class Incident:
    zone: Zone | None
    log: bytes
    options: dict[str, Any]

    def answer(self, localizer: Localizer) -> dict[str, Any]:
        readings = parse_readings([("log", self.log)], localizer.building)
        return localizer.localize(readings, Options(**self.options)).answer.model_dump(mode="json")


def make_incidents(version: OpenVersion, count: int) -> dict[str, list[Incident]]:
    """By kind. Releases that no sensor sees are left out, since their quick answers would flatter."""
    building, incidents = version.building, {}
    for kind in ("known", "unknown"):
        print(f"Simulating {count} {kind} releases.", file=sys.stderr)
        method = METHODS[kind]
        assumptions = assume(Options(method=method), building, version.record.methods)
        cases = make_cases(building, version.plan, assumptions, Trial(incidents=count))
        incidents[kind] = [
            Incident(case.incident.zone, case.readings.to_csv().encode(), {"method": method, "seed": seed})
            for seed, case in enumerate(cases)
            if case.sensors_seeing
        ]
    incidents["quiet"] = [_quiet(version, seed) for seed in range(count)]
    return incidents


def _quiet(version: OpenVersion, seed: int) -> Incident:
    sensors, times_s = version.building.sensors, version.building.sample_times_s
    noise, no_gas = np.array([sensor.noise for sensor in sensors]), np.zeros((len(sensors), len(times_s)))
    ppm = measure(version.building, no_gas, noise, np.random.default_rng(seed))
    readings = Readings.from_columns(times_s, dict(zip((s.name for s in sensors), ppm, strict=True)))
    return Incident(None, readings.to_csv().encode(), {"method": METHODS["quiet"], "seed": seed})


def findings(answer: dict[str, Any]) -> dict[str, Any]:
    """All of an answer but the time that it took."""
    return {**answer, "diagnostics": {**answer["diagnostics"], "seconds": None}}
