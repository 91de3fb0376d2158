"""Each folder here was written by a release, and must open whole in every later one. Never regenerate one."""

import shutil
from pathlib import Path

import pytest

import plumetrace
from plumetrace.models.version import OpenVersion
from plumetrace.simulation.training_sets import TrainingSet
from plumetrace.store.store import Store


@pytest.fixture(params=["format-1", "format-2", "format-3"])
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


def test_only_format_1_lacks_days_and_says_so(folder):
    store = Store(folder / "store")
    version = OpenVersion(store, store.version("cabin"))
    answer = plumetrace.localize("cabin", folder / "readings.csv", store=folder / "store", samples=50)
    advised = any("A rebuild would do better" in warning for warning in answer.warnings)
    assert advised == (version.record.format == 1) == (not version.has_days)
    if version.has_days:
        assert version.days().rates_per_s.shape == (64, 2, 2)
        assert answer.position.zone == "west"


def test_the_forecaster_on_days_runs_from_format_3(folder):
    store = Store(folder / "store")
    forecast = plumetrace.localize(
        "cabin", folder / "readings.csv", store=store.location, samples=50
    ).forecast
    assert bool(forecast.dmgp_zones) == (store.version("cabin").format >= 3)


def test_the_forecaster_runs(folder):
    _, *rows = (line.split(",") for line in (folder / "readings.csv").read_text().splitlines()[:3])
    times_s, west, east = ([float(value) for value in column] for column in zip(*rows, strict=True))
    early = plumetrace.Readings.from_columns(times_s, {"west": west, "east": east})
    forecast = plumetrace.localize("cabin", early, store=folder / "store", method="grid").forecast
    assert "west" in forecast.dmgp_zones


def test_the_training_sets_open(folder):
    store = Store(folder / "store")
    version = OpenVersion(store, store.version("cabin"))
    for count in (1, 2):
        training_set = TrainingSet.from_parquet(version.read(f"zone-1/sources-{count}.parquet"))
        assert (training_set.sensors, training_set.positions_m.shape[1:]) == (("west", "east"), (count, 2))
        assert training_set.ppm.min() > 0


@pytest.mark.parametrize(
    ("method", "one_source", "place", "radius_m", "rate_g_s"),
    [
        ("pulse", 0.73, (0.59, 1.63), 0.79, (0.094, 0.196, 0.230)),
        ("grid", 1, (0.54, 1.68), 0.72, (0.2, 0.2, 0.2)),
        ("exact", 1, (0.46, 1.65), 0.68, (0.2, 0.2, 0.2)),
    ],
)
def test_format_1_answers_as_its_release_did(tmp_path, method, one_source, place, radius_m, rate_g_s):
    """The figures are that release's, to within what another seed changes."""
    folder = Path(shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "copy"))
    answer = plumetrace.localize("cabin", folder / "readings.csv", store=folder / "store", method=method)
    source, release = answer.sources[0], answer.release
    assert answer.count["1"] == pytest.approx(one_source, abs=0.07)
    assert (source.x, source.y, source.radius_90_m) == pytest.approx((*place, radius_m), abs=0.08)
    rate = release.rate_g_s
    assert (rate.low, rate.median, rate.high) == pytest.approx(rate_g_s, rel=0.04)
    assert (release.start_s.median, release.duration_s.median) == pytest.approx((1, 298), abs=3)
    assert answer.forecast.times_s[:3] == [450, 540, 630]
    assert answer.forecast.zones["west"].median[:3] == pytest.approx([111, 46.4, 19.4], rel=0.04)
    assert answer.forecast.zones["east"].median[:3] == pytest.approx([293, 149, 72], rel=0.04)
    assert answer.exposure.zones["east"].probability == 1
