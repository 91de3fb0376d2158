import shutil
import threading

import pytest

from plumetrace.serving import versions
from plumetrace.store.store import Store


@pytest.fixture
def store(flat_store, tmp_path):
    return Store(shutil.copytree(flat_store, tmp_path / "store"))


def publish_again(store):
    first = store.version("flat")
    return store.publish("flat", first.files, methods=first.methods, inputs={}, scores={}, warnings=[])


def test_the_store_is_asked_once_in_each_period(store):
    patient, eager = versions.Versions(store, 3600), versions.Versions(store, 0)
    first = patient.find("flat", None)[0].record
    assert eager.find("flat", None)[0].record == first
    second = publish_again(store)
    assert [each.find("flat", None)[0].record for each in (patient, eager)] == [first, second]


def test_a_damaged_new_version_leaves_the_last_one_answering_with_a_warning(store):
    watched = versions.Versions(store, 0)
    first = watched.find("flat", None)[0].record
    store.blobs.write(f"buildings/flat/versions/{publish_again(store).version}.json", b"{")
    found, (warning,) = watched.find("flat", None)
    assert found.record == first
    assert "may not be current" in warning and "damaged" in warning


def test_a_store_that_hangs_does_not_hold_up_a_known_building(store, monkeypatch):
    watched, released = versions.Versions(store, 0), threading.Event()
    first = watched.find("flat", None)[0].record
    monkeypatch.setattr(versions, "PATIENCE_S", 0.05)
    monkeypatch.setattr(store, "current", lambda _: released.wait(60) and first.version)
    found, (warning,) = watched.find("flat", None)
    released.set()
    assert found.record == first
    assert "slow to answer" in warning
