import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from plumetrace.contam.engine import Conditions, solve_airflow
from plumetrace.contam.process import NotConvergedError, run_child
from plumetrace.contam.project import write_project
from plumetrace.contam.settings import configure_run
from plumetrace.errors import InputError

REQUEST = {
    "temperature_k": 290,
    "pressure_pa": 101325,
    "wind_speed_m_s": 3,
    "wind_from_deg": 180,
    "zones": 1,
    "steps": 1,
    "read_steps": [],
    "injections": [],
}


@pytest.mark.parametrize(
    "damage", [lambda text: "\ufeff" + text, lambda text: text.replace("3.4.0.0", "3.1")]
)
def test_a_project_that_the_engine_skips_in_silence_is_an_error(room, damage):
    with pytest.raises(InputError, match="ContamX could not run"):
        run_child(damage(write_project(room, tracers=1)), REQUEST, 30)


def test_flows_that_do_not_converge_are_an_error(room):
    room.sections["paths"][0].update(multiplier=7)
    room.settings["airflow"].update(iterations=1)
    with pytest.raises(NotConvergedError):
        run_child(write_project(room, tracers=1), REQUEST, 30)


def test_a_run_that_takes_too_long_is_stopped(room):
    configure_run(room, 1, 30_000_000)
    with pytest.raises(InputError, match="did not finish"):
        run_child(write_project(room, tracers=1), {**REQUEST, "steps": 30_000_000}, 0.2)


def test_the_engine_prints_nothing_and_leaves_nothing(room_text, tmp_path, monkeypatch, capfd):
    folder = tmp_path / ("très long " * 20)
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.chdir(folder)
    assert solve_airflow(room_text, Conditions(293.15, 3, 180)).path_flows_kg_s[0, 0] > 0
    assert not list(folder.iterdir())
    assert capfd.readouterr() == ("", "")


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def test_the_engine_dies_with_its_parent(room, tmp_path):
    for _ in range(300):  # Enough work that it cannot end by itself while we wait.
        room.add("paths", " ".join(room.sections["paths"][0].fields[1:]))
    script = (
        "from plumetrace.contam.engine import *\n"
        f"project = {write_project(room)!r}\n"
        "run_transport(project, Conditions(290, 3, 0), [Injection(1, 1)] * 200, 1, [30_000_000])"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], env={**os.environ, "TMPDIR": str(tmp_path)}
    ) as parent:
        try:
            wait_for(lambda: list(tmp_path.glob("*/results.bin")))
            children = Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text().split()
        finally:
            parent.kill()
    (child,) = children

    def has_ended():
        try:
            return "(zombie)" in Path(f"/proc/{child}/status").read_text()
        except OSError:
            return True

    assert wait_for(has_ended)
