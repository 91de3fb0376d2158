import fcntl
import os
from pathlib import Path

import pytest
import yaml

pytest_plugins = ["s3_server", "chromium"]

ROOT = Path(__file__).parent.parent
# What --quick leaves out: the folders and files whose tests start Ray, TensorFlow or ContamX many times, and
# any test that needs a build, a server or a browser.
SLOW_FOLDERS = {"cfd", "cli", "cluster", "deploy", "gp", "serving"}
SLOW_FILES = {"test_calibrating.py", "test_real_incidents.py", "test_room_emulator.py"}
SLOW_FIXTURES = {"flat_store", "build", "small_store", "run", "page", "s3", "shared"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests that take seconds each")


def pytest_ignore_collect(collection_path, config):
    return (config.getoption("quick") and collection_path.name in SLOW_FOLDERS | SLOW_FILES) or None


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        items[:] = [item for item in items if SLOW_FIXTURES.isdisjoint(item.fixturenames)]


@pytest.fixture(scope="session")
def shared():
    """Other people's models and measurements, which sit beside the checkout and are never committed."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs the third-party reference files in ../shared")
    return folder


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def flat_file(tmp_path_factory):
    """Three rooms in a row. The bedroom is mirror-symmetric about y = 2, and the study is not."""
    path = tmp_path_factory.mktemp("flat") / "flat.yaml"
    flat = {
        "name": "flat",
        "weather": {"temperature_c": 20, "wind_speed_m_s": 2, "wind_from_deg": 260},
        "release": {"max_sources": 2},
        "sample_times_s": [60, 120, 240, 360, 480, 600],
        "levels": [{"name": "ground", "height_m": 2.6}],
        "zones": [
            {"name": "bedroom", "box": [0, 0, 5, 4]},
            {"name": "hall", "box": [5, 0, 7, 4], "can_release": False},
            {"name": "study", "box": [7, 0, 11, 4]},
        ],
        "openings": [
            {"kind": "window", "between": ["bedroom", "outside"], "at": [0, 2]},
            {"kind": "door", "between": ["bedroom", "hall"], "at": [5, 2]},
            {"kind": "door", "between": ["hall", "study"], "at": [7, 1]},
            {"kind": "window", "between": ["study", "outside"], "at": [11, 3]},
        ],
        "sensors": [
            {"name": "bedroom", "zone": "bedroom"},
            {"name": "study", "zone": "study"},
            {"name": "study-wall", "zone": "study", "at": [9, 3.9, 1.5]},
        ],
    }
    path.write_text(yaml.safe_dump(flat))
    return path


@pytest.fixture(scope="session")
def flat_store(flat_file, tmp_path_factory, pytestconfig):
    """A folder store that holds the flat, built once by the real pipeline. Copy it before changing it."""
    import plumetrace

    assert not pytestconfig.getoption("quick"), "this test asks for a build by name: add it to SLOW_FILES"
    # While working on one test, point this at a folder to skip the build on later runs.
    folder = Path(os.environ.get("PLUMETRACE_TEST_STORE") or tmp_path_factory.mktemp("store"))
    folder.mkdir(parents=True, exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:  # Two runs may share the folder.
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not plumetrace.list_buildings(folder):
            plumetrace.build(flat_file, store=folder)
    return folder


@pytest.fixture(scope="session")
def flat_version(flat_store):
    from plumetrace.models.version import OpenVersion
    from plumetrace.store.store import Store

    store = Store(flat_store)
    return OpenVersion(store, store.version("flat"))


@pytest.fixture(scope="session")
def flat_as_drawn(flat_version):
    """The flat's version as `uncertainty: off` would have built it: the same, without the sampled days."""
    from plumetrace.models.version import DAYS_FOLDER

    return flat_version.without(lambda path: path.startswith(DAYS_FOLDER))


@pytest.fixture(scope="session")
def run():
    """Runs the installed command, as a user would."""
    import subprocess
    import sys

    def command(*arguments, **options):
        line = [sys.executable, "-m", "plumetrace", *map(str, arguments)]
        return subprocess.run(line, capture_output=True, text=True, timeout=600, check=False, **options)

    return command
