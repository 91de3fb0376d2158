"""The environment in which fitting is timed."""

import json
import os
import subprocess
import sys
from typing import Any

from benchmarks.pages import ROOT

ONE_CORE = {
    **dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"), "1"
    ),
    # Otherwise glibc returns each large tensor to the kernel, and every step pays for fresh pages.
    **dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), "1000000000"),
}


def on_one_core(module: str, *arguments: str) -> Any:
    """The JSON that a module prints, run in a process of its own."""
    command = [sys.executable, "-m", module, *arguments]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=ROOT, env=os.environ | ONE_CORE)
    return json.loads(done.stdout)


def restart_on_one_core() -> None:
    """These variables are read when a process starts."""
    if not ONE_CORE.items() <= os.environ.items():
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | ONE_CORE)
