"""The detection search beside Chama's mixed-integer optimum, on the same table of delays."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.placement.incidents import Hotel
from plumetrace.placement import objectives
from plumetrace.placement.search import choose

THINNING = 4  # To keep Chama's program small.
PACKAGES = ["chama==0.3.0", "pyomo", "highspy", "pandas", "numpy", "scipy", "matplotlib"]


def against_chama(hotel: Hotel, count: int, folder: Path) -> dict[str, float]:
    detection = objectives.detection(hotel.version, hotel.places, np.random.default_rng(0).spawn(2)[0])
    detection = replace(detection, delays_s=detection.delays_s[:, ::THINNING])
    started = time.thread_time()
    ours = choose(detection.costs, [], list(range(len(hotel.places))), count)
    seconds = time.thread_time() - started
    np.save(folder / "delays.npy", detection.delays_s)
    solver = Path(__file__).with_name("chama_solver.py")
    command = [_chama_python(folder), solver, folder / "delays.npy", str(detection.window_s), str(count)]
    theirs = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
    return {
        "scenarios": detection.delays_s.shape[1],
        "ours_s": float(detection.first_s(ours).mean()),
        "chama_s": float(detection.first_s(theirs["sensors"]).mean()),
        "ours_cpu_s": seconds,
        "chama_cpu_s": theirs["seconds"],
        "chama_solving_cpu_s": theirs["solver_seconds"],
    }


def _chama_python(folder: Path) -> Path:
    venv = folder / "chama"
    if not (venv / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
        subprocess.run([venv / "bin/pip", "install", "--quiet", *PACKAGES], check=True, stdout=sys.stderr)
        (venv / "ready").touch()
    return venv / "bin/python"
