"""The pieces of training in a build. Each is a pure function from stored files to stored files."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from plumetrace.building.model import Building, Zone
from plumetrace.models.day_forecaster import FORECASTER_FILE
from plumetrace.models.day_forecaster_fitting import fit_day_forecaster
from plumetrace.models.dbm.fitting import fit_dbm
from plumetrace.models.dbm.inputs import DBM_FILE
from plumetrace.models.forecaster import forecaster_name
from plumetrace.models.forecaster_fitting import fit_forecasters, forecast_sensors, windows
from plumetrace.models.grid import GridEmulators
from plumetrace.models.grid_fitting import fit_grid
from plumetrace.models.pulse import PulseSettings
from plumetrace.models.pulse_fitting import fit_pulse
from plumetrace.models.room_emulator import EMULATOR_FILE
from plumetrace.models.room_emulator_fitting import fit_room_emulator
from plumetrace.models.settings import BuildSettings, DbmSettings, ForecasterSettings, GridSettings
from plumetrace.models.version import (
    AIRFLOWS_FILE,
    GRID_FILE,
    RESPONSES_FILE,
    day_paths,
    read_days,
    zone_file,
)
from plumetrace.simulation.airflows import Airflows
from plumetrace.simulation.days import Days
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.responses import ZoneResponses
from plumetrace.simulation.training_sets import TrainingSet
from plumetrace.store.codecs import pack_arrays, unpack_arrays
from plumetrace.store.records import StoredFile

Files = Mapping[str, bytes]  # By path within a version.
SCORES_SUFFIX, EARLIER = "-scores.json", "earlier/"


@dataclass(frozen=True)
class TrainingJob:
    name: str
    settings: Any  # As JSON: everything but `needs` that the result depends on.
    needs: list[str]
    cost: float  # Relative; the dearest go first, so that workers finish together.
    run: Callable[[Files], Files]
    # Its own files in the version before. If they are there, it gets them below EARLIER, only to save work.
    revises: tuple[str, ...] = ()


def training_jobs(
    building: Building,
    plan: Plan,
    settings: BuildSettings,
    simulated: Mapping[str, StoredFile],
    read: Callable[[str], bytes],
) -> list[TrainingJob]:
    jobs = []
    # The DBM and the forecasters learn from readings, so from the sensors' noise and limits too.
    measured = building.model_dump(include={"release", "sample_times_s", "sensors"})
    days = day_paths(simulated)
    if settings.forecaster.enabled and days:
        horizon_s = plan.timeline.horizon_s
        jobs.append(
            TrainingJob(
                name="forecaster on days",
                settings=[
                    "day forecaster",
                    settings.forecaster.model_dump(),
                    settings.seed,
                    measured,
                    horizon_s,
                ],
                needs=days,
                cost=sum(simulated[path].size for path in days) / 4,
                run=partial(_train_day_forecaster, building, horizon_s, settings.forecaster, settings.seed),
            )
        )
    if settings.dbm.enabled:
        everywhere = [zone_file(zone, RESPONSES_FILE) for zone in building.release_zones]
        jobs.append(
            TrainingJob(
                name="DBM",
                settings=["dbm", settings.dbm.model_dump(), settings.seed, measured],
                needs=everywhere + days,
                cost=sum(simulated[path].size for path in everywhere),
                run=partial(_train_dbm, building, plan, settings.dbm, settings.seed),
            )
        )
    for zone in building.release_zones:
        own = [path for path in simulated if path.startswith(zone_file(zone, "sources-"))]
        responses = zone_file(zone, RESPONSES_FILE)
        if "grid" in settings.methods:
            jobs.append(
                TrainingJob(
                    name=f"grid emulators of {zone.id}",
                    settings=["grid", settings.grid.model_dump(), settings.seed],
                    needs=[responses, *own],
                    cost=simulated[responses].size,
                    run=partial(_train_grid, building, zone, settings.grid, settings.seed),
                    revises=(zone_file(zone, GRID_FILE),),
                )
            )
        if "pulse" in settings.methods and (airflows := zone_file(zone, AIRFLOWS_FILE)) in simulated:
            jobs.append(
                TrainingJob(
                    name=f"room emulator of {zone.id}",
                    settings=["room", settings.pulse.model_dump(), settings.seed],
                    needs=[airflows],
                    cost=simulated[responses].size / 2,
                    run=partial(_train_room, zone, settings.pulse, settings.seed),
                )
            )
        if "pulse" in settings.methods and building.uncertainty is None:
            sensors = [(sensor.name, sensor.zone, sensor.at, sensor.lag_s) for sensor in building.sensors]
            known = [building.release.model_dump(), building.sample_times_s, sensors]
            jobs.append(
                TrainingJob(
                    name=f"pulse emulators of {zone.id}",
                    settings=["pulse", settings.pulse.model_dump(), settings.seed, known],
                    needs=[responses],
                    cost=3 * simulated[responses].size,
                    run=partial(_train_pulse, building, plan, zone, settings.pulse, settings.seed),
                )
            )
        # From a well-mixed zone there is one response, which the push-through gives exactly.
        if settings.forecaster.enabled and zone.shape:
            stored = _responses(zone, {responses: read(responses)})
            chosen = forecast_sensors(building, plan, stored, settings.forecaster).tolist()
            jobs.append(
                TrainingJob(
                    name=f"forecasters of {zone.id}",
                    settings=[
                        "forecaster",
                        settings.forecaster.model_dump(),
                        settings.seed,
                        measured | {"sensors": [(index, measured["sensors"][index]) for index in chosen]},
                    ],
                    needs=[responses],
                    cost=simulated[responses].size / 4,
                    run=partial(_train_forecasters, building, plan, zone, settings.forecaster, settings.seed),
                )
            )
    return jobs


def _responses(zone: Zone, files: Files) -> ZoneResponses:
    return ZoneResponses.from_arrays(zone, unpack_arrays(files[zone_file(zone, RESPONSES_FILE)]))


def _days(files: Files) -> Days | None:
    paths = day_paths(files)
    return read_days(paths, files.__getitem__) if paths else None


def _train_grid(building: Building, zone: Zone, settings: GridSettings, seed: int, files: Files) -> Files:
    lattice = _responses(zone, files).lattice
    paths = {n: zone_file(zone, f"sources-{n}.parquet") for n in range(1, building.release.max_sources + 1)}
    sets = {count: TrainingSet.from_parquet(files[path]) for count, path in paths.items() if path in files}
    before = files.get(EARLIER + zone_file(zone, GRID_FILE))
    earlier = GridEmulators.from_arrays(zone, unpack_arrays(before)) if before else None
    emulators, scores = fit_grid(building, lattice, sets, settings, seed, earlier)
    if emulators.superposed:  # The table then holds all that is read of the one-source emulators.
        emulators = replace(emulators, by_count=emulators.added())
    return {
        zone_file(zone, GRID_FILE): pack_arrays(emulators.to_arrays()),
        zone_file(zone, f"grid{SCORES_SUFFIX}"): json.dumps(scores).encode(),
    }


def _train_pulse(
    building: Building, plan: Plan, zone: Zone, settings: PulseSettings, seed: int, files: Files
) -> Files:
    responses = _responses(zone, files)
    arrays, scores = fit_pulse(building, plan, responses, settings, seed)
    return {
        zone_file(zone, "pulse.npz"): pack_arrays(arrays),
        zone_file(zone, f"pulse{SCORES_SUFFIX}"): json.dumps(scores).encode(),
    }


def _train_room(zone: Zone, settings: PulseSettings, seed: int, files: Files) -> Files:
    airflows = Airflows.from_arrays(unpack_arrays(files[zone_file(zone, AIRFLOWS_FILE)]))
    emulator, scores = fit_room_emulator(zone, airflows, settings, seed)
    return {
        zone_file(zone, EMULATOR_FILE): pack_arrays(emulator.to_arrays()),
        zone_file(zone, f"pulse{SCORES_SUFFIX}"): json.dumps(scores).encode(),
    }


def _train_dbm(building: Building, plan: Plan, settings: DbmSettings, seed: int, files: Files) -> Files:
    zones = (_responses(zone, files) for zone in building.release_zones)
    dbm, scores = fit_dbm(building, plan, zones, _days(files), settings, seed)
    return {DBM_FILE: pack_arrays(dbm.to_arrays()), f"dbm{SCORES_SUFFIX}": json.dumps(scores).encode()}


def _train_day_forecaster(
    building: Building, horizon_s: float, settings: ForecasterSettings, seed: int, files: Files
) -> Files:
    days = _days(files)
    fitted = fit_day_forecaster(building, horizon_s, days, settings, seed) if days else None
    made = {FORECASTER_FILE: pack_arrays(fitted[0].to_arrays())} if fitted else {}
    return made | {f"day-forecaster{SCORES_SUFFIX}": json.dumps([fitted[1]] if fitted else []).encode()}


def _train_forecasters(
    building: Building, plan: Plan, zone: Zone, settings: ForecasterSettings, seed: int, files: Files
) -> Files:
    responses, made, scores = _responses(zone, files), {}, []
    for readings in windows(building, settings):
        if fitted := fit_forecasters(building, plan, responses, readings, settings, seed):
            made[zone_file(zone, forecaster_name(readings))] = pack_arrays(fitted[0].to_arrays())
            scores.append(fitted[1])
    return {**made, zone_file(zone, f"forecaster{SCORES_SUFFIX}"): json.dumps(scores).encode()}
