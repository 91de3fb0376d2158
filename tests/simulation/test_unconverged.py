from functools import partial

import numpy as np
import pytest
import yaml
from typer.testing import CliRunner

from plumetrace.cfd.flow import solve_flow
from plumetrace.cli.main import app
from plumetrace.models.version import OpenVersion
from plumetrace.simulation.simulator import Simulator
from plumetrace.store.store import Store

# The jet that crosses the tall shaft flaps, and settles only with extra viscosity. The lobby is ordinary.
TOWER = {
    "weather": {"wind_speed_m_s": 2, "wind_from_deg": 270, "wind_from_range_deg": [270, 270]},
    "release": {"max_sources": 1},
    "sample_times_s": [60, 120, 240],
    "levels": [{"name": "ground", "height_m": 3}, {"name": "upper", "height_m": 40}],
    "zones": [
        {"name": "lobby", "box": [0, 0, 6, 3]},
        {"name": "shaft", "level": "upper", "box": [0, 0, 6, 3]},
    ],
    "openings": [
        {"kind": "window", "between": [zone, "outside"], "at": at, "sill_m": sill_m}
        for zone, sill_m in (("lobby", 1), ("shaft", 19.5))
        for at in ([0, 1.3], [6, 1.5])
    ],
    "sensors": [{"name": zone, "zone": zone} for zone in ("lobby", "shaft")],
}
SETTINGS = {
    "simulation": {
        "two_way": True,
        "cell_m": 1,
        "design_points": 8,
        "held_out_points": 32,
        "airflows": 4,
        "days": 32,
    },
    "methods": ["exact"],
    "dbm": {"enabled": False},
    "forecaster": {"enabled": False},
}


@pytest.fixture(scope="module")
def built(run, tmp_path_factory):
    """What the real build printed, and its version."""
    folder = tmp_path_factory.mktemp("tower")
    for name, content in (("tower", TOWER), ("settings", SETTINGS)):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
    result = run(
        "build", "tower.yaml", "--settings", "settings.yaml", "--store", "store", "--workers", 1, cwd=folder
    )
    assert result.returncode == 0, result.stderr
    store = Store(folder / "store")
    return result.stderr, OpenVersion(store, store.version("tower"))


def test_a_build_names_the_room_that_did_not_converge(built):
    printed, version = built
    assert version.record.unconverged_zones == ["shaft"]
    assert "did not converge in shaft" in " ".join(printed.split())


def test_the_two_way_setting_reaches_the_stored_responses(built):
    _, version = built
    lobby = version.building.zone("lobby")
    one_way, two_way = (
        Simulator(version.building, version.plan.model_copy(update={"two_way": both}), [lobby]).responses(
            lobby
        )
        for both in (False, True)
    )
    stored = version.responses(lobby).step
    np.testing.assert_allclose(stored, two_way.step, atol=1e-3 * stored.max())
    assert abs(stored - one_way.step).max() > 0.01 * stored.max()


def test_simulate_warns_only_of_an_unconverged_room(flat_file, monkeypatch):
    command = ["simulate", str(flat_file), "--zone", "study"]
    assert "converge" not in CliRunner().invoke(app, command).stderr
    monkeypatch.setattr("plumetrace.simulation.simulator.solve_flow", partial(solve_flow, max_iterations=5))
    result = CliRunner().invoke(app, command)
    assert "'study' did not converge" in result.stderr
    assert result.stdout.startswith("time_s,")
