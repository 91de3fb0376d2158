import json

import pytest

from plumetrace.errors import InputError, NotFoundError, StoreError
from plumetrace.store.store import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store")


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


def test_a_damaged_file_is_refused_and_its_shard_made_again(store, tmp_path):
    file = store.write_shard("hotel", "abc", {"a/model.npz": b"model"}).files["a/model.npz"]
    assert store.finished_shard("hotel", "abc")
    (tmp_path / "store/buildings/hotel" / file.key).write_bytes(b"modem")
    with pytest.raises(StoreError, match="checksum"):
        store.read_file("hotel", file)
    assert store.finished_shard("hotel", "abc") is None


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 2}, "Upgrade"), ({"files": {"a": {"key": "../../x", "sha256": "", "size": 1}}}, "damaged")],
)
def test_records_from_the_future_or_pointing_outside_are_refused(store, tmp_path, change, message):
    record = tmp_path / f"store/buildings/hotel/versions/{publish(store).version}.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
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
