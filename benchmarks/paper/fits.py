"""The paper's three emulators, fitted to the zones of its six cases."""

import time
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks.paper.study import CASES, Study, log_likelihood
from plumetrace.building.model import Zone
from plumetrace.gp.settings import DmgpSettings
from plumetrace.inference.localizer import Localizer
from plumetrace.models.grid import GridEmulators
from plumetrace.models.grid_fitting import fit_grid
from plumetrace.models.settings import PRESETS, GridSettings
from plumetrace.models.version import OpenVersion
from plumetrace.simulation.training_sets import TrainingSet, make_training_sets
from plumetrace.store.codecs import pack_arrays, unpack_arrays

ZONES = [case["zone"] for case in CASES.values()]
DESIGN = PRESETS["paper"].simulation


def training_sets(study: Study, zone: Zone) -> dict[int, TrainingSet]:
    version = study.version
    sizes = DESIGN.design_points, DESIGN.held_out_points
    return make_training_sets(version.building, version.plan, version.responses(zone), *sizes, DESIGN.seed)


def scores(study: Study, kind: str, zone_id: str) -> dict[str, Any]:
    """`counts` has the build's own row for each number of sources. The rest is of one source, by sensor."""
    zone = study.version.building.zone(zone_id)
    return study.kept(f"{kind}-{zone_id}", partial(_fit, study, kind, zone), zone)


def emulators(study: Study, kind: str, zone: Zone) -> GridEmulators:
    scores(study, kind, zone.id)
    path = study.path(f"{kind}-{zone.id}", zone).with_suffix(".npz")
    return GridEmulators.from_arrays(zone, unpack_arrays(path.read_bytes()))


@cache
def localizer(study: Study, kind: str) -> Localizer:
    """With these emulators in the cases' zones, and the build's own elsewhere."""

    class Refitted(OpenVersion):
        def grid(self, zone: Zone) -> GridEmulators:
            return emulators(study, kind, zone) if zone.id in ZONES else super().grid(zone)

    return Localizer(Refitted(study.version.store, study.version.record))


def _fit(study: Study, kind: str, zone: Zone) -> dict[str, Any]:
    sets, lattice = training_sets(study, zone), study.version.responses(zone).lattice

    def fitted(settings: DmgpSettings, chosen: dict[int, TrainingSet]) -> tuple[GridEmulators, Any]:
        grid = GridSettings(one_source=settings, several_sources=settings, superpose=False)
        return fit_grid(study.version.building, lattice, chosen, grid, seed=0)

    # One step on one sensor traces the graphs, which is no part of the time.
    fitted(
        study.settings(kind, steps=1),
        {count: replace(data, sensors=data.sensors[:1], ppm=data.ppm[:, :1]) for count, data in sets.items()},
    )
    began = time.process_time()
    grid, rows = fitted(study.settings(kind), sets)
    seconds = time.process_time() - began
    study.cache.mkdir(parents=True, exist_ok=True)
    study.path(f"{kind}-{zone.id}", zone).with_suffix(".npz").write_bytes(pack_arrays(grid.to_arrays()))
    one = sets[1]
    inputs, outputs = grid.inputs(one.positions_m[one.held_out]), np.log1p(one.ppm[one.held_out])
    densities = log_likelihood(grid.by_count[1], inputs, outputs.swapaxes(0, 1))
    return {
        "counts": rows,
        "cpu_seconds": seconds,
        "rmse": rows[0]["rmse_by_sensor"],
        "log_likelihood": dict(zip(one.sensors, densities.tolist(), strict=True)),
    }
