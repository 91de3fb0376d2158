"""Warm answers and a cold one, beside those of the first release to the same logs."""

import json
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.hotel import HOTEL
from benchmarks.serving.incidents import known_releases, quiet_logs
from benchmarks.speed.building import first_release
from benchmarks.truths import seen_cases
from plumetrace.evaluation.scoring import SETTLED_RHAT
from plumetrace.inference.diagnostics import WANTED_ESS
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Readings
from plumetrace.store.store import Store

INCIDENTS, LARGE_INCIDENTS, QUIET_LOGS, COLD_STARTS = 108, 12, 20, 5
FIRST_RELEASE_STEP = 3  # It is slower, so it answers one log in this many.
METHODS = {"ordinary": "pulse", "known": "grid", "quiet": "pulse"}


def hotel_answers(folder: Path, released: bool) -> dict[str, Any]:
    store = Store(folder / "store")
    version = OpenVersion(store, store.version("hotel"))
    makers = {
        "ordinary": lambda: [case.readings for case in seen_cases(folder, HOTEL, INCIDENTS)],
        "known": lambda: [case.readings for case in known_releases(version, INCIDENTS)],
        "quiet": lambda: quiet_logs(version.building, QUIET_LOGS),
    }
    location, environment = (
        (folder / "first-store", first_release(folder)) if released else (store.location, None)
    )
    figures = {}
    for kind, method in METHODS.items():
        if not (logs := folder / f"logs-{kind}").exists():
            _write(makers[kind](), logs)
        figures[kind] = _timed(
            location, "hotel", method, logs, environment, FIRST_RELEASE_STEP if released else 1
        )
    seconds = []
    for log in sorted((folder / "logs-ordinary").iterdir())[:COLD_STARTS]:
        started, command = (
            time.perf_counter(),
            ["-m", "plumetrace", "localize", "hotel", log, "--store", location],
        )
        subprocess.run([sys.executable, *command], capture_output=True, env=environment, check=False)
        seconds.append(time.perf_counter() - started)
    return figures | {"cold_s": round(float(np.median(seconds)), 2)}


def large_answers(folder: Path, project: Path) -> dict[str, Any]:
    if not (logs := folder / "logs-large").exists():
        _write([case.readings for case in seen_cases(folder, project, LARGE_INCIDENTS)], logs)
    return _timed(folder / "store", project.stem, "pulse", logs, None, 1)


def _write(logs: Iterable[Readings], folder: Path) -> None:
    folder.mkdir()
    for number, readings in enumerate(logs):
        (folder / f"{number:03}.csv").write_text(readings.to_csv())


def _timed(
    store: Path | str, name: str, method: str, logs: Path, environment: Mapping[str, str] | None, step: int
) -> dict[str, Any]:
    command = [
        sys.executable,
        "-P",
        Path(__file__).with_name("timing.py"),
        store,
        name,
        method,
        *sorted(logs.iterdir())[::step],
    ]
    rows = json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)
    seconds = [row["seconds"] for row in rows]
    met = [row["rhat"] < SETTLED_RHAT and row["ess"] >= WANTED_ESS for row in rows if row["rhat"]]
    median_s, p99_s = np.quantile(seconds, [0.5, 0.99]).tolist()
    return {"logs": len(rows), "median_s": median_s, "p99_s": p99_s, "sampled": len(met), "met": sum(met)}
