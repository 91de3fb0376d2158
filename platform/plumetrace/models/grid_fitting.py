"""Fitting and scoring one zone's `grid` emulators."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from plumetrace.building.model import Building
from plumetrace.models.grid import GridEmulators
from plumetrace.models.settings import GridSettings
from plumetrace.simulation.lattice import Lattice
from plumetrace.simulation.training_sets import TrainingSet


def fit_grid(
    building: Building,
    lattice: Lattice,
    sets: dict[int, TrainingSet],
    settings: GridSettings,
    seed: int,
    earlier: GridEmulators | None = None,
) -> tuple[GridEmulators, list[dict[str, Any]]]:
    """The emulators, and a row of held-out scores for each count.

    A sensor whose data and settings are those of one in `earlier` keeps that one's emulators.
    """
    sensors = sets[1].sensors if sets else ()
    if not sets:
        return _blank(building, lattice, sensors, settings), []
    if not sets[1].held_out.any():
        # A well-mixed zone has one response for each sensor, and nothing to emulate.
        return replace(
            _blank(building, lattice, sensors, settings), table=sets[1].ppm[None], superposed=True
        ), []

    digests = [_digest(sets, index, settings, seed) for index in range(len(sensors))]
    fresh = [index for index, digest in enumerate(digests) if not (earlier and digest in earlier.digests)]
    emulators, seconds = _blank(building, lattice, tuple(sensors[index] for index in fresh), settings), {}
    for count, data in sets.items() if fresh else ():
        own = replace(data, ppm=data.ppm[:, fresh])
        emulators, seconds[count] = _with_count(emulators, own, settings, seed)
    emulators = replace(emulators, digests=tuple(digests[index] for index in fresh))
    if earlier and len(fresh) < len(sensors):
        emulators = emulators.joined(earlier) if fresh else earlier
        emulators = replace(
            emulators.take([emulators.digests.index(own) for own in digests]), sensors=sensors
        )

    return emulators, [
        {
            "zone": data.zone,
            "sources": count,
            "rmse": float(np.sqrt(squares.mean())),
            "rmse_by_sensor": dict(zip(sensors, np.sqrt(squares.mean(axis=1)).tolist(), strict=True)),
            "bound": float(emulators.bounds[count - 1].sum()),
            "parameters": int(emulators.parameters[count - 1]),
            "seconds": seconds.get(count, 0.0),
        }
        for count, data in sets.items()
        for squares in [emulators.errors[count - 1].diagonal(axis1=1, axis2=2)]
    ]


def _blank(
    building: Building, lattice: Lattice, sensors: tuple[str, ...], settings: GridSettings
) -> GridEmulators:
    times, counts = len(building.sample_times_s), building.release.max_sources
    return GridEmulators(
        lattice=lattice,
        sensors=sensors,
        table=np.zeros((*lattice.inside.shape, len(sensors), times)),
        by_count={},
        superposed=settings.superpose,
        errors=np.zeros((counts, len(sensors), times, times)),
        bounds=np.zeros((counts, len(sensors))),
        parameters=np.zeros(counts, int),
    )


def _digest(sets: dict[int, TrainingSet], sensor: int, settings: GridSettings, seed: int) -> str:
    digest = hashlib.sha256(f"{settings.model_dump_json()} {seed}".encode())
    for data in sets.values():
        for array in (data.positions_m, data.held_out, data.ppm[:, sensor]):
            digest.update(array.tobytes())
    return digest.hexdigest()[:20]


def _with_count(
    emulators: GridEmulators, data: TrainingSet, settings: GridSettings, seed: int
) -> tuple[GridEmulators, float]:
    """Adds those for the number of sources that `data` has. Also gives the seconds that it took."""
    from plumetrace.gp.fitting import fit

    readings, count, positions = (
        np.log1p(data.ppm),
        data.positions_m.shape[1],
        data.positions_m[~data.held_out],
    )
    targets = (readings[~data.held_out] - emulators.predict(positions)).swapaxes(0, 1)
    inputs = emulators.inputs(positions)
    fitted = fit(
        np.broadcast_to(inputs, (len(targets), *inputs.shape)),
        targets,
        settings.one_source if count == 1 else settings.several_sources,
        seed,
    )
    emulators = replace(emulators, by_count={**emulators.by_count, count: fitted.model})
    if count == 1 and settings.superpose:
        at_centres = fitted.model.mean(emulators.inputs(emulators.lattice.centres_m.reshape(-1, 1, 2)))
        table = np.expm1(at_centres.clip(min=0)).swapaxes(0, 1).reshape(emulators.table.shape)
        emulators = replace(emulators, table=table)
    missed = readings[data.held_out] - emulators.predict(data.positions_m[data.held_out])
    emulators.errors[count - 1] = np.einsum("pst,psu->stu", missed, missed) / len(missed)
    emulators.bounds[count - 1], emulators.parameters[count - 1] = fitted.bound, fitted.parameter_count
    return emulators, fitted.seconds
