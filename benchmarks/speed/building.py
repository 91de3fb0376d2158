"""The hotel's default build on two workers and on one, and an answer from a cold start.

Usage: python -m benchmarks.speed.building STORE. The two-worker build goes into that store, which must be new.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import plumetrace
from benchmarks.hotel import HOTEL, measure_build

REPEATS = 9


def build_rows(store: str) -> list[dict[str, Any]]:
    if plumetrace.list_buildings(store):
        sys.exit(f"{store} is not empty, and a build would reuse what is in it.")
    two_s, two_gb = measure_build(HOTEL, store, "--workers", "2")
    with tempfile.TemporaryDirectory() as other:
        one_s, one_gb = measure_build(HOTEL, other, "--workers", "1")
    return [
        {
            "stage": "The hotel's build on two workers",
            "peer": "one worker",
            "ours": two_s,
            "theirs": one_s,
            "unit": "s",
            "ratio": one_s / two_s,
            "target": 1.7,
            "method": "`plumetrace build` with its default settings into an empty store, by the clock, with Ray's "
            f"start-up and the validation. All its processes together peak at {two_gb:.1f} GB of proportional memory "
            f"on two workers, and {one_gb:.1f} GB on one.",
        }
    ]


def cold_start(store: str) -> dict[str, float]:
    """Median seconds of a whole new process, over releases in different rooms."""
    zones = [zone.id for zone in plumetrace.check(HOTEL).zones if zone.can_release][::2][:REPEATS]
    seconds: dict[str, list[float]] = {"pulse": [], "grid": [], "imports": []}
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "readings.csv")
        for seed, zone in enumerate(zones):
            log.write_text(plumetrace.simulate(HOTEL, zone, noise=0.05, seed=seed).to_csv())
            for method in ("pulse", "grid"):
                command = ["-m", "plumetrace", "localize", "hotel", str(log), "--store", store]
                seconds[method].append(_timed(*command, "--method", method))
            seconds["imports"].append(_timed("-c", "import numba, numpy, pydantic, typer"))
    return {name: statistics.median(values) for name, values in seconds.items()}


def _timed(*arguments: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


if __name__ == "__main__":
    print(json.dumps([build_rows(sys.argv[1]), cold_start(sys.argv[1])], indent=1))
