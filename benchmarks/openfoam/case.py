"""Writing, running and reading an OpenFOAM case."""

import os
import re
import resource
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from plumetrace.arrays import Floats

_DEBIAN_HOME = "/usr/share/openfoam"
_INSTALL = (["apt-get", "update"], ["apt-get", "install", "-y", "--no-install-recommends", "openfoam"])


def install() -> None:
    if shutil.which("simpleFoam"):
        return
    if os.geteuid() != 0 or not shutil.which("apt-get"):
        raise SystemExit("This benchmark needs OpenFOAM. On Debian: sudo apt-get install openfoam")
    for command in _INSTALL:
        subprocess.run(command, check=True)


def vector(values: Any) -> str:
    return "(" + " ".join(map(str, values)) + ")"


def _entries(entries: dict[str, Any]) -> str:
    return "".join(
        f"{key}\n{{\n{_entries(value)}}}\n" if isinstance(value, dict) else f"{key} {value};\n"
        for key, value in entries.items()
    )


class Case:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def write(self, name: str, entries: dict[str, Any], kind: str = "dictionary") -> None:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        header = {"version": "2.0", "format": "ascii", "class": kind, "object": path.name}
        path.write_text(_entries({"FoamFile": header, **entries}))

    def write_field(self, name: str, dimensions: str, value: str, patches: dict[str, Any]) -> None:
        """At time 0."""
        entries = {"dimensions": f"[{dimensions} 0 0]", "internalField": f"uniform {value}"}
        kind = "volVectorField" if value.startswith("(") else "volScalarField"
        self.write(f"0/{name}", {**entries, "boundaryField": patches}, kind)

    def control(self, step: float, end: float, write_every: int) -> None:
        times = {
            "startFrom": "startTime",
            "startTime": 0,
            "stopAt": "endTime",
            "endTime": end,
            "deltaT": step,
        }
        output = {"writeControl": "timeStep", "writeInterval": write_every, "writePrecision": 8}
        self.write("system/controlDict", {**times, **output, "runTimeModifiable": "no"})

    def run(self, *command: str) -> tuple[str, float]:
        """Its log, and its CPU seconds."""
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        environment = {"WM_PROJECT_DIR": _DEBIAN_HOME, **os.environ, "PWD": str(self.folder)}
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if done.returncode:
            raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-1000:]}{done.stderr[:3000]}")
        return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    def times(self) -> list[Path]:
        """The folders of results, in order."""
        return sorted(self.folder.glob("[1-9]*"), key=lambda folder: float(folder.name))


def read_field(path: Path, shape: tuple[int, ...]) -> Floats:
    """[component, x, y, z], from a one-block mesh."""
    return _values(path).reshape(*shape[::-1], -1).T


def read_fluxes(path: Path, shape: tuple[int, ...]) -> Floats:
    """[axis, x, y, z]: from each cell to the next along an axis, and 0 from the last."""
    has_next = (np.array(shape) - 1 > np.indices(shape).T).ravel()  # OpenFOAM's order of inner faces.
    fluxes = np.zeros(has_next.shape)
    fluxes[has_next] = _values(path)
    return fluxes.reshape(*shape[::-1], 3).T


def _values(path: Path) -> Floats:
    listed = re.search(r"internalField[^(]*\((.*?)\n\)", path.read_text(), re.DOTALL)
    assert listed, f"{path} holds no list of values"
    return np.array(listed[1].replace("(", " ").replace(")", " ").split(), float)
