"""The hotel's default build, a build on two workers and on one, and an answer from a cold start.

Usage: python -m benchmarks.speed.building STORE. The default build goes into that store, which must be new.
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


def default_build(store: str) -> dict[str, float]:
    if plumetrace.list_buildings(store):
        sys.exit(f"{store} is not empty, and a build would reuse what is in it.")
    seconds, peak_gb = measure_build(HOTEL, store, "--workers", "2")
    return {"seconds": seconds, "peak_gb": peak_gb}


def rows() -> list[dict[str, Any]]:
    seconds = {}
    for workers in ("2", "1"):
        with tempfile.TemporaryDirectory() as store:
            seconds[workers], _ = measure_build(HOTEL, store, "--methods", "grid", "--workers", workers)
    return [
        {
            "stage": "A build on two workers",
            "peer": "one worker",
            "ours": seconds["2"],
            "theirs": seconds["1"],
            "unit": "s",
            "ratio": seconds["1"] / seconds["2"],
            "target": 1.7,
            "method": "`plumetrace build --methods grid` of the hotel into an empty store, by the clock. That includes "
            "starting Ray and TensorFlow, and the validation, which a second worker does not shorten and which weigh "
            "more here than in the longer default build.",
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
    print(json.dumps([default_build(sys.argv[1]), cold_start(sys.argv[1]), rows()], indent=1))
