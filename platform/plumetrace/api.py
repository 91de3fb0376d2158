"""The Python API, which the commands call. Each function imports only what it needs, to start quickly."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from plumetrace.cluster.progress import Progress, silent
from plumetrace.errors import InputError

if TYPE_CHECKING:
    from plumetrace.inference.answer import Answer
    from plumetrace.readings.series import Readings
    from plumetrace.simulation.checking import Check
    from plumetrace.store.records import Version

Location = str | Path


def check(building: Location) -> "Check":
    """Validate a building file or CONTAM project, and run its airflow."""
    from plumetrace.building.loading import load_building
    from plumetrace.simulation.checking import check_building

    return check_building(load_building(building))


def simulate(
    building: Location,
    zone: str | int,
    at: Sequence[tuple[float, float]] = (),
    *,
    rate_g_s: float | None = None,
    start_s: float = 0,
    duration_s: float | None = None,
    noise: float = 0,
    seed: int | None = None,
) -> "Readings":
    """The readings that a release would give. Without `at`, one source in the middle of the room."""
    from plumetrace.building.loading import load_building
    from plumetrace.readings.series import Readings
    from plumetrace.simulation.incident import describe_incident, simulate_incident

    loaded = load_building(building)
    incident = describe_incident(loaded, zone, list(at), rate_g_s, start_s, duration_s)
    ppm, warnings = simulate_incident(loaded, incident, loaded.sample_times_s, noise, seed)
    columns = {sensor.name: values for sensor, values in zip(loaded.sensors, ppm, strict=True)}
    return Readings(Readings.from_columns(loaded.sample_times_s, columns).series, tuple(warnings))


def build(
    building: Location,
    *,
    store: Location | None = None,
    address: str | None = None,
    settings: Location | None = None,
    workers: int | None = None,
    gpus: float = 0,
    progress: Progress = silent,
) -> "Version":
    """Simulate, train, validate and publish a version. `settings` is a preset's name or a YAML file."""
    from plumetrace.building.loading import load_building
    from plumetrace.cluster.build import Compute, build_version
    from plumetrace.models.settings import load_settings
    from plumetrace.store.store import Store

    if (workers is not None and workers < 1) or not gpus >= 0:
        raise InputError("A build needs one worker or more, and zero GPUs or more.")
    compute = Compute(address, workers, gpus)
    return build_version(load_building(building), Store(store), load_settings(settings), compute, progress)


def localize(
    name: str,
    readings: "Location | Readings",
    *,
    store: Location | None = None,
    version: str | None = None,
    **options: Any,
) -> "Answer":
    """Find the source. The options are those of `plumetrace localize`, such as `method` and `seed`."""
    from plumetrace.inference.localizer import Localizer
    from plumetrace.inference.options import Options
    from plumetrace.models.version import OpenVersion
    from plumetrace.readings.loading import load_readings
    from plumetrace.store.store import Store

    checked, opened = Options.checked(**options), Store(store)
    localizer = Localizer(OpenVersion(opened, opened.version(name, version)))
    if isinstance(readings, str | Path):
        readings = load_readings(readings, localizer.building)
    return localizer.localize(readings, checked).answer


def list_buildings(store: Location | None = None) -> list[dict[str, Any]]:
    """Each building's `name`, its `current` version, and all its `versions`, oldest first."""
    from plumetrace.store.store import Store

    return Store(store).catalogue()
