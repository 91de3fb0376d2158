"""A build: simulate, train, validate, publish. Whatever an earlier build finished is reused."""

import json
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version as package_version
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from plumetrace.building.model import Building, Zone
from plumetrace.cluster.progress import Progress, silent
from plumetrace.cluster.startup import ray_session
from plumetrace.errors import InputError, NotFoundError, StoreError
from plumetrace.inference.validation import validate
from plumetrace.models.forward import checked_methods
from plumetrace.models.jobs import EARLIER, SCORES_SUFFIX, Files, training_jobs
from plumetrace.models.settings import BuildSettings
from plumetrace.models.version import (
    BUILDING_FILE,
    PLAN_FILE,
    RESPONSES_FILE,
    OpenVersion,
    day_paths,
    read_days,
    zone_file,
)
from plumetrace.simulation.days import default_day_count
from plumetrace.simulation.planning import make_plan
from plumetrace.simulation.responses import ZoneResponses
from plumetrace.simulation.training_sets import make_training_sets
from plumetrace.simulation.wall_points import sensor_points
from plumetrace.store.codecs import fingerprint, unpack_arrays
from plumetrace.store.records import StoredFile, Version
from plumetrace.store.store import Store

if TYPE_CHECKING:
    from plumetrace.cluster.capacity import Workers
    from plumetrace.cluster.simulating import Simulation
    from plumetrace.cluster.training import Training

# Raise one when a change to the code makes finished shards of that kind out of date.
SIMULATION_REVISION = 2
DAYS_REVISION = 2
AIRFLOWS_REVISION = 2
TRAINING_REVISION = 2
DAY_BATCHES = 8  # Each is a file, and a piece of work for one actor.
_OF_DAYS = {"doors", "fans", "stairs", "uncertainty"}

Piece = TypeVar("Piece")


@dataclass(frozen=True)
class Compute:
    address: str | None = None  # Of a Ray cluster. Without one, a private local Ray is started.
    workers: int | None = None  # By default, one for each of the cluster's CPUs.
    gpus: float = 0  # For each training worker.

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError("A build needs one worker or more.")
        if not (self.gpus == 0 or 0.01 <= self.gpus <= 1):
            raise InputError(
                f"--gpus is each worker's share of one GPU: 0, or 0.01 to 1, not {self.gpus:g}. "
                "With --gpus 1, a build uses as many GPUs as it has workers."
            )


def build_version(
    building: Building, store: Store, settings: BuildSettings, compute: Compute, progress: Progress = silent
) -> Version:
    with ExitStack() as session:
        build = _Build(building, store, settings, compute, progress, session)
        with build.simulating:
            build.sample_days()
            build.simulate()
        build.train()
    return build.publish()


@dataclass
class _Stage(Generic[Piece]):
    """Pieces of work, each of which is stored as a shard under its key."""

    name: str
    keys: dict[Piece, str]
    missing: list[Piece]
    size: Callable[[Piece], int]

    def report(self, progress: Progress) -> None:
        total = sum(map(self.size, self.keys))
        progress(self.name, total - sum(map(self.size, self.missing)), total)


class _Build:
    def __init__(
        self,
        building: Building,
        store: Store,
        settings: BuildSettings,
        compute: Compute,
        progress: Progress,
        session: ExitStack,
    ) -> None:
        self.building, self.settings = building, settings
        self.compute, self.progress, self.session = compute, progress, session
        self.simulating = ExitStack()  # Ends before training, which needs the actors' CPUs.
        self.name = building.name
        self.plan = make_plan(building, settings.simulation.cell_m, settings.simulation.two_way)
        # Written first, so that a store that cannot be written fails before any long work.
        self.files: dict[str, StoredFile] = {
            path: store.write_file(self.name, path, model.model_dump_json(indent=1).encode())
            for path, model in ((BUILDING_FILE, building), (PLAN_FILE, self.plan))
        }
        self.store = store.patient()

    def sample_days(self) -> None:
        building, settings = self.building, self.settings.simulation
        if building.uncertainty is None:
            return
        count = settings.days or default_day_count(building)
        batches = [
            range(count * part // DAY_BATCHES, count * (part + 1) // DAY_BATCHES)
            for part in range(DAY_BATCHES)
        ]
        physics = building.model_dump(include={"project", "weather", *_OF_DAYS})
        inputs = fingerprint(
            DAYS_REVISION, physics, [zone.number for zone in building.release_zones], settings.seed
        )
        keys = {batch: fingerprint(inputs, batch.start, batch.stop) for batch in batches}
        stage = self._begin("Sampling days", keys, len)
        if stage.missing:
            results = self._simulation.sample_days(list(stage.missing))
            for batch, files in self.simulating.enter_context(closing(results)):
                self._finish(stage, batch, files)

    def simulate(self) -> None:
        """Zones as drawn and rooms on the days share one queue, so that no actor waits for another."""
        zones = self._begin("Simulating zones", self._zone_keys())
        rooms = self._begin("Solving rooms", self._room_keys())
        reused = [zone for zone in zones.keys if zone not in zones.missing]
        if zones.missing or rooms.missing:
            days = read_days(day_paths(self.files), self._read) if rooms.missing else None
            results = self._simulation.simulate(list(zones.missing), list(rooms.missing), days)
            for zone, files in self.simulating.enter_context(closing(results)):
                if zone_file(zone, RESPONSES_FILE) in files:
                    self._finish(zones, zone, files)
                    self._make_training_sets(zone)
                else:
                    self._finish(rooms, zone, files)
        for zone in reused:
            self._make_training_sets(zone)

    def _zone_keys(self) -> dict[Zone, str]:
        physics = self.building.model_dump(
            exclude={"name", "warnings", "sensor_noise", "sensors", "background_ppm", "threshold_ppm"}
            | {"calibration", "zones", "ports", *_OF_DAYS}
        )
        inputs = fingerprint(
            SIMULATION_REVISION,
            physics,
            self.plan.model_dump(),
            [(zone.id, zone.number) for zone in self.building.zones],
        )
        return {zone: fingerprint(inputs, self._room(zone)) for zone in self.building.release_zones}

    def _room_keys(self) -> dict[Zone, str]:
        building, settings, paths = self.building, self.settings.simulation, day_paths(self.files)
        inputs = fingerprint(
            AIRFLOWS_REVISION,
            [self.files[path].sha256 for path in paths],
            building.model_dump(include={"openings": True, "release": {"height_m", "height_range_m"}}),
            settings.airflows,
            settings.seed,
        )
        rooms = [zone for zone in building.release_zones if zone.shape and paths]
        return {zone: fingerprint(inputs, self._room(zone)) for zone in rooms}

    def _make_training_sets(self, zone: Zone) -> None:
        """They are read off the responses, so a sensor can change without any simulation."""
        path, settings = zone_file(zone, RESPONSES_FILE), self.settings.simulation
        design = settings.design_points, settings.held_out_points, settings.seed
        sensors = [(sensor.name, sensor.zone, sensor.at, sensor.lag_s) for sensor in self.building.sensors]
        known = self.building.model_dump(include={"release", "sample_times_s"})
        key = fingerprint(SIMULATION_REVISION, path, zone.id, self.files[path].sha256, sensors, design, known)
        if not self._reuse(key):
            responses = ZoneResponses.from_arrays(zone, unpack_arrays(self._read(path)))
            files = {
                zone_file(zone, f"sources-{count}.parquet"): data.to_parquet()
                for count, data in make_training_sets(self.building, self.plan, responses, *design).items()
            }
            self.files |= self.store.write_shard(self.name, key, files).files

    def train(self) -> None:
        jobs = {
            job.name: job
            for job in training_jobs(self.building, self.plan, self.settings, self.files, self._read)
        }
        keys = {
            name: fingerprint(
                TRAINING_REVISION, name, job.settings, {path: self.files[path].sha256 for path in job.needs}
            )
            for name, job in jobs.items()
        }
        stage = self._begin("Training models", keys)
        if missing := [jobs[name] for name in stage.missing]:
            earlier = self._earlier([path for job in missing for path in job.revises])
            missing = [
                replace(
                    job,
                    needs=job.needs + [EARLIER + path for path in job.revises if EARLIER + path in earlier],
                )
                for job in missing
            ]
            results = self._training.train(missing, lambda path: earlier.get(path) or self._read(path))
            for job, files in self.session.enter_context(closing(results)):
                self._finish(stage, job.name, files)

    def publish(self) -> Version:
        self.progress("Validating", 0, 1)
        scores: dict[str, list[Any]] = {}
        for path in sorted(self.files):
            if path.endswith(SCORES_SUFFIX):
                kind = path.rpartition("/")[2].removesuffix(SCORES_SUFFIX)
                scores.setdefault(kind, []).extend(json.loads(self._read(path)))
        fields: dict[str, Any] = {
            "methods": list(checked_methods(["exact", *self.settings.methods])),
            "inputs": {
                "plumetrace": package_version("plumetrace"),
                "building_sha256": self.files[BUILDING_FILE].sha256,
                "settings": self.settings.model_dump(),
                "training_revision": TRAINING_REVISION,
            },
            "scores": scores,
        }
        files = dict(sorted(self.files.items()))
        draft = Version(building=self.name, version="draft", created="", files=files, warnings=[], **fields)
        findings = validate(OpenVersion(self.store, draft))
        self.progress("Validating", 1, 1)
        return self.store.publish(self.name, files, **fields, **findings)

    def _room(self, zone: Zone) -> list[Any]:
        """Other rooms' shapes are no part of a zone's key, so that giving one CFD redoes no other."""
        own = [port.model_dump() for port in self.building.ports if port.zone == zone.number]
        points = sensor_points(self.building, zone).tolist() if zone.shape else []
        return [zone.model_dump(exclude={"well_mixed_because"}), own, points]

    def _earlier(self, paths: list[str]) -> dict[str, bytes]:
        """Those of the current version's files that are intact, unless older code trained them."""
        found = {}
        with suppress(NotFoundError, StoreError):
            record = self.store.version(self.name)
            files = record.files if record.inputs.get("training_revision") == TRAINING_REVISION else {}
            for path in files.keys() & paths:
                with suppress(StoreError):
                    found[EARLIER + path] = self.store.read_file(self.name, files[path])
        return found

    def _begin(
        self, name: str, keys: dict[Piece, str], size: Callable[[Piece], int] = lambda _: 1
    ) -> _Stage[Piece]:
        stage = _Stage(name, keys, [piece for piece, key in keys.items() if not self._reuse(key)], size)
        if keys:
            stage.report(self.progress)
        return stage

    def _finish(self, stage: _Stage[Piece], piece: Piece, files: Files) -> None:
        self.files |= self.store.write_shard(self.name, stage.keys[piece], files).files
        stage.missing.remove(piece)
        stage.report(self.progress)

    def _reuse(self, key: str) -> bool:
        shard = self.store.finished_shard(self.name, key)
        self.files |= shard.files if shard else {}
        return shard is not None

    def _read(self, path: str) -> bytes:
        return self.store.read_file(self.name, self.files[path])

    @cached_property
    def _workers(self) -> "Workers":
        """Connects to Ray, which a build with nothing left to do never needs."""
        private = self.session.enter_context(ray_session(self.compute.address))
        from plumetrace.cluster.capacity import Workers

        workers = Workers(self.compute.workers, self.compute.gpus)
        if private:
            workers.check_fit()
        return workers

    @cached_property
    def _simulation(self) -> "Simulation":
        workers, chosen = replace(self._workers, gpus=0), self.settings
        if chosen.dbm.enabled or chosen.forecaster.enabled or set(chosen.methods) - {"exact"}:
            _ = self._training  # It loads meanwhile.
        from plumetrace.cluster.simulating import Simulation

        simulation = Simulation(self.building, self.plan, self.settings.simulation, workers)
        return self.simulating.enter_context(closing(simulation))

    @cached_property
    def _training(self) -> "Training":
        workers = self._workers
        from plumetrace.cluster.training import Training

        return self.session.enter_context(closing(Training(workers)))
