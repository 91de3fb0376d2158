"""Builds the hotel, measuring time and memory, then localizes the six published cases.

Usage: python benchmarks/hotel.py [STORE]. With a store that already holds the hotel, only the cases run.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import psutil
import yaml

import plumetrace
from plumetrace.inference.modes import match

EXAMPLES = Path(__file__).parent.parent / "examples"
HOTEL = EXAMPLES / "hotel.yaml"


def measure_build(
    building: Path, store: str, *options: str, environment: Mapping[str, str] | None = None
) -> tuple[float, float]:
    """Seconds, and the peak in GB of the proportional memory of the command and all its processes."""
    started, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "plumetrace", "build", str(building), "--store", store, *options]
    build = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while build.poll() is None:
        peak = max(peak, sum(map(_memory, [build, *build.children(recursive=True)])))
        time.sleep(1)
    if build.returncode:
        sys.exit(f"The build of {building} failed.")
    return time.perf_counter() - started, peak / 1e9


def _memory(process: psutil.Process) -> int:
    try:
        return process.memory_full_info().pss
    except psutil.Error:
        return 0


def run_cases(store: str) -> None:
    print("case  zone          method  P(zone)  P(count)  best mode, m  R-hat  ESS  seconds")
    for case in yaml.safe_load((EXAMPLES / "hotel-cases.yaml").read_text()):
        truth = np.array(case["sources"], float)
        readings = plumetrace.simulate(HOTEL, case["zone"], case["sources"], noise=0.05, seed=case["case"])
        for method in ("grid", "exact"):
            answer = plumetrace.localize("hotel", readings, store=store, method=method)
            chance = {zone.zone: zone.probability for zone in answer.zones}[case["zone"]]
            found = np.array([[(source.x, source.y) for source in answer.sources]])
            same_count = found.shape[1] == len(truth)
            distance = np.linalg.norm(match(found, truth) - truth, axis=-1).mean() if same_count else np.nan
            details = answer.diagnostics
            print(
                f"{case['case']:<5} {case['zone']:<13} {method:<7} {chance:<8.3f} "
                f"{answer.count[str(len(truth))]:<9.2f} {distance:<13.2f} {details.rhat:<6.3f} "
                f"{details.ess:<4.0f} {details.seconds:.2f}  {answer.status}"
            )


def main(store: str) -> None:
    if not any(building["name"] == "hotel" for building in plumetrace.list_buildings(store)):
        print("Build: {:.0f} s, {:.2f} GB".format(*measure_build(HOTEL, store)))
    run_cases(store)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if len(sys.argv) > 1 else scratch)
