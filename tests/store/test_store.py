import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from plumetrace.errors import InputError, NotFoundError, StoreError
from plumetrace.store.store import Store


@pytest.fixture(params=["folder", "s3"])
def store(request, tmp_path):
    return Store(request.getfixturevalue("s3").new_store() if request.param == "s3" else tmp_path / "store")


def publish(store, name="hotel", data=b"model"):
    files = {"a/model.npz": store.write_file(name, "a/model.npz", data)}
    return store.publish(name, files, methods=["exact"], inputs={}, scores={}, warnings=[])


def test_a_version_is_invisible_until_its_last_write(store):
    store.write_shard("hotel", "abc", {"a/model.npz": b"model"})
    assert store.catalogue() == []
    with pytest.raises(NotFoundError, match="no building 'hotel'"):
        store.version("hotel")
    version = publish(store)
    assert store.catalogue() == [{"name": "hotel", "current": version.version, "versions": [version.version]}]


def test_the_newest_version_is_current_and_older_ones_stay_whole(store):
    versions = [publish(store, data=bytes([n])) for n in range(5)]
    assert store.version("hotel") == versions[-1]
    assert store.read_file("hotel", store.version("hotel", versions[1].version).files["a/model.npz"]) == b"\1"


def test_a_rollback_holds_until_the_next_build(store):
    first, second = publish(store), publish(store)
    assert store.roll_back("hotel") == first == store.version("hotel")
    with pytest.raises(InputError, match="no version before"):
        store.roll_back("hotel")
    assert store.roll_back("hotel", second.version) == store.version("hotel")
    store.roll_back("hotel")
    assert publish(store) == store.version("hotel")


def test_a_rollback_to_a_damaged_version_is_refused(store):
    first, second = publish(store, data=b"first"), publish(store, data=b"second")
    store.blobs.write(f"buildings/hotel/{first.files['a/model.npz'].key}", b"worst")
    with pytest.raises(StoreError, match="checksum"):
        store.roll_back("hotel")
    assert store.version("hotel") == second


@pytest.mark.parametrize("fix", ["build", "roll back"])
def test_a_damaged_rollback_is_mended_as_its_message_says(store, fix):
    first, second = publish(store), publish(store)
    store.blobs.write(f"buildings/hotel/rollbacks/{second.version}.json", b"{")
    with pytest.raises(StoreError, match="Build again, or roll back"):
        store.version("hotel")
    mended = publish(store) if fix == "build" else store.roll_back("hotel", first.version)
    assert store.version("hotel") == mended


def test_racing_publishers_all_leave_whole_versions(store):
    with ThreadPoolExecutor(6) as pool:
        versions = list(pool.map(lambda n: publish(store, data=bytes([n % 2]) * 100_000), range(12)))
    assert store.versions("hotel") == sorted(version.version for version in versions)
    for n, version in enumerate(versions):
        file = store.version("hotel", version.version).files["a/model.npz"]
        assert store.read_file("hotel", file) == bytes([n % 2]) * 100_000


def test_names_in_any_script_and_names_that_begin_alike_stay_apart(store):
    names = ["Hôtel (東京) 1", "hotel", "hotel 2", "hotel."]
    for name in names:
        publish(store, name, name.encode())
    assert store.buildings() == names
    for name in names:
        assert store.read_file(name, store.version(name).files["a/model.npz"]) == name.encode()


def test_a_damaged_file_is_refused_and_its_shard_made_again(store):
    file = store.write_shard("hotel", "abc", {"a/model.npz": b"model"}).files["a/model.npz"]
    assert store.finished_shard("hotel", "abc")
    store.blobs.write(f"buildings/hotel/{file.key}", b"modem")
    with pytest.raises(StoreError, match="checksum"):
        store.read_file("hotel", file)
    assert store.finished_shard("hotel", "abc") is None


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 99}, "Upgrade"), ({"files": {"a": {"key": "../../x", "sha256": "", "size": 1}}}, "damaged")],
)
def test_records_from_the_future_or_pointing_outside_are_refused(store, change, message):
    key = f"buildings/hotel/versions/{publish(store).version}.json"
    store.blobs.write(key, json.dumps(json.loads(store.blobs.read(key)) | change).encode())
    with pytest.raises(StoreError, match=message):
        store.version("hotel")


@pytest.mark.parametrize("name", ["..", "../hotel", "a/b", "/etc", "", "a\\b"])
def test_a_name_cannot_leave_the_store(store, name):
    with pytest.raises(InputError, match="name"):
        store.version(name)


def test_nor_can_a_version(store):
    publish(store)
    with pytest.raises(NotFoundError, match="no version"):
        store.version("hotel", "../rollback")


def test_the_default_store_comes_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("PLUMETRACE_STORE", str(tmp_path))
    assert Store().location == str(tmp_path)


def test_other_urls_are_refused():
    with pytest.raises(InputError, match="neither a folder"):
        Store("gs://bucket")
