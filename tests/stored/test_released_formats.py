"""Each folder here was written by a release, and must open whole in every later one. Never regenerate one."""

import shutil
from pathlib import Path

import pytest

import plumetrace
from plumetrace.models.version import OpenVersion
from plumetrace.simulation.training_sets import TrainingSet
from plumetrace.store.store import Store


@pytest.fixture(params=["format-1"])
def folder(request, tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "copy"))


def test_the_building_file_loads(folder):
    zones = plumetrace.check(folder / "building.yaml").zones
    assert [(zone.id, zone.has_shape) for zone in zones] == [("west", True), ("east", False)]


@pytest.mark.parametrize("method", ["pulse", "grid", "exact"])
def test_the_version_answers(folder, method):
    options = {"method": method, "prior": "dbm", "samples": 50}
    answer = plumetrace.localize("cabin", folder / "readings.csv", store=folder / "store", **options)
    assert (answer.status, answer.zones[0].zone) == ("located", "west")


def test_the_forecaster_runs(folder):
    early = plumetrace.Readings.from_columns([60, 120], {"west": [336, 450], "east": [124, 340]})
    forecast = plumetrace.localize("cabin", early, store=folder / "store", method="grid").forecast
    assert "west" in forecast.dmgp_zones


def test_the_training_sets_open(folder):
    store = Store(folder / "store")
    version = OpenVersion(store, store.version("cabin"))
    for count in (1, 2):
        training_set = TrainingSet.from_parquet(version.read(f"zone-1/sources-{count}.parquet"))
        assert (training_set.sensors, training_set.positions_m.shape[1:]) == (("west", "east"), (count, 2))
        assert training_set.ppm.min() > 0
