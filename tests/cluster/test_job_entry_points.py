import json
import shlex
import shutil

import yaml

import plumetrace
from plumetrace.store.store import Store


def test_the_kubernetes_job_builds_a_fleet_around_a_bad_building(cluster, s3, inputs, examples, tmp_path):
    hut = yaml.safe_load((inputs / "hut.yaml").read_text())
    bad = hut | {"sensors": [{"name": "lost", "zone": "attic"}]}
    for name, building in {"a": hut, "bad": bad, "blocked": hut, "c": hut}.items():
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(building))
    # This one is valid, and fails only once its build has begun.
    (store := tmp_path / "store" / "buildings").mkdir(parents=True)
    (store / "blocked").touch()

    entry_point = yaml.safe_load((examples.parent / "k8s" / "rayjob.yaml").read_text())["spec"]["entrypoint"]
    words = [
        str(tmp_path) if word == "/buildings" else word.replace("/app/", f"{examples.parent}/")
        for word in shlex.split(entry_point)
    ]
    report = f"{s3.new_store()}/fleet.jsonl"
    more = ["--workers", 1, "--settings", inputs / "untrained.yaml", "--store", store.parent]
    job = cluster.job(*words, *more, "--output", report).ends(1)

    assert "2 of 4 buildings failed" in job.log
    lines = [json.loads(line) for line in s3.folder(report).read_text().splitlines()]
    assert [line.get("building") for line in lines] == ["a", None, None, "c"]
    assert "attic" in lines[1]["error"]
    assert "Cannot write" in lines[2]["error"]
    assert Store(store.parent).buildings() == ["a", "c"]


def test_the_build_job_runs_from_a_working_folder(cluster, s3, inputs, submitted, examples, tmp_path):
    shutil.copytree(examples.parent / "jobs", tmp_path / "jobs")
    for name in ("hut.yaml", "trained.yaml"):
        shutil.copy(inputs / name, tmp_path)
    store = s3.new_store()
    shutil.copytree(s3.folder(cluster.store), s3.folder(store))
    line = ["python", "jobs/build_building.py", "hut.yaml", "--settings", "trained.yaml", "--store", store]
    cluster.job(*line, flags=["--working-dir", tmp_path]).ends()
    again = Store(store).version("hut")
    assert (again.version > submitted.version, again.files) == (True, submitted.files)


def test_a_batch_answers_as_the_command_does_around_bad_incidents(
    cluster, inputs, submitted, examples, tmp_path
):
    for zone in ("west", "east"):
        readings = plumetrace.simulate(inputs / "hut.yaml", zone, noise=0.03, seed=2)
        (tmp_path / f"{zone}.csv").write_text(readings.to_csv())
    options = {"seed": 5, "method": "exact"}
    incidents = [
        {"building": "hut", "readings": "west.csv", **options},
        {"building": "hut", "readings": "absent.csv"},
        {"building": "shed", "readings": "west.csv"},
        {"building": "hut", "readings": "east.csv", "chians": 4},
        {"building": "hut", "readings": "east.csv", **options},
    ]
    (tmp_path / "incidents.yaml").write_text(yaml.safe_dump(incidents))
    script = examples.parent / "jobs" / "localize_batch.py"
    job = cluster.job("python", script, tmp_path / "incidents.yaml").ends(1)

    lines = {line["incident"]: line for line in job.json_lines()}
    for number, cause in {2: "absent.csv", 3: "no building 'shed'", 4: "chians"}.items():
        assert cause in lines[number]["error"]
    for number, zone in {1: "west", 5: "east"}.items():
        alone = plumetrace.localize("hut", tmp_path / f"{zone}.csv", store=cluster.store, **options)
        assert lines[number]["answer"]["zones"][0]["zone"] == zone
        assert lines[number]["answer"]["sources"] == alone.model_dump(mode="json")["sources"]
