"""Calibrating two rooms, against tests that ContamX simulates on a file with known faults."""

import json
import shutil

import numpy as np
import pytest
import yaml
from PIL import Image

import plumetrace
from plumetrace import InputError, Readings
from plumetrace.calibration.calibrating import Calibrator
from plumetrace.cluster.startup import ray_session
from plumetrace.inference.days.calibrated import sensor_gain_errors, tolerances_of
from plumetrace.inference.days.likelihood import Tolerances
from plumetrace.models.version import BUILDING_FILE, OpenVersion
from plumetrace.report.calibration import summary
from plumetrace.store.store import Store

TIMES_S = np.arange(0, 1500.0, 15)
RELEASE = {"rate_g_s": 0.05, "start_s": 150, "duration_s": 500}
LAB_AIR, GAINS, LAG_S = 1.5, {"lab": 0.85, "store": 1.15}, 35
SETTINGS = {
    "methods": [],
    "dbm": {"enabled": False},
    "forecaster": {"enabled": False},
    "simulation": {"design_points": 8, "held_out_points": 32, "days": 96},
}


def write_suite(path, lab_air=1.0, **changes):
    grilles = [{"zone": "lab", "flow_m3_h": 400 * lab_air}, {"zone": "store", "flow_m3_h": 300}]
    suite = {
        "name": "suite",
        "weather": {"temperature_c": 20, "wind_speed_m_s": 1, "wind_from_deg": 270},
        "release": {"species": "CO", "rate_g_s": 0.05, "max_sources": 1},
        "levels": [{"name": "ground", "height_m": 2.5}],
        "zones": [{"name": "lab", "box": [0, 0, 4, 4]}, {"name": "store", "box": [4, 0, 8, 4]}],
        "openings": [
            {"name": "door", "kind": "door", "between": ["lab", "store"], "at": [4, 2], "closed": True}
        ],
        "leakage": {"outer_walls_cm2_m2": 1},
        "air_handlers": [
            {"name": "main", "outdoor_air_fraction": 0.4, "supplies": grilles, "returns": grilles}
        ],
        "cfd": "none",
    }
    path.write_text(json.dumps(suite | changes))
    return path


def read(file, zone, gains=GAINS, **release):
    series, rng = (
        plumetrace.simulate(file, zone, times_s=TIMES_S, **RELEASE | release).series,
        np.random.default_rng(0),
    )
    shown = {
        name: rng.normal(gains[name] * own.ppm, 0.3 + 0.02 * own.ppm).round(1) for name, own in series.items()
    }
    return Readings.from_columns(TIMES_S, shown)


def entry(room, **changes):
    return {"log": f"{room}.csv", "zone": room, "closed": "door"} | RELEASE | changes


def listing(folder, *entries):
    (folder / "tests.yaml").write_text(yaml.safe_dump({"tests": list(entries)}))
    return folder / "tests.yaml"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The suite built as drawn, and logs from the suite as it is. Ray stays up for one test."""
    folder = tmp_path_factory.mktemp("suite")
    (folder / "settings.yaml").write_text(yaml.safe_dump(SETTINGS))
    true = write_suite(folder / "true.yaml", LAB_AIR, sensor_defaults={"lag_s": LAG_S})
    for room in GAINS:
        (folder / f"{room}.csv").write_text(read(true, room).to_csv())
    (folder / "quiet.csv").write_text(read(true, "lab", rate_g_s=0).to_csv())
    with ray_session():
        drawn = write_suite(folder / "drawn.yaml")
        plumetrace.build(drawn, store=folder / "drawn", settings=folder / "settings.yaml", workers=1)
        yield folder


@pytest.fixture(scope="module")
def outcome(folder):
    """The third test claims five times the gas that was released."""
    shutil.copytree(folder / "drawn", folder / "store")
    shutil.copy(folder / "lab.csv", folder / "again.csv")
    tests = listing(folder, entry("lab"), entry("store"), entry("lab", log="again.csv", rate_g_s=0.25))
    return plumetrace.calibrate("suite", tests, store=folder / "store", report=folder / "curves.png")


def opened(store, version=None):
    return OpenVersion(Store(store), Store(store).version("suite", version))


def test_it_recovers_a_wrong_flow_and_the_sensors_gains_and_lags(folder, outcome):
    before, after = (opened(folder / "store", v).days() for v in (outcome.calibrated_from, outcome.version))

    def lab_m3_h(days):
        return -days.rates_per_s[~days.off[:, 0] & days.closed[:, 0], 0, 0] * 40 * 3600

    assert np.median(lab_m3_h(before)) < 0.8 * 400 * LAB_AIR
    assert np.median(lab_m3_h(after)) == pytest.approx(400 * LAB_AIR, rel=0.15)
    assert any(
        found.name in ("supply to lab", "return from lab") and found.low > 1 for found in outcome.differences
    )
    for name, gain in GAINS.items():
        assert outcome.sensors[name].gain == pytest.approx(gain, rel=0.08)
        assert outcome.sensors[name].lag_s == pytest.approx(LAG_S, rel=0.3)


def test_a_test_that_no_day_explains_is_named_and_left_out(folder, outcome):
    assert [test.explained for test in outcome.tests] == [True, True, False]
    assert any("Test 3 (again.csv, in lab) is explained by no day" in text for text in outcome.warnings)
    assert outcome.tests[0].error_after < outcome.tests[0].error_before
    assert outcome.tests[2].error_after > 1
    assert "Test 3, in lab: no day explains it" in summary(outcome)
    assert Image.open(folder / "curves.png").height > 900


def test_a_fresh_release_gets_a_narrower_rate_that_holds_the_truth(folder, outcome):
    readings = read(folder / "true.yaml", "lab", rate_g_s=0.02, start_s=400, duration_s=700)
    before, after = (
        plumetrace.localize(
            "suite", readings, store=folder / "store", version=version, samples=60
        ).release.rate_g_s
        for version in (outcome.calibrated_from, outcome.version)
    )
    assert after.low < 0.02 < after.high
    assert after.high / after.low < before.high / before.low


def test_the_old_version_stays_and_lends_its_files(folder, outcome, tmp_path):
    store = shutil.copytree(folder / "store", tmp_path / "store")
    old, new = opened(store, outcome.calibrated_from), opened(store)
    assert new.record.version == outcome.version
    assert all(
        p == BUILDING_FILE or p.startswith("days/")
        for p, f in new.record.files.items()
        if f != old.record.files.get(p)
    )
    assert Calibrator(new, listing(folder, entry("lab")), print).base.record == old.record
    assert Store(store).roll_back("suite").version == outcome.calibrated_from
    assert tolerances_of(old.building) == Tolerances()
    assert not sensor_gain_errors(old.building).any()


def test_another_gas_on_a_cluster_teaches_flows_but_not_the_buildings_sensors(folder, tmp_path):
    store = shutil.copytree(folder / "drawn", tmp_path / "store")
    true = write_suite(tmp_path / "true.yaml", LAB_AIR, release={"species": "SF6"})
    (tmp_path / "lab.csv").write_text(read(true, "lab", dict.fromkeys(GAINS, 1)).to_csv())
    tests = listing(tmp_path, entry("lab", species="SF6"))
    outcome = plumetrace.calibrate("suite", tests, store=store, address="auto", workers=1)
    assert outcome.sensors == {}
    assert outcome.tests[0].error_after < outcome.tests[0].error_before
    assert outcome.next_test_zone == "store"


def test_nothing_is_published_if_no_test_is_explained(folder):
    with pytest.raises(InputError, match=r"Nothing was published.*Test 1 \(lab.csv, in lab\)"):
        plumetrace.calibrate("suite", listing(folder, entry("lab", rate_g_s=5)), store=folder / "drawn")
    assert len(Store(folder / "drawn").versions("suite")) == 1


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ([], "'tests' must be a list of at least 1"),
        ([entry("lab", zone="lap")], "line 2: test 1: There is no zone 'lap'. Did you mean 'lab'"),
        ([entry("lab", rate_g_s=0)], "'rate_g_s' must be more than 0"),
        ([entry("lab", rate=1)], "Did you mean 'rate_g_s'"),
        ([entry("lab", log="gone.csv")], "Cannot read .*gone.csv"),
        ([entry("lab", log="quiet.csv")], "no sensor shows gas"),
        ([entry("lab", start_s=9000)], "the log runs from 0 s to 1485 s"),
        ([entry("lab", species="SF7")], "the gas 'SF7' is not known"),
        ([entry("lab", open="door")], "both open and closed"),
        ([entry("lab"), entry("lab", start_s=300)], "another test in the same log"),
    ],
)
def test_bad_tests_are_refused_with_their_cause(folder, entries, words):
    with pytest.raises(InputError, match=words):
        plumetrace.calibrate("suite", listing(folder, *entries), store=folder / "drawn")


def test_a_version_without_days_is_refused(folder):
    version = opened(folder / "drawn").without(lambda path: path.startswith("days/"))
    with pytest.raises(InputError, match="uncertainty: off"):
        Calibrator(version, folder, print)


def test_the_command_refuses_a_missing_file(folder, run):
    result = run("calibrate", "suite", folder / "none.yaml", "--store", folder / "drawn", "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert "none.yaml does not exist" in result.stderr
