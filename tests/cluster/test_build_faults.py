"""Builds that meet a fault must end with the files of one that met none, or with no version at all."""

import re
import shutil
from contextlib import suppress

import numpy as np
import psutil
import pytest

from plumetrace.errors import StoreError
from plumetrace.models.version import OpenVersion
from plumetrace.store.store import Store

RESPONSES = ["zone-1/responses.npz", "zone-2/responses.npz"]


@pytest.fixture
def assert_whole(cluster, submitted):
    reference = OpenVersion(Store(cluster.store), submitted)

    def check(location, paths, version=None):
        store = Store(location)
        found = OpenVersion(store, store.version("hut", version))
        assert all(map(found.read, found.record.files)), "every file passes its checksum"
        for path in paths:
            arrays = found.arrays(path)
            for name, expected in reference.arrays(path).items():
                if name == "bytes":  # Coded responses.
                    np.testing.assert_array_equal(arrays[name], expected, err_msg=path)
                elif expected.dtype.kind == "f":
                    np.testing.assert_allclose(arrays[name], expected, 1e-4, 1e-6, err_msg=f"{path} {name}")
        return found.record

    return check


def _training_with_tensorflow(cluster):
    """A worker loads TensorFlow only inside a job."""
    for worker in cluster.processes("RayTrainWorker"):
        with suppress(psutil.Error):
            if any("libtensorflow" in region.path for region in worker.memory_maps()):
                return worker
    return None


def test_a_build_outlives_an_actor_an_s3_outage_and_a_train_worker(
    cluster, s3, inputs, submitted, assert_whole
):
    store = s3.new_store()
    build = cluster.build(inputs / "hut.yaml", store, inputs / "trained.yaml", "--gpus", 1)
    build.wait_for(lambda: cluster.processes("SimulatingActor.simulate"))[0].kill()
    s3.stop()
    try:
        build.says("does not answer")
    finally:
        s3.start()
    worker = build.wait_for(lambda: _training_with_tensorflow(cluster))
    build.says("Training models: 1/8")
    worker.kill()
    assert Store(store).versions("hut") == []
    build.ends()

    assert "A worker died" in build.log
    assert 0 < int(re.search(r"Resuming with (\d) jobs", build.log)[1]) < 8, "finished jobs are kept"
    assert "cannot see the GPU that Ray gave it" in build.log
    record = assert_whole(store, [path for path in submitted.files if path.endswith(".npz")])
    assert record.files.keys() == submitted.files.keys()


def test_a_killed_build_publishes_nothing_and_its_rerun_keeps_its_work(cluster, s3, inputs, assert_whole):
    store = s3.new_store()
    build = cluster.build(inputs / "hut.yaml", store, inputs / "trained.yaml", "--workers", 1)
    build.says("Simulating zones: 1/2")
    build.process.kill()
    build.ends(-9)
    assert Store(store).catalogue() == []

    # With other training settings, too, which must not simulate again.
    rerun = cluster.build(inputs / "hut.yaml", store, inputs / "untrained.yaml").ends()
    assert "Simulating zones: 0/2" not in rerun.log
    assert_whole(store, RESPONSES)


def test_a_corrupted_file_is_refused_and_then_made_again(cluster, s3, inputs, submitted, assert_whole):
    store = s3.new_store()
    folder = shutil.copytree(s3.folder(cluster.store), s3.folder(store))
    file = folder / "buildings" / "hut" / submitted.files[RESPONSES[1]].key
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)
    with pytest.raises(StoreError, match=f"{file.name} is missing or fails its checksum"):
        assert_whole(store, [])

    rerun = cluster.build(inputs / "hut.yaml", store, inputs / "untrained.yaml").ends()
    assert re.findall(r"Simulating zones: (\d)", rerun.log) == ["1", "2"], "only that zone is done again"
    assert assert_whole(store, RESPONSES).version > submitted.version


def test_two_racing_builds_each_publish_a_whole_version(cluster, s3, inputs, assert_whole):
    store = s3.new_store()
    builds = [
        cluster.build(inputs / "hut.yaml", store, inputs / "untrained.yaml", "--workers", 1) for _ in range(2)
    ]
    assert all("Sampling days: 0/32" in build.ends().log for build in builds), "they did overlap"
    versions = Store(store).versions("hut")
    assert len(versions) == 2
    for version in versions:
        assert_whole(store, RESPONSES, version)
