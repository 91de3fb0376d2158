"""A served fleet: what the quiet buildings cost, and how fresh the answers of the others stay."""

import asyncio
import json
import os
import shutil
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np
import psutil

from benchmarks.monitoring.releases import STEP_S, Release, strongest
from benchmarks.monitoring.sensors import Sensors
from benchmarks.serving.server import Server, running_server
from plumetrace.arrays import Floats
from plumetrace.models.version import OpenVersion

INCIDENTS, FLOODERS, TRIALS = 3, 64, 5
HISTORY_S = 2400  # Sent beforehand, so that each monitor holds as much as it ever will.
SETTLE_S, SAMPLE_S = 30, 30
ANSWERING = (":Updates", ":Emulators", ":Forecaster", ":Prior")


def copies(version: OpenVersion, store: Path, names: list[str]) -> None:
    for name in names:
        source = Path(version.store.location) / "buildings" / version.record.building
        shutil.copytree(source / "versions", store / "buildings" / name / "versions")
        (store / "buildings" / name / "files").symlink_to(source / "files")


def body(sensors: list[str], times_s: Floats, ppm: Floats) -> dict[str, Any]:
    columns = [[None if value != value else value for value in column] for column in ppm.T.tolist()]
    return {"times_s": times_s.tolist(), "readings": dict(zip(sensors, columns, strict=True))}


def usage(server: Server) -> tuple[Counter[str], float]:
    """CPU seconds by job, and MB, in which a shared page counts once."""
    cpu_s, memory = Counter[str](), 0
    for process in [server.process, *server.process.children(recursive=True)]:
        with suppress(psutil.Error):
            title = "".join(process.cmdline()[:1])
            cpu_s["answering" if any(part in title for part in ANSWERING) else "watching"] += sum(
                process.cpu_times()[:4]
            )
            memory += process.memory_full_info().pss
    return cpu_s, memory / 2**20


class Client:
    def __init__(self, session: aiohttp.ClientSession, sensors: list[str]) -> None:
        self.session, self.sensors = session, sensors
        self.statuses, self.waits_s = Counter[int](), list[float]()
        self.heard: dict[str, list[tuple[float, dict[str, Any]]]] = defaultdict(list)

    async def post(self, name: str, times_s: Floats, ppm: Floats) -> int:
        async with self.session.post(
            f"/v1/buildings/{name}/readings", json=body(self.sensors, times_s, ppm)
        ) as reply:
            await reply.read()
            return reply.status

    async def report(self, name: str, times_s: Floats, ppm: Floats) -> None:
        """Each row when its time comes, whether or not the last has been acknowledged."""

        async def send(row: int) -> None:
            status = await self.post(name, times_s[row : row + 1], ppm[row : row + 1])
            self.statuses[status] += 1
            self.waits_s.append(time.time() - times_s[row])

        async with asyncio.TaskGroup() as tasks:
            for row, time_s in enumerate(times_s):
                await asyncio.sleep(time_s - time.time())
                tasks.create_task(send(row))

    async def listen(self) -> None:
        async with self.session.get("/v1/events", read_bufsize=1 << 22) as stream:
            async for line in stream.content:
                if line.startswith(b"data: "):
                    event = json.loads(line[6:])
                    self.heard[event["building"]].append((time.time(), event))

    def times(self, name: str, kind: str) -> list[tuple[float, float]]:
        """When each such event was heard, and its own time."""
        events = [(at, event) for at, event in self.heard[name] if event["event"] == kind]
        return [(at, event["time_s"]) for at, event in events if kind != "update" or event["answer"]]


def measure(version: OpenVersion, releases: list[Release], buildings: int, seconds: int) -> dict[str, Any]:
    names = [f"site-{number}" for number in range(INCIDENTS + buildings)]
    with tempfile.TemporaryDirectory() as store:
        copies(version, Path(store), [*names, "flood", *(f"trial-{number}" for number in range(2 * TRIALS))])
        with running_server(store) as server:
            return asyncio.run(_measure(server, version, strongest(releases, INCIDENTS), names, seconds))


async def _measure(
    server: Server, version: OpenVersion, releases: list[Release], names: list[str], seconds: int
) -> dict[str, Any]:
    connector, patience = aiohttp.TCPConnector(limit=0, keepalive_timeout=2), aiohttp.ClientTimeout()
    async with aiohttp.ClientSession(server.url, connector=connector, timeout=patience) as session:
        client = Client(session, [sensor.name for sensor in version.building.sensors])
        listening = asyncio.create_task(client.listen())
        idle_s, started = usage(server)[0].total(), time.time()
        await asyncio.sleep(SAMPLE_S)
        figures = {"idle_cores": (usage(server)[0].total() - idle_s) / (time.time() - started)}
        figures |= await _trials(client, releases[0])
        figures |= await _steady(server, client, releases, names, seconds)
        listening.cancel()
    return figures


async def _steady(
    server: Server, client: Client, releases: list[Release], names: list[str], seconds: int
) -> dict[str, Any]:
    count, rows, before = len(client.sensors), (SETTLE_S + seconds) // STEP_S, HISTORY_S // STEP_S
    logs = {}
    for number, name in enumerate(names):
        gas = np.zeros((before + rows, count))
        if number < INCIDENTS:
            release = releases[number].gas_ppm
            release = release[(release.max(axis=1) > 0.1).argmax() :][: rows - SETTLE_S // STEP_S]
            gas[before + SETTLE_S // STEP_S :][: len(release)] = release
        logs[name] = Sensors(count, STEP_S, np.random.default_rng(number)).next(len(gas) * STEP_S, gas)
    # The past is sent first. It ends about when the present begins.
    start_s, gate = round(time.time() + len(names) / 25), asyncio.Semaphore(32)

    async def send_past(name: str) -> None:
        times_s, ppm = logs[name]
        for part in np.array_split(np.arange(before), 3):
            async with gate:
                assert await client.post(name, start_s - HISTORY_S + times_s[part], ppm[part]) == 200

    await asyncio.gather(*map(send_past, names))
    start_s = max(start_s, time.time())
    times = {
        name: (start_s + STEP_S * (np.arange(rows) + number / len(names))).round(3)
        for number, name in enumerate(names)
    }
    reporting = asyncio.gather(*(client.report(name, times[name], logs[name][1][before:]) for name in names))
    samples = []
    for sample in range(seconds // SAMPLE_S + 1):
        await asyncio.sleep(start_s + SETTLE_S + sample * SAMPLE_S - time.time())
        samples.append((time.time(), *await asyncio.to_thread(usage, server), os.getloadavg()[0]))
    await reporting
    await asyncio.sleep(STEP_S)

    ages_s, first_s = [], []
    for name in names[:INCIDENTS]:
        (heard, alarm_s), updates = client.times(name, "alarm")[0], client.times(name, "update")
        first_s.append(updates[0][0] - heard)
        end_s = min((time_s for _, time_s in client.times(name, "clear")), default=np.inf)
        for time_s in times[name][(times[name] >= alarm_s) & (times[name] <= end_s)]:
            ages_s.append(
                next((at for at, covered_s in updates if covered_s >= time_s), time.time()) - time_s
            )
    elapsed_s = samples[-1][0] - samples[0][0]
    return {
        "buildings": len(names) - INCIDENTS,
        "sensors": count,
        "seconds": seconds,
        "cores": {job: used / elapsed_s for job, used in (samples[-1][1] - samples[0][1]).items()},
        "memory_mb": [sample[2] for sample in samples],
        "load": np.mean([sample[3] for sample in samples]),
        "statuses": client.statuses,
        "acknowledged_s": np.quantile(client.waits_s, [0.5, 0.99]).tolist(),
        "update_age_s": np.quantile(ages_s, [0.5, 0.95, 1]).tolist(),
        "updates": len(ages_s),
        "first_answer_s": first_s,
        "false_alarms": sum(len(client.times(name, "alarm")) for name in names[INCIDENTS:]),
    }


async def _trials(client: Client, release: Release) -> dict[str, Any]:
    """From sending a release's readings to hearing its alarm, with a flood from another building and without."""
    end = (release.gas_ppm.max(axis=1) > 10).argmax() + 4
    times_s, ppm = Sensors(len(client.sensors), STEP_S, np.random.default_rng(0)).next(
        end * STEP_S, release.gas_ppm[:end]
    )
    flooded = Counter[int]()

    async def flood() -> None:
        while True:
            flooded[await client.post("flood", times_s[:1], ppm[:1])] += 1

    async def trial(name: str) -> tuple[float, float]:
        await client.post(name, times_s[:1], ppm[:1])
        sent = time.time()
        await client.post(name, times_s[1:], ppm[1:])
        async with asyncio.timeout(120):
            while not client.times(name, "update"):
                await asyncio.sleep(0.02)
        await client.session.post(f"/v1/buildings/{name}/reset")
        alarm, update = (client.times(name, kind)[0][0] for kind in ("alarm", "update"))
        return alarm - sent, update - alarm

    calm = np.array([await trial(f"trial-{number}") for number in range(TRIALS)])
    flooders = [asyncio.create_task(flood()) for _ in range(FLOODERS)]
    await asyncio.sleep(5)
    busy = np.array([await trial(f"trial-{TRIALS + number}") for number in range(TRIALS)])
    for flooder in flooders:
        flooder.cancel()
    return {
        "alarm_s": calm[:, 0].tolist(),
        "answer_s": calm[:, 1].tolist(),
        "flooded_alarm_s": busy[:, 0].tolist(),
        "flood": flooded,
    }
