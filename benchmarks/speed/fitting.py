"""CPU seconds to fit one zone's emulators to the same held-out RMSE: ours, and GPyTorch's deep GP.

Usage: python -m benchmarks.speed.fitting STORE, where the store holds the hotel.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.one_core import on_one_core, restart_on_one_core
from plumetrace.gp.settings import DmgpSettings
from plumetrace.models.version import OpenVersion
from plumetrace.simulation.design import random_positions, sobol_positions
from plumetrace.store.codecs import Arrays
from plumetrace.store.store import Store

TORCH, GPYTORCH = "torch==2.13.0", "gpytorch==1.15.2"
PEER = Path(tempfile.gettempdir()) / "plumetrace-benchmarks" / "gpytorch"
ZONE, POINTS, HELD_OUT = "front-office", 1024, 2048
LEVELS = (0.025, 0.02)  # Of the held-out RMSE. The sensors' noise is 0.05.
# Inducing points, and steps.
OUR_RUNS = [(50, 15), (50, 20), (50, 30), (70, 15), (70, 20), (70, 30), (100, 20), (100, 30)]
# The best of a search in each of these. Without natural gradients, 100 steps left three times the RMSE.
PEER_KEYS = ("inducing", "rate", "natural_rate", "components", "batch", "steps")
PEER_RUNS = [
    (60, 0.05, 0.3, 4, 512, 100),
    (60, 0.05, 0.2, 4, 512, 200),
    (100, 0.03, 0.3, 4, 512, 150),
    (100, 0.03, 0.3, 4, 512, 500),
]

Curve = list[tuple[float, float]]  # CPU seconds, and the held-out RMSE that they bought.


def make_data(store: str) -> Arrays:
    """One source's positions [point, 2], and log(1 + ppm) [sensor, point, time]."""
    opened = Store(store)
    version = OpenVersion(opened, opened.version("hotel"))
    responses, rng = version.responses(version.building.zone(ZONE)), np.random.default_rng(0)
    ppm, lattice = responses.known_release(version.building, version.plan)[1], responses.lattice
    inputs = sobol_positions(lattice, 1, POINTS, rng)[:, 0]
    new = random_positions(lattice, 1, HELD_OUT, rng)[:, 0]
    outputs, new_outputs = (np.log1p(lattice.interpolate(ppm, at)).swapaxes(0, 1) for at in (inputs, new))
    return {"inputs": inputs, "outputs": outputs, "new_inputs": new, "new_outputs": new_outputs}


def ours(data: Arrays, settings: DmgpSettings) -> tuple[float, float]:
    from plumetrace.gp.fitting import fit

    inputs = np.broadcast_to(data["inputs"], (len(data["outputs"]), *data["inputs"].shape))
    fit(inputs[:1], data["outputs"][:1], settings.model_copy(update={"steps": 1}))  # Traces the graph.
    began = time.process_time()
    model = fit(inputs, data["outputs"], settings).model
    seconds = time.process_time() - began
    return seconds, float(np.sqrt(np.mean((model.mean(data["new_inputs"]) - data["new_outputs"]) ** 2)))


def theirs(data: Arrays, runs: list[dict[str, Any]]) -> list[Curve]:
    python = PEER / "bin" / "python"
    if not (PEER / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", PEER], check=True)
        # Torch first, so that GPyTorch does not choose a version.
        for package in (TORCH, GPYTORCH):
            subprocess.run([python, "-m", "pip", "install", "-q", package], check=True, stdout=sys.stderr)
        (PEER / "installed").touch()
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(file.name, **data)
        command = [python, "-I", Path(__file__).with_name("fitting_peer.py"), file.name, json.dumps(runs)]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def rows(store: str) -> list[dict[str, Any]]:
    return on_one_core("benchmarks.speed.fitting", store)


def measure(store: str) -> list[dict[str, Any]]:
    data = make_data(store)
    # One sample, like the peer. It affects only the bound that a fit reports.
    own = [ours(data, DmgpSettings(inducing=count, steps=steps, samples=1)) for count, steps in OUR_RUNS]
    curves = theirs(data, [dict(zip(PEER_KEYS, run, strict=True)) for run in PEER_RUNS])
    print("Ours:", own, "\nThe peer's:", [curve[4::5] for curve in curves], file=sys.stderr)
    peer = [point for curve in curves for point in curve]
    return [_row(level, own, peer, len(data["outputs"])) for level in LEVELS]


def _row(level: float, own: Curve, peer: Curve, sensors: int) -> dict[str, Any]:
    lowest = min(rmse for _, rmse in peer)
    # If the peer never gets there, it is timed to the best that it does reach, and ours still to the level.
    own_s, peer_s = (
        min(seconds for seconds, rmse in curve if rmse <= goal)
        for curve, goal in ((own, level), (peer, max(level, lowest)))
    )
    short = f" GPyTorch got no lower than {lowest:.4f}, and is timed to that." * (lowest > level)
    return {
        "stage": f"Fitting a zone's emulators to an RMSE of {level}",
        "peer": "GPyTorch deep GP",
        "ours": own_s,
        "theirs": peer_s,
        "unit": "CPU s",
        "ratio": peer_s / own_s,
        "method": (
            f"**Fitting:** the {sensors} one-source emulators of {ZONE}, from {POINTS:,} points, scored in log(1 + ppm) "
            f"at {HELD_OUT:,} others. Both have two layers, and GPyTorch {GPYTORCH.partition('==')[2]} has natural "
            f"gradients and minibatches. Each side is timed by the quickest of several settings to get there.{short}"
        ),
    }


if __name__ == "__main__":
    restart_on_one_core()
    print(json.dumps(measure(sys.argv[1]), indent=1))
