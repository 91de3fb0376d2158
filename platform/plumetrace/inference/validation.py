"""The checks that a version passes before it is published."""

import numpy as np

from plumetrace.errors import PlumetraceError
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.inference.traces import listed
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Readings

# A release is seen if some sensor rises by this many times its noise.
SEEN_NOISES = 4


def validate(version: OpenVersion) -> list[str]:
    """Read every model back and answer with each method. Returns warnings; raises if it is unusable."""
    building, plan = version.building, version.plan
    noise = np.array([sensor.noise for sensor in building.sensors])
    unseen, unsettled, example = [], [], np.zeros((len(noise), len(building.sample_times_s)))
    for zone in building.release_zones:
        responses = version.responses(zone)
        if not np.isfinite(responses.step).all():
            raise PlumetraceError(f"The simulation of {zone.id!r} gave values that are not numbers.")
        live, ppm = responses.known_release(building, plan)
        ppm = ppm[responses.lattice.inside]  # [position, sensor, time]
        if np.median((np.log1p(ppm) / noise[live, None]).max(axis=(1, 2), initial=0)) < SEEN_NOISES:
            unseen.append(zone.id)
        elif not example.any():
            example[live] = ppm[len(ppm) // 2]
        if not responses.converged:
            unsettled.append(zone.id)

    localizer = Localizer(version)
    names = [sensor.name for sensor in building.sensors]
    readings = Readings.from_columns(building.sample_times_s, dict(zip(names, example, strict=True)))
    for method in version.record.methods:
        options = Options.checked(method=method, samples=20)
        tables = localizer.localize(readings, options).problem.tables
        if not (np.isfinite(tables.values).all() and np.isfinite(tables.layer_values).all()):
            raise PlumetraceError(f"The {method} emulators hold values that are not numbers.")

    warnings = []
    if unseen:
        warnings.append(f"No sensor would see a release in {listed(unseen, 50)}.")
    if unsettled:
        warnings.append(
            f"The airflow did not converge in {listed(unsettled, 50)}: positions there are less sure."
        )
    for kind in ("grid", "pulse"):
        rows = version.record.scores.get(kind, [])
        if poor := sorted({row["zone"] for row in rows if row["rmse"] > building.sensor_noise}):
            warnings.append(
                f"The {kind} emulators of {listed(poor)} err by more than the sensor noise on held-out "
                "points, so answers there are wider than they need be."
            )
    return warnings
