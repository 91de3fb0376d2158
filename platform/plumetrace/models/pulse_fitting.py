"""Fitting and scoring one zone's `pulse` emulators."""

import time
from typing import Any

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building
from plumetrace.models.pulse import PulseSettings
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.responses import ZoneResponses
from plumetrace.store.codecs import Arrays, nest

HELD_OUT_SHARE = 0.1
# The pulse holds this many times the building's release, so that its log is accurate for larger ones too.
PULSE_SIZE = 3
# A sensor that a release this many times the building's raises by less than this has nothing to emulate.
LARGE_RELEASE, SILENT_PPM = 10, 0.02


def fit_pulse(
    building: Building, plan: Plan, responses: ZoneResponses, settings: PulseSettings, seed: int
) -> tuple[Arrays, list[dict[str, Any]]]:
    """The emulators with their table of predictions, and their held-out scores."""
    release, lattice = building.release, responses.lattice
    live, step = responses.at_sensors(building, plan)
    heard = step.max(axis=(0, 1, 2, 3, 5), initial=0) * release.rate_g_s * LARGE_RELEASE > SILENT_PPM
    live, step = live[heard], step[..., heard, :]
    arrays = {"inside": lattice.inside, "sensors": live, "table": step}
    if responses.zone.shape is None or not len(live):
        # With no position, the few simulated winds are the whole table.
        return arrays, []

    from plumetrace.gp.fitting import fit

    places = np.indices(step.shape[:4]).reshape(4, -1).T  # [point, (speed, direction, x, y)]
    nodes = [np.array(plan.winds.speeds_m_s), np.array(plan.winds.directions_deg), *lattice.axes_m]
    inputs = np.stack([axis[index] for axis, index in zip(nodes, places.T, strict=True)], axis=1)
    inputs = inputs[:, [len(axis) > 1 for axis in nodes[:2]] + [True, True]]
    truth = step.reshape(len(places), len(live), -1).swapaxes(0, 1)  # [sensor, point, knot]
    pulse_g, intervals_s = PULSE_SIZE * release.rate_g_s * release.duration_s, np.diff(plan.timeline.knots_s)
    pulses = np.log1p(pulse_g * (np.diff(truth) / intervals_s).clip(min=0), dtype=float)

    shuffled = np.random.default_rng(seed).permutation(
        np.flatnonzero(lattice.inside[places[:, 2], places[:, 3]])
    )
    held_out, others = np.split(shuffled, [int(HELD_OUT_SHARE * len(shuffled))])
    trained_on = others[: settings.design_points]
    centre = pulses[:, trained_on].mean(axis=1, keepdims=True)
    centred = pulses[:, trained_on] - centre
    axes = np.linalg.eigh(centred.mT @ centred).eigenvectors[..., -settings.components :]
    same_room = np.array([building.sensors[index].zone == responses.zone.id for index in live])
    predicted, started = np.zeros_like(pulses), time.perf_counter()
    for name, chosen in (("same_room", same_room), ("other_rooms", ~same_room)):
        if chosen.any():
            design = np.broadcast_to(inputs[trained_on], (chosen.sum(), *inputs[trained_on].shape))
            model = fit(design, centred[chosen] @ axes[chosen], getattr(settings, name), seed).model
            parts = [model.mean(part) for part in np.array_split(inputs, 1 + len(inputs) // 2000)]
            predicted[chosen] = np.concatenate(parts, axis=1) @ axes[chosen].mT + centre[chosen]
            arrays |= nest(name, model.to_arrays())

    gains = np.expm1(predicted.clip(min=0)) * intervals_s / pulse_g
    table = np.pad(gains.cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
    arrays |= {
        "table": table.swapaxes(0, 1).reshape(step.shape).astype(np.float32),
        "centre": centre,
        "axes": axes,
    }
    if not len(held_out):
        return arrays, []
    missed = _readings(building, plan, table[:, held_out]) - _readings(building, plan, truth[:, held_out])
    names = [building.sensors[index].name for index in live]
    scores = {
        "zone": responses.zone.id,
        "rmse": float(np.sqrt(np.mean(missed**2))),
        "rmse_by_sensor": dict(zip(names, np.sqrt(np.mean(missed**2, axis=(1, 2))).tolist(), strict=True)),
        "seconds": time.perf_counter() - started,
    }
    return arrays, [scores]


def _readings(building: Building, plan: Plan, step: Floats) -> Floats:
    """log(1 + ppm) of the building's own release at its sample times."""
    release = building.release
    weights = plan.timeline.release_weights(np.array(building.sample_times_s), 0, release.duration_s)
    return np.log1p((release.rate_g_s * step @ weights.T).clip(min=0))
