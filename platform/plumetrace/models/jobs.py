"""The pieces of training in a build. Each is a pure function from stored files to stored files."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from plumetrace.building.model import Building, Zone
from plumetrace.models.grid_fitting import fit_grid
from plumetrace.models.settings import BuildSettings, GridSettings
from plumetrace.models.version import zone_file
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.responses import ZoneResponses
from plumetrace.simulation.training_sets import TrainingSet
from plumetrace.store.codecs import pack_arrays, unpack_arrays
from plumetrace.store.records import StoredFile

Files = Mapping[str, bytes]  # By path within a version.
SCORES_SUFFIX = "-scores.json"


@dataclass(frozen=True)
class TrainingJob:
    name: str
    settings: Any  # As JSON: everything but `needs` that the result depends on.
    needs: list[str]
    cost: float  # Relative; the dearest go first, so that workers finish together.
    run: Callable[[Files], Files]


def training_jobs(
    building: Building, plan: Plan, settings: BuildSettings, simulated: Mapping[str, StoredFile]
) -> list[TrainingJob]:
    jobs = []
    for zone in building.release_zones:
        own = [path for path in simulated if path.startswith(zone_file(zone, ""))]
        jobs.append(
            TrainingJob(
                name=f"grid emulators of {zone.id}",
                settings=["grid", settings.grid.model_dump(), settings.seed],
                needs=own,
                cost=sum(simulated[path].size for path in own if path.endswith(".parquet")),
                run=partial(_train_grid, building, zone, settings.grid, settings.seed),
            )
        )
    return jobs


def _train_grid(building: Building, zone: Zone, settings: GridSettings, seed: int, files: Files) -> Files:
    lattice = ZoneResponses.from_arrays(zone, unpack_arrays(files[zone_file(zone, "responses.npz")])).lattice
    paths = {n: zone_file(zone, f"sources-{n}.parquet") for n in range(1, building.release.max_sources + 1)}
    sets = {count: TrainingSet.from_parquet(files[path]) for count, path in paths.items() if path in files}
    emulators, scores = fit_grid(building, lattice, sets, settings, seed)
    return {
        zone_file(zone, "grid.npz"): pack_arrays(emulators.to_arrays()),
        zone_file(zone, f"grid{SCORES_SUFFIX}"): json.dumps(scores).encode(),
    }
