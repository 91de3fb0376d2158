"""The hotel's default build: on two workers and on one, again after a change, and by the first release."""

import io
import os
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from benchmarks.hotel import HOTEL, measure_build
from benchmarks.pages import ROOT
from plumetrace.store.store import Store

FIRST_RELEASE = "28c1ee3"
# A sensor, and its change. That of guest-101 sees gas from one room, and that of front-lounge from the most.
CHANGES = {
    "moved": ("guest-101", {"at": [4.0, 3.2, 1.5]}),
    "lag": ("guest-101", {"lag_s": 40}),
    "busiest_lag": ("front-lounge", {"lag_s": 40}),
}


def first_release(folder: Path) -> dict[str, str]:
    """An environment in which `plumetrace` is that release, from this repository's history."""
    if not (source := folder / FIRST_RELEASE).exists():
        command = ["git", "archive", FIRST_RELEASE, "platform"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(source, filter="data")
    return os.environ | {"PYTHONPATH": str(source / "platform")}


def first_build(
    file: Path, store: Path, workers: int = 2, environment: Mapping[str, str] | None = None
) -> dict[str, float]:
    """A build would reuse what the store has of the building, so that is removed."""
    shutil.rmtree(store / "buildings" / file.stem, ignore_errors=True)
    seconds, peak_gb = measure_build(file, str(store), "--workers", str(workers), environment=environment)
    stored = sum(own.size for own in Store(store).version(file.stem).files.values())
    return {"seconds": round(seconds, 1), "peak_gb": round(peak_gb, 2), "stored_mb": round(stored / 1e6, 1)}


def on_one_worker() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as store:
        return first_build(HOTEL, Path(store), workers=1)


def rebuilds(store: Path) -> dict[str, Any]:
    """Seconds for each of the CHANGES, each on its own copy of the store."""
    seconds = {}
    for name, (changed, change) in CHANGES.items():
        hotel = yaml.safe_load(HOTEL.read_text())
        next(sensor for sensor in hotel["sensors"] if sensor["name"] == changed).update(change)
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(store / "buildings" / "hotel", Path(scratch, "buildings", "hotel"))
            (file := Path(scratch, HOTEL.name)).write_text(yaml.safe_dump(hotel))
            seconds[name] = round(measure_build(file, scratch)[0], 1)
    return seconds
