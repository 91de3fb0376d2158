"""Fitting and scoring one zone's `grid` emulators."""

from dataclasses import replace
from typing import Any

import numpy as np

from plumetrace.building.model import Building
from plumetrace.models.grid import GridEmulators
from plumetrace.models.settings import GridSettings
from plumetrace.simulation.lattice import Lattice
from plumetrace.simulation.training_sets import TrainingSet


def fit_grid(
    building: Building, lattice: Lattice, sets: dict[int, TrainingSet], settings: GridSettings, seed: int
) -> tuple[GridEmulators, list[dict[str, Any]]]:
    """The emulators, and a row of held-out scores for each count."""
    sensors = sets[1].sensors if sets else ()
    times = len(building.sample_times_s)
    errors = np.zeros((building.release.max_sources, len(sensors), times, times))
    table = np.zeros((*lattice.inside.shape, len(sensors), times))
    emulators = GridEmulators(lattice, sensors, table, {}, settings.superpose, errors)
    if not sets:
        return emulators, []
    if not sets[1].held_out.any():
        # A well-mixed zone has one response for each sensor, and nothing to emulate.
        return replace(emulators, table=sets[1].ppm[None], superposed=True), []

    from plumetrace.gp.fitting import fit

    scores = []
    for count, data in sets.items():
        readings, trained_on = np.log1p(data.ppm), ~data.held_out
        positions = data.positions_m[trained_on]
        targets = (readings[trained_on] - emulators.predict(positions)).swapaxes(0, 1)
        inputs = emulators.inputs(positions)
        fitted = fit(
            np.broadcast_to(inputs, (len(sensors), *inputs.shape)),
            targets,
            settings.one_source if count == 1 else settings.several_sources,
            seed,
        )
        emulators = replace(emulators, by_count={**emulators.by_count, count: fitted.model})
        if count == 1 and settings.superpose:
            at_centres = fitted.model.mean(emulators.inputs(lattice.centres_m.reshape(-1, 1, 2)))
            emulators = replace(
                emulators, table=np.expm1(at_centres.clip(min=0)).swapaxes(0, 1).reshape(table.shape)
            )

        missed = readings[data.held_out] - emulators.predict(data.positions_m[data.held_out])
        errors[count - 1] = np.einsum("pst,psu->stu", missed, missed) / len(missed)
        by_sensor = np.sqrt(np.mean(missed**2, axis=(0, 2)))
        scores.append(
            {
                "zone": data.zone,
                "sources": count,
                "rmse": float(np.sqrt(np.mean(missed**2))),
                "rmse_by_sensor": dict(zip(sensors, by_sensor.tolist(), strict=True)),
                "bound": float(np.sum(fitted.bound)),
                "parameters": fitted.parameter_count,
                "seconds": fitted.seconds,
            }
        )
    return emulators, scores
