"""Running the child process, and saying why it failed."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.errors import InputError, PlumetraceError

_CHILD = Path(__file__).with_name("child.py")
_LOG_BYTES = 1 << 20


def run_child(project_text: str, request: dict[str, Any], timeout_s: float) -> Floats:
    """Return the numbers that child.py writes."""
    # ContamX writes beside the project and takes only short ASCII paths: so a folder of its own, as the cwd.
    with tempfile.TemporaryDirectory(prefix="plumetrace-contam-") as scratch:
        folder = Path(scratch)
        (folder / "model.prj").write_text(project_text, encoding="ascii", errors="replace")
        (folder / "request.json").write_text(json.dumps({**request, "parent": os.getpid()}))
        with (folder / "output.txt").open("wb") as output:
            try:
                status = subprocess.run(
                    [sys.executable, "-P", _CHILD],
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    timeout=timeout_s,
                ).returncode
            except subprocess.TimeoutExpired:
                raise InputError(
                    f"ContamX did not finish in {timeout_s:.0f} s. Check that the project runs in ContamW."
                ) from None
        log = _read_log(folder / "output.txt") + _read_log(folder / "model.xlog")
        if "Traceback (most recent call last)" in log:
            raise PlumetraceError(f"ContamX could not be started: {log.strip().splitlines()[-1]}")
        if status != 0 or not (folder / "results.bin").exists():
            raise InputError(
                f"ContamX could not run the project: {_cause(log, status)}. Check that it runs in ContamW."
            )
        return np.fromfile(folder / "results.bin")


def _read_log(path: Path) -> str:
    if not path.exists():
        return ""
    with path.open("rb") as file:
        return file.read(_LOG_BYTES).decode("ascii", errors="replace")


def _cause(log: str, status: int) -> str:
    complaints = re.findall(r"(?:ERROR|FATAL).*\n?.*", log)
    if complaints:
        return " ".join(complaints[0].split())[:300].rstrip(".")
    return f"it crashed ({signal.strsignal(-status)})" if status < 0 else f"it stopped with status {status}"
