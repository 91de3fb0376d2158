"""Many stored buildings, more than the cache holds, under many clients at once."""

import math
import os
import random
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.serving.incidents import Incident, findings
from benchmarks.serving.latency import days_mb, percentiles
from benchmarks.serving.server import Server, running_server
from plumetrace.inference.localizer import Localizer
from plumetrace.models.version import DAYS_FOLDER, OpenVersion
from plumetrace.simulation.days import Days
from plumetrace.store.store import Store

CACHED_SHARE = 0.1  # Of the fleet's models: so the cache fills early, and then evicts all the time.
SPANS = 5

Reply = tuple[str, dict[str, Any] | None, float]  # The building, its answer, and the seconds waited.


def measure(
    version: OpenVersion, incidents: list[Incident], buildings: int, clients: int, seconds: int
) -> dict[str, Any]:
    asked = {f"copy-{index}": incidents[index % len(incidents)] for index in range(buildings)}
    models_mb = buildings * days_mb(version)
    cache_mb = math.ceil(CACHED_SHARE * models_mb)
    with tempfile.TemporaryDirectory() as folder:
        store = Store(folder)
        for index, name in enumerate(asked):
            _add_copy(version, store, name, 1 + 0.05 * (index + 1) / buildings)
        print(f"Serving {buildings} buildings for {seconds} s.", file=sys.stderr)
        with running_server(store.location, "--cache-mb", str(cache_mb)) as server:
            before, started = server.cpu_s().total(), time.perf_counter()
            replies, memory = _load(server, asked, clients, seconds)
            cpu_s, elapsed_s = server.cpu_s().total() - before, time.perf_counter() - started
        answers = [(name, answer) for name, answer, _ in replies if answer is not None]
        print(f"Checking {len(answers)} answers.", file=sys.stderr)
        right = {
            name: findings(asked[name].answer(Localizer(OpenVersion(store, store.version(name)))))
            for name in dict(answers)
        }
    spans = np.array_split(np.array(memory), SPANS)
    return {
        "buildings": buildings,
        "buildings_answered": len(right),
        "clients": clients,
        "seconds": seconds,
        "cache_mb": cache_mb,
        "models_mb": round(models_mb),
        "requests": len(replies),
        "lost": len(replies) - len(answers),
        "wrong": sum(findings(answer) != right[name] for name, answer in answers),
        "per_second": round(len(answers) / elapsed_s, 2),
        "served_s": percentiles([waited_s for *_, waited_s in replies]),
        "cpu_s": round(cpu_s / len(replies), 3),
        "memory_mb": {
            role: [round(np.mean([sample[role] for sample in span])) for span in spans] for role in memory[-1]
        },
    }


def _load(server: Server, asked: dict[str, Incident], clients: int, seconds: int) -> tuple[list[Reply], list]:
    """Each client asks again as soon as it has an answer. Every building is asked once in each round."""
    names, turns, end = list(asked), count(), time.monotonic() + seconds

    def client() -> list[Reply]:
        replies = []
        while time.monotonic() < end:
            round_number, place = divmod(next(turns), len(names))
            name = random.Random(round_number).sample(names, len(names))[place]
            replies.append((name, *server.ask(name, asked[name])))
        return replies

    with ThreadPoolExecutor(clients) as pool:
        running, memory = [pool.submit(client) for _ in range(clients)], []
        while time.monotonic() < end:
            memory.append(server.memory_mb())
            # Seldom, since a look at the memory takes CPU from the server.
            wait(running, seconds / (3 * SPANS))
    return [reply for each in running for reply in each.result()], memory


def _add_copy(version: OpenVersion, store: Store, name: str, gain: float) -> None:
    """Some of its days' flows get a gain, so that no other building gives this one's answer."""
    record = version.record
    source = Path(version.store.location, "buildings", record.building, "files")
    shutil.copytree(source, Path(store.location, "buildings", name, "files"), copy_function=_link)
    path = min(path for path in record.files if path.startswith(DAYS_FOLDER))
    days = Days.from_parquet(version.read(path))
    changed = store.write_file(name, path, replace(days, rates_per_s=gain * days.rates_per_s).to_parquet())
    fields = record.model_dump(exclude={"building", "version", "created", "files"})
    store.publish(name, record.files | {path: changed}, **fields)


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        Path(target).symlink_to(source)
