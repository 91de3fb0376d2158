import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

import plumetrace
from plumetrace.cluster import build
from plumetrace.models.version import OpenVersion
from plumetrace.store.store import Store


def test_a_version_holds_training_sets_and_accurate_emulators(flat_version):
    record = flat_version.record
    assert {f"zone-{zone}/sources-{count}.parquet" for zone in (1, 3) for count in (1, 2)} < set(record.files)
    rmse = {(row["zone"], row["sources"]): row["rmse"] for row in record.scores["grid"]}
    assert len(rmse) == 4
    assert max(rmse.values()) < 0.05
    assert record.warnings == []


def test_a_rerun_reuses_every_shard(flat_file, flat_store, flat_version, tmp_path):
    store, steps = shutil.copytree(flat_store, tmp_path / "store"), []
    again = plumetrace.build(flat_file, store=store, progress=lambda *step: steps.append(step))
    assert again.files == flat_version.record.files
    assert all(done == total for stage, done, total in steps if stage != "Validating")
    assert Store(store).versions("flat") == [flat_version.record.version, again.version]


@pytest.fixture(scope="module")
def office(shared, tmp_path_factory):
    project, store = shared / "contam" / "Office_Medium.prj", tmp_path_factory.mktemp("office")
    small = {
        "dbm": {"incidents": 100, "steps": 200},
        "forecaster": {"enabled": False},
        "simulation": {"days": 256},
    }
    (settings := store.with_suffix(".yaml")).write_text(yaml.safe_dump(small))
    return project, store, plumetrace.build(project, store=store, settings=settings)


def test_a_release_in_each_occupied_zone_of_a_real_project_is_traced(office):
    from plumetrace.building.loading import load_building
    from plumetrace.simulation.incident import add_noise, concentrations, describe_incident
    from plumetrace.simulation.planning import make_plan
    from plumetrace.simulation.simulator import Simulator

    project, store, version = office
    building = load_building(project)
    occupied = [zone for zone in building.zones if "Perimeter" in zone.id or "Core" in zone.id]
    assert len(occupied) == 15
    simulator, times = Simulator(building, make_plan(building), occupied), np.array(building.sample_times_s)
    for zone in occupied:
        incident = describe_incident(building, zone.id, [], None, 0, None)
        ppm = concentrations(building, simulator.run(zone, simulator.network()), incident, times)
        assert (ppm[:, -1] > 0.5).sum() > 3, "the air handler spreads the gas"
        noisy = add_noise(ppm, 0.05, np.random.default_rng(zone.number))
        columns = {sensor.name: row for sensor, row in zip(building.sensors, noisy, strict=True)}
        answer = plumetrace.localize(
            version.building, plumetrace.Readings.from_columns(times, columns), store=store
        )
        assert (answer.status, answer.zones[0].zone) == ("located", zone.id)
        assert answer.zones[0].probability >= 0.99


def test_adding_a_room_redoes_no_other(flat_file, flat_store, flat_version, tmp_path):
    from plumetrace.building.loading import load_building

    content, steps = yaml.safe_load(flat_file.read_text()), []
    (fewer := tmp_path / "flat.yaml").write_text(yaml.safe_dump(content | {"cfd": ["study"]}))
    assert load_building(fewer).zone("bedroom").shape is None
    store = shutil.copytree(flat_store, tmp_path / "store")
    # The hall has no CFD for another reason than before, so this is another building with the same rooms.
    again = plumetrace.build(fewer, store=store, cfd=["bedroom"], progress=lambda *step: steps.append(step))
    assert again.inputs["building_sha256"] != flat_version.record.inputs["building_sha256"]
    assert again.files["zone-1/airflows.npz"] == flat_version.record.files["zone-1/airflows.npz"]
    assert all(done == total for stage, done, total in steps if stage != "Validating")


def test_a_changed_lag_simulates_nothing_and_refits_only_that_sensor(
    flat_file, flat_store, flat_version, tmp_path, monkeypatch
):
    """The jobs run here, so that any use of Ray to simulate would fail."""
    from plumetrace.gp import fitting

    content, fitted = yaml.safe_load(flat_file.read_text()), []
    content["sensors"][1]["lag_s"] = 60
    (changed := tmp_path / "flat.yaml").write_text(yaml.safe_dump(content))
    (settings := tmp_path / "grid.yaml").write_text(
        "{methods: [grid], dbm: {enabled: false}, forecaster: {enabled: false}}"
    )
    store = Store(shutil.copytree(flat_store, tmp_path / "store"))

    def train(jobs, read):
        yield from ((job, job.run({path: read(path) for path in job.needs})) for job in jobs)

    fit = fitting.fit
    monkeypatch.setattr(
        fitting, "fit", lambda inputs, *rest: fitted.append(len(inputs)) or fit(inputs, *rest)
    )
    monkeypatch.setattr(build, "ray_session", None)
    monkeypatch.setattr(build._Build, "_training", SimpleNamespace(train=train))
    record = plumetrace.build(changed, store=store.location, settings=settings)
    assert set(fitted) == {1}

    study = flat_version.building.zone("study")
    before, after = flat_version.grid(study), OpenVersion(store, record).grid(study)
    slow, wall = (after.sensors.index(name) for name in ("study", "study-wall"))
    np.testing.assert_array_equal(after.table[..., wall, :], before.table[..., wall, :])
    assert (after.table[..., slow, 0] < 0.8 * before.table[..., slow, 0]).mean() > 0.9
    assert max(row["rmse"] for row in record.scores["grid"]) < 0.05
