"""The questions that the server is asked, and what this process answers to them by itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.hotel import HOTEL
from benchmarks.truths import seen_cases
from plumetrace.building.model import Building
from plumetrace.evaluation.cases import Case, make_cases
from plumetrace.evaluation.ordinary import INTERVAL_S, as_bought
from plumetrace.evaluation.trial import Trial
from plumetrace.inference.assumptions import assume
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.version import OpenVersion
from plumetrace.readings.loading import parse_readings
from plumetrace.readings.series import Readings


@dataclass(frozen=True)
class Incident:
    log: bytes
    options: dict[str, Any]

    def answer(self, localizer: Localizer) -> dict[str, Any]:
        readings = parse_readings([("log", self.log)], localizer.building)
        return localizer.localize(readings, Options(**self.options)).answer.model_dump(mode="json")


def make_incidents(folder: Path, version: OpenVersion, count: int) -> dict[str, list[Incident]]:
    """The hotel's logs, by kind."""
    logs = {
        "ordinary": [case.readings for case in seen_cases(folder, HOTEL, count)],
        "quiet": quiet_logs(version.building, count),
    }
    return {
        kind: [Incident(readings.to_csv().encode(), {"seed": seed}) for seed, readings in enumerate(own)]
        for kind, own in logs.items()
    }


def known_releases(version: OpenVersion, count: int) -> list[Case]:
    """The building's own release, as drawn, from one to three places."""
    assumptions = assume(Options(method="grid"), version.building, version.record.methods)
    cases = make_cases(version.building, version.plan, assumptions, Trial(incidents=count))
    return [case for case in cases if case.sensors_seeing]


def quiet_logs(building: Building, count: int) -> list[Readings]:
    times_s, rng = np.arange(0, building.sample_times_s[-1] + 1, INTERVAL_S), np.random.default_rng(0)
    names = [sensor.name for sensor in building.sensors]
    logs = (as_bought(np.zeros((len(names), len(times_s))), rng) for _ in range(count))
    return [Readings.from_columns(times_s, dict(zip(names, ppm, strict=True))) for ppm in logs]


def findings(answer: dict[str, Any]) -> dict[str, Any]:
    """All of an answer but the time that it took."""
    return {**answer, "diagnostics": {**answer["diagnostics"], "seconds": None}}
