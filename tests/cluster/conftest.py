"""One cluster of two Ray nodes, with token authentication and an S3 store, for all the tests here."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
import requests
import yaml

from plumetrace.cluster.startup import private_environment

HERE = Path(__file__).parent
PATIENCE_S = 600


def wait_for(condition, explain=lambda: ""):
    end = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < end, explain()
        time.sleep(0.1)
    return result


class Command:
    """A running program, with its two outputs in files."""

    def __init__(self, line, folder, **options):
        self.files = [folder / f"{secrets.token_hex(4)}.{kind}" for kind in ("out", "err")]
        with self.files[0].open("w") as out, self.files[1].open("w") as err:
            self.process = subprocess.Popen(list(map(str, line)), stdout=out, stderr=err, **options)

    @property
    def out(self):
        return self.files[0].read_text()

    @property
    def log(self):
        return "".join(file.read_text() for file in self.files)

    def wait_for(self, condition):
        def holds():
            ended, result = self.process.poll() is not None, condition()
            assert result or not ended, self.log
            return result

        return wait_for(holds, lambda: self.log)

    def says(self, text):
        self.wait_for(lambda: text in self.log)

    def ends(self, code=0):
        assert self.process.wait(PATIENCE_S) == code, self.log
        return self

    def json_lines(self):
        return [json.loads(line) for line in self.log.splitlines() if line.startswith("{")]


class Cluster:
    wait_for = staticmethod(wait_for)

    def __init__(self, store, head_cpus=1):
        self.store, self.commands = store, []
        # Ray's socket paths must be short.
        self.home = Path(tempfile.mkdtemp(prefix="pt-", dir="/tmp"))
        with ExitStack() as probes:
            sockets = [probes.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(5)]
            *self.ports, self.serve_port = (probe.getsockname()[1] for probe in sockets)
        self.address, self.url = f"127.0.0.1:{self.ports[0]}", f"http://127.0.0.1:{self.ports[1]}"
        self.agent_ports = self.ports[2:]
        self.environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("RAY_")},
            **private_environment(self.home),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_TMPDIR": str(self.home),
            "RAY_worker_niceness": "0",  # Or the workers starve while other tests run.
            "RAY_enable_metrics_collection": "0",
            "RAY_SERVE_CONTROL_LOOP_INTERVAL_S": "0.25",
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PLUMETRACE_STORE": store,
            "PLUMETRACE_API_TOKEN": secrets.token_hex(16),
        }
        self.nodes = self.start(
            "python", HERE / "two_nodes.py", head_cpus, *self.ports, stdin=subprocess.PIPE
        )

    def add_worker(self, **variables):
        """Returns the node's id."""
        name = secrets.token_hex(4)
        self.nodes.process.stdin.write(f"{name} {json.dumps(variables)}\n".encode())
        self.nodes.process.stdin.flush()
        return self.nodes.wait_for(lambda: re.search(rf"{name} is (\w+)\n", self.nodes.out))[1]

    def start(self, *line, variables=None, **options):
        """A variable of None is left out."""
        changed = self.environment | (variables or {})
        chosen = {name: value for name, value in changed.items() if value is not None}
        line = [sys.executable if line[0] == "python" else line[0], *line[1:]]
        self.commands.append(Command(line, self.home, env=chosen, **options))
        return self.commands[-1]

    def plumetrace(self, *arguments, **options):
        return self.start("python", "-m", "plumetrace", *arguments, **options)

    def build(self, building, store, settings, *more):
        flags = ["--store", store, "--settings", settings, "--address", self.address]
        return self.plumetrace("build", building, *flags, *more)

    def job(self, *entry_point, flags=()):
        return self.start("ray", "job", "submit", "--address", self.url, *flags, "--", *entry_point)

    def api(self, method, path, **arguments):
        headers = {"Authorization": f"Bearer {self.environment['RAY_AUTH_TOKEN']}"}
        reply = requests.request(method, self.url + path, headers=headers, timeout=PATIENCE_S, **arguments)
        assert reply.ok, reply.text
        return reply

    def records(self, kind):
        wanted = {"limit": 1000, "detail": 1}
        return self.api("GET", f"/api/v0/{kind}", params=wanted).json()["data"]["result"]["result"]

    def processes(self, title):
        """This cluster's own workers whose title starts so."""
        found = []
        for child in psutil.Process(self.nodes.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                found += [child] if "".join(child.cmdline()[:1]).startswith(f"ray::{title}") else []
        return found

    def stop(self):
        if self.nodes.process.poll() is None:
            children = psutil.Process(self.nodes.process.pid).children(recursive=True)
            self.nodes.process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                self.nodes.process.wait(60)
            for child in children:
                with suppress(psutil.Error):
                    child.kill()
        for command in self.commands:
            command.process.kill()
            command.process.wait()
        shutil.rmtree(self.home, ignore_errors=True)


_running = []


@pytest.fixture
def cluster(s3):
    s3.start()
    if not _running:
        _running.append(Cluster(s3.new_store()))
    _running[0].nodes.says("The cluster is up.")
    return _running[0]


@pytest.fixture
def lone_head(tmp_path):
    """A head with no CPUs, as under KubeRay and compose, on an empty folder store."""
    (store := tmp_path / "store").mkdir()
    cluster = Cluster(str(store), head_cpus=0)
    try:
        cluster.nodes.says("The cluster is up.")
        yield cluster
    finally:
        cluster.stop()


@pytest.fixture(scope="session", autouse=True)
def _stop_at_the_latest():
    yield
    while _running:
        _running.pop().stop()


def pytest_runtest_teardown(nextitem):
    """Left idle until the session's end, the cluster would slow every later test."""
    if _running and nextitem and HERE not in nextitem.path.parents:
        _running.pop().stop()


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """A folder with a hut of two small rooms, and settings that train little or nothing."""
    folder = tmp_path_factory.mktemp("inputs")
    simulation = {"cell_m": 0.6, "airflows": 4, "days": 32, "design_points": 32, "held_out_points": 32}
    off, small = {"enabled": False}, {"layers": 1, "inducing": 12, "steps": 20}
    files = {
        "hut": {
            "weather": {"temperature_c": 20, "wind_speed_m_s": 1, "wind_from_deg": 270},
            "release": {"max_sources": 1},
            "sample_times_s": [60, 120, 240, 360],
            "levels": [{"name": "ground", "height_m": 2.4}],
            "zones": [{"name": "west", "box": [0, 0, 3, 3]}, {"name": "east", "box": [3, 0, 6, 3]}],
            "openings": [
                {"kind": "window", "between": ["west", "outside"], "at": [0, 1]},
                {"kind": "door", "between": ["west", "east"], "at": [3, 2]},
                {"kind": "window", "between": ["east", "outside"], "at": [6, 1]},
            ],
            "sensors": [{"name": "west", "zone": "west"}, {"name": "east", "zone": "east"}],
        },
        "untrained": {"simulation": simulation, "methods": ["exact"], "dbm": off, "forecaster": off},
        "trained": {
            "simulation": simulation,
            "grid": {"one_source": small},
            "pulse": {"room": small, "design_points": 64, "components": 4},
            "dbm": {"incidents": 20, "hidden": 4, "steps": 20},
            # These come last, and Adam never stops early, which leaves time to kill a worker.
            "forecaster": {
                "dmgp": small | {"optimizer": "adam", "steps": 500},
                "on_days": small,
                "incidents": 32,
                "readings": [2],
            },
        },
    }
    for name, content in files.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
    return folder


@pytest.fixture
def submitted(cluster, inputs):
    """The record of the hut, built without a fault by `plumetrace submit` into the cluster's own store."""
    from plumetrace.store.store import Store

    if not hasattr(cluster, "submission"):
        flags = ["--address", cluster.url, "--settings", inputs / "trained.yaml", "--json"]
        # The user's machine needs neither the store's address nor its keys.
        unset = dict.fromkeys(["PLUMETRACE_STORE", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"])
        cluster.submission = cluster.plumetrace("submit", inputs / "hut.yaml", *flags, variables=unset)
    return Store(cluster.store).version("hut", json.loads(cluster.submission.ends().out)["version"])
