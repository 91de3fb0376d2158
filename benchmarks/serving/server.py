"""`plumetrace serve` as a user starts it, and what its processes use."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import requests

from benchmarks.serving.incidents import Incident

DEPLOYMENTS = ("Localization", "Emulators", "Prior", "Forecaster")
CHAINS, RAY = "Chain workers", "Ray and Serve"


@dataclass(frozen=True)
class Server:
    process: psutil.Popen
    url: str
    start_s: float

    def ask(self, name: str, incident: Incident) -> tuple[dict[str, Any] | None, float]:
        """The answer, or None if there is none, and the seconds that the client waited. It never retries."""
        started, answer = time.perf_counter(), None
        try:
            url, headers = f"{self.url}/v1/buildings/{name}/localize", {"Content-Type": "text/csv"}
            response = requests.post(url, incident.log, params=incident.options, headers=headers, timeout=120)
            response.raise_for_status()
            answer = response.json()
        except requests.RequestException as error:
            print(error, getattr(error.response, "text", ""), file=sys.stderr)
        return answer, time.perf_counter() - started

    def cpu_s(self) -> Counter[str]:
        """By role. Children that have ended count towards their parent."""
        return self._by_role(lambda process: sum(process.cpu_times()[:4]))

    def memory_mb(self) -> Counter[str]:
        """By role. A page that several processes share, as those of the object store are, counts once."""
        return self._by_role(lambda process: process.memory_full_info().pss / 2**20)

    def _by_role(self, measure: Callable[[psutil.Process], float]) -> Counter[str]:
        totals: Counter[str] = Counter()
        for process in [self.process, *self.process.children(recursive=True)]:
            with suppress(psutil.Error):
                totals[_role("".join(process.cmdline()[:1]))] += measure(process)
        return totals


def _role(title: str) -> str:
    if title.startswith(("ray::IDLE", "ray::run_segments", "ray::run_on_days")):
        return CHAINS
    return next((name for name in DEPLOYMENTS if title.startswith("ray::") and f":{name}" in title), RAY)


@contextmanager
def running_server(store: str, *options: str) -> Iterator[Server]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "plumetrace", "serve", "--store", store, "--port", str(port), *options]
    defaults = {name: value for name, value in os.environ.items() if not name.startswith("PLUMETRACE_")}
    with tempfile.NamedTemporaryFile() as log:
        started = time.perf_counter()
        process = psutil.Popen(command, env=defaults, stdout=log, stderr=subprocess.STDOUT)
        try:
            while "Ready at" not in (said := Path(log.name).read_text()):
                if process.poll() is not None:
                    sys.exit(said)
                time.sleep(0.1)
            yield Server(process, f"http://127.0.0.1:{port}", time.perf_counter() - started)
        finally:
            if process.poll() is None:
                process.terminate()
                process.wait()
