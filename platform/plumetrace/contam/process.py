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
_COMPLAINT = re.compile(r"^(?:ERROR|FATAL):? +(?:\(file .*\)\s+)?(.*)", re.MULTILINE)


class NotConvergedError(InputError):
    """The airflow did not reach the tolerance asked for."""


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
        # After some errors the engine carries on, with results that cannot be trusted.
        if status != 0 or _COMPLAINT.search(log) or not (folder / "results.bin").exists():
            raise (NotConvergedError if "did not converge" in log else InputError)(
                f"ContamX could not run the project: {_cause(log, status)}. Check that it runs in ContamW."
            )
        return np.fromfile(folder / "results.bin")


def _read_log(path: Path) -> str:
    if not path.exists():
        return ""
    with path.open("rb") as file:
        return file.read(_LOG_BYTES).decode("ascii", errors="replace")


def _cause(log: str, status: int) -> str:
    if unlinked := re.findall(
        r"^ +(zone|junction): +(\d+)", log.partition("Unlinked nodes:")[2], re.MULTILINE
    ):
        nodes = ", ".join(" ".join(node) for node in unlinked[:20])
        return f"no leak or opening links {nodes} to the outdoors"
    if complaints := _COMPLAINT.findall(log):
        return "; ".join(dict.fromkeys(complaint.strip(". ") for complaint in complaints[:3]))[:300]
    return f"it crashed ({signal.strsignal(-status)})" if status < 0 else f"it stopped with status {status}"
