"""One warm building and one client, beside the same localization in this process."""

import time
from collections import Counter
from typing import Any

import numpy as np

from benchmarks.serving.incidents import Incident, findings
from benchmarks.serving.server import Server, running_server
from plumetrace.inference.localizer import Localizer
from plumetrace.models.version import OpenVersion

IDLE_S = 5


def measure(version: OpenVersion, incidents: dict[str, list[Incident]]) -> dict[str, Any]:
    localizer = Localizer(version)
    with running_server(version.store.location) as server:
        kinds = {kind: _series(server, localizer, own) for kind, own in incidents.items()}
        before = server.cpu_s().total()
        time.sleep(IDLE_S)
        idle_cores = (server.cpu_s().total() - before) / IDLE_S
    return {
        "kinds": kinds,
        "wrong": sum(kind["wrong"] for kind in kinds.values()),
        "lost": sum(kind["lost"] for kind in kinds.values()),
        "start_s": round(server.start_s, 1),
        "idle_cores": round(idle_cores, 3),
        "days_mb": days_mb(version),
    }


def days_mb(version: OpenVersion) -> float:
    return round(sum(array.nbytes for array in vars(version.days()).values()) / 2**20, 1)


def _series(server: Server, localizer: Localizer, incidents: list[Incident]) -> dict[str, Any]:
    name = localizer.version.record.building
    server.ask(name, incidents[0])
    incidents[0].answer(localizer)
    served_s, own_s, answers, cpu_s, own_cpu_s, wrong = [], [], [], Counter(), 0.0, 0
    # In turns, so that the two meet the same machine.
    for incident in incidents:
        before = server.cpu_s()
        answer, seconds = server.ask(name, incident)
        cpu_s.update(server.cpu_s() - before)
        served_s.append(seconds)
        started, started_cpu = time.perf_counter(), time.process_time()
        own = incident.answer(localizer)
        own_s.append(time.perf_counter() - started)
        own_cpu_s += time.process_time() - started_cpu
        if answer is not None:
            answers.append(answer)
            wrong += findings(answer) != findings(own)
    return {
        "requests": len(incidents),
        "wrong": wrong,
        "lost": len(incidents) - len(answers),
        "served_s": percentiles(served_s),
        "in_process_s": percentiles(own_s),
        "overhead_s": round(float(np.median(np.subtract(served_s, own_s))), 3),
        "cpu_s": {role: round(seconds / len(incidents), 4) for role, seconds in cpu_s.items()},
        "in_process_cpu_s": round(own_cpu_s / len(incidents), 4),
    }


def percentiles(seconds: list[float]) -> dict[str, float]:
    median, p99 = np.quantile(seconds, [0.5, 0.99], method="higher").round(3).tolist()
    return {"median": median, "p99": p99}
