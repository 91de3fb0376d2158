"""Kills each part in mid-incident, while one building sends by HTTP and another by MQTT."""

import json
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import requests
import yaml

from benchmarks.monitoring.fleet import body, copies
from benchmarks.monitoring.releases import LENGTH_S, STEP_S, Release, strongest
from benchmarks.monitoring.sensors import Sensors
from benchmarks.serving.server import running_server
from plumetrace.models.version import OpenVersion
from tests.mosquitto import Mosquitto

BUILDINGS, PAUSE_S, PATIENCE_S = ("http", "mqtt"), 0.5, 600


class Run:
    def __init__(self, version: OpenVersion, release: Release, folder: Path, stack: ExitStack) -> None:
        self.sensors, self.stack = [sensor.name for sensor in version.building.sensors], stack
        self.times_s, self.ppm = Sensors(len(self.sensors), STEP_S, np.random.default_rng(0)).next(
            LENGTH_S, release.gas_ppm
        )
        copies(version, folder / "store", list(BUILDINGS))
        self.broker = Mosquitto(folder)
        self.broker.start()
        stack.callback(self.broker.kill)
        mqtt = {"host": "127.0.0.1", "port": self.broker.port, "topics": [{"topic": "sites/{building}"}]}
        (folder / "watch.yaml").write_text(yaml.safe_dump({"mqtt": mqtt}))
        self.arguments = (str(folder / "store"), "--watch", str(folder / "watch.yaml"))
        self.server = stack.enter_context(running_server(*self.arguments))
        self.acknowledged, self.allowed = dict.fromkeys(BUILDINGS, 0), 0

    def get(self, path: str) -> requests.Response:
        response = requests.get(f"{self.server.url}/v1/{path}", timeout=60)
        response.raise_for_status()
        return response

    def feed(self, name: str) -> None:
        """A row that was not acknowledged is sent again, and one that was never is."""
        while (row := self.acknowledged[name]) < self.allowed:
            readings = body(self.sensors, self.times_s[row : row + 1], self.ppm[row : row + 1])
            with suppress(OSError):
                if name == "mqtt":
                    self.broker.publish([("sites/mqtt", json.dumps(readings))])
                else:
                    url = f"{self.server.url}/v1/buildings/http/readings"
                    requests.post(url, json=readings, timeout=60).raise_for_status()
                self.acknowledged[name] += 1
            time.sleep(PAUSE_S if self.acknowledged[name] == row else 0.05)

    def send_through(self, rows: int, fault: Callable[[], None]) -> float:
        """The seconds from the fault until both monitors have all the rows."""
        self.allowed = rows
        feeders = [threading.Thread(target=self.feed, args=(name,), daemon=True) for name in BUILDINGS]
        for feeder in feeders:
            feeder.start()
        time.sleep(PAUSE_S)
        started = time.perf_counter()
        fault()
        newest_s = self.times_s[rows - 1]
        wait_for(
            lambda: all(
                self.get(f"buildings/{name}/status").json()["time_s"] == newest_s for name in BUILDINGS
            )
        )
        for feeder in feeders:
            feeder.join()
        return time.perf_counter() - started

    def kill(self, title: str) -> None:
        family = [self.server.process, *self.server.process.children(recursive=True)]
        chosen = [each for each in family if title in "".join(_command(each)[:1])]
        assert chosen, title
        for process in chosen:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def kill_server(self) -> None:
        self.kill("")
        self.server.process.wait()
        self.server = self.stack.enter_context(running_server(*self.arguments))

    def kill_broker(self) -> None:
        self.broker.kill()
        self.broker.start()


def measure(version: OpenVersion, releases: list[Release]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        run = Run(version, release := strongest(releases, 1)[0], Path(folder), stack)
        wait_for(lambda: run.get("fleet").json()["mqtt_connected"])
        faults = {
            "Nothing": lambda: None,
            "Both monitors' actors": lambda: run.kill("ray::Monitor"),
            "The Watch replica": lambda: run.kill(":Watch"),
            "The Localization replica": lambda: run.kill(":Localization"),
            "The broker": run.kill_broker,
            "Every process of the server": run.kill_server,
        }
        start = (release.gas_ppm.max(axis=1) > 10).argmax() + 4
        run.send_through(start, lambda: None)
        ends = np.linspace(start, len(run.times_s), len(faults) + 1).astype(int)[1:].tolist()
        seconds = {
            name: run.send_through(end, fault)
            for (name, fault), end in zip(faults.items(), ends, strict=True)
        }
        sent = {
            (run.sensors[sensor], run.times_s[row], run.ppm[row, sensor])
            for row, sensor in np.argwhere(np.isfinite(run.ppm))
        }
        lines = run.get("events?after=0&follow=false").text.split("\n")
        events = [json.loads(line[6:]) for line in lines if line.startswith("data: ")]
        lost, alarms, gaps = 0, [], 0
        for name in BUILDINGS:
            curves = run.get(f"buildings/{name}/readings").json()["readings"]
            lost += len(
                sent
                - {
                    (sensor, *pair)
                    for sensor, curve in curves.items()
                    for pair in zip(curve["times_s"], curve["ppm"], strict=True)
                }
            )
            own = [event for event in events if event["building"] == name]
            alarms.append(sum(event["event"] == "alarm" for event in own))
            gaps += [event["number"] for event in own] != list(range(1, len(own) + 1))
    return {
        "recovery_s": seconds,
        "acknowledged": 2 * len(sent),
        "lost": lost,
        "alarms": alarms,
        "misnumbered": gaps,
    }


def wait_for(condition: Callable[[], Any]) -> None:
    end = time.monotonic() + PATIENCE_S
    while time.monotonic() < end:
        with suppress(OSError):
            if condition():
                return
        time.sleep(0.1)
    raise TimeoutError


def _command(process: psutil.Process) -> list[str]:
    with suppress(psutil.Error):
        return process.cmdline()
    return []
