import json
import socket

import pytest

import plumetrace
from plumetrace.building.loading import load_building
from plumetrace.cluster.submitting import stage


def test_a_submitted_building_is_built_on_both_nodes(cluster, submitted):
    result = json.loads(cluster.submission.out)
    assert (result["building"], result["status"]) == ("hut", "SUCCEEDED")
    assert "Training models: 8/8" in cluster.submission.log, "the job's log is followed"
    assert set(submitted.methods) == {"pulse", "grid", "exact"}
    job = cluster.api("GET", f"/api/jobs/{result['job']}").json()["job_id"]
    actors = [actor for actor in cluster.records("actors") if actor["job_id"] == job]
    assert len({actor["node_id"] for actor in actors if actor["class_name"] == "RayTrainWorker"}) == 2


def test_the_submitted_version_answers_from_the_clusters_store(cluster, submitted, inputs):
    for zone, other, place in (("west", "east", (1.5, 1.5)), ("east", "west", (4.5, 1.5))):
        readings = plumetrace.simulate(inputs / "hut.yaml", zone, [place], noise=0.03, seed=1)
        answer = plumetrace.localize("hut", readings, store=cluster.store)
        assert (answer.version, answer.status, answer.zones[0].zone) == (submitted.version, "located", zone)
        # The wind blows in at the west room, so outdoor gas would look the same, and keeps a share.
        chances = {own.zone: own.probability for own in answer.releasing}
        assert chances[zone] > 0.85 and chances[other] < 0.03


@pytest.mark.parametrize("token", [None, "mistyped"])
def test_without_the_clusters_token_nothing_is_submitted(cluster, inputs, token):
    before = len(cluster.api("GET", "/api/jobs/").json())
    line = ["submit", inputs / "hut.yaml", "--address", cluster.url]
    refused = cluster.plumetrace(*line, variables={"RAY_AUTH_TOKEN": token}).ends(1)
    assert "needs its token" in refused.log
    assert "Traceback" not in refused.log
    assert len(cluster.api("GET", "/api/jobs/").json()) == before


def test_a_failed_job_fails_the_command_and_shows_why(cluster, inputs):
    flags = ["--address", cluster.url, "--store", "s3://absent/store", "--json"]
    failed = cluster.plumetrace("submit", inputs / "hut.yaml", *flags).ends(1)
    assert json.loads(failed.out)["status"] == "FAILED"
    assert "The bucket does not exist" in failed.log


def test_an_address_where_nothing_listens_is_named(run, inputs):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{held.getsockname()[1]}"
        for command in ("submit", "build"):
            result = run(command, inputs / "hut.yaml", "--address", address, "--store", inputs / "store")
            assert (result.returncode, address in result.stderr) == (1, True), result.stderr
            assert "Traceback" not in result.stderr


def test_a_building_travels_with_a_project_from_another_folder(inputs, tmp_path):
    for name in ("models", "site", "sent"):
        (tmp_path / name).mkdir()
    project, file = tmp_path / "models" / "Hut 2.prj", tmp_path / "site" / "annex.yaml"
    project.write_text(load_building(inputs / "hut.yaml").project)
    file.write_text("contam: ../models/Hut 2.prj\n")
    expected = load_building(file)
    sent = stage(file, tmp_path / "sent")
    project.unlink()
    arrived = load_building(tmp_path / "sent" / sent)
    assert (arrived.name, arrived.project, arrived.zones) == ("annex", expected.project, expected.zones)
