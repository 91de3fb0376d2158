"""`watch` on whole logs: its last answer beside that of `localize`, and how long a week takes."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.monitoring.releases import LENGTH_S, STEP_S, Release, strongest
from benchmarks.monitoring.sensors import DAY_S, Sensors
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.version import OpenVersion
from plumetrace.monitoring.watching import Watcher
from plumetrace.readings.series import Readings

QUIET_S = 3600


def last_answers(version: OpenVersion, releases: list[Release]) -> dict[str, Any]:
    names, localizer, rows = [sensor.name for sensor in version.building.sensors], Localizer(version), []
    for seed, release in enumerate(releases):
        gas = np.vstack([np.zeros((QUIET_S // 30, len(names))), release.gas_ppm[:: 30 // STEP_S]])
        times_s, ppm = Sensors(len(names), 30, np.random.default_rng(seed)).next(QUIET_S + LENGTH_S, gas)
        readings = Readings.from_columns(times_s, dict(zip(names, ppm.T, strict=True)))
        events = Watcher(localizer, Options()).replay(readings, lambda _: None)
        updates = [event.answer for event in events if event.answer]
        whole = localizer.localize(readings, Options()).answer.model_dump()
        answers = [updates[0], updates[-1], whole] if updates else [{}, {}, whole]
        right = [
            [zone["zone"] for zone in answer.get("zones", [])[:1]] == [release.zone] for answer in answers
        ]
        rows.append([*right, bool(updates)])
    first, last, whole, alarmed = np.sum(rows, axis=0).tolist()
    return {"incidents": len(rows), "alarmed": alarmed, "first": first, "last": last, "whole": whole}


def week(version: OpenVersion, releases: list[Release]) -> dict[str, Any]:
    """A reading every 10 s, and one release. The command starts cold, with its kernels compiled."""
    names = [sensor.name for sensor in version.building.sensors]
    gas = np.zeros((7 * DAY_S // STEP_S, len(names)))
    incident = strongest(releases, 1)[0].gas_ppm
    tail = incident[-1] * np.exp(-np.arange(1, 1000) * STEP_S / 900)[:, None]
    gas[len(gas) // 2 :][: len(incident) + len(tail)] = np.vstack([incident, tail])
    times_s, ppm = Sensors(len(names), STEP_S, np.random.default_rng(0)).next(7 * DAY_S, gas)
    figures: dict[str, Any] = {"readings": int(np.isfinite(ppm).sum())}
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch) / "week.csv"
        log.write_text(Readings.from_columns(times_s, dict(zip(names, ppm.T, strict=True))).to_csv())
        arguments = ["watch", version.record.building, log, "--store", version.store.location, "--json"]
        started, used = time.perf_counter(), _children_cpu_s()
        done = subprocess.run(
            [sys.executable, "-m", "plumetrace", *arguments], capture_output=True, check=True
        )
        figures["watch"] = {"seconds": time.perf_counter() - started, "cpu_s": _children_cpu_s() - used}
    kinds = [json.loads(line)["event"] for line in done.stdout.splitlines()]
    return figures | {kind: kinds.count(kind) for kind in ("alarm", "update", "clear")}


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
