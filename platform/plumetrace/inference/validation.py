"""The checks that a version passes before it is published."""

import numpy as np

from plumetrace.errors import PlumetraceError
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.inference.traces import listed
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Readings
from plumetrace.simulation.visibility import is_seen, unseen_warnings


def validate(version: OpenVersion) -> dict[str, list[str]]:
    """Read every model back and answer with each method. Returns what to add to its record, or raises."""
    building, plan = version.building, version.plan
    unseen, unsettled, example = [], [], np.zeros((len(building.sensors), len(building.sample_times_s)))
    whole_horizon = plan.timeline.release_weights(plan.timeline.knots_s, 0, building.release.duration_s)
    for zone in building.release_zones:
        responses = version.responses(zone)
        if not np.isfinite(responses.step).all():
            raise PlumetraceError(f"The simulation of {zone.id!r} gave values that are not numbers.")
        live, ppm = responses.known_release(building, plan)
        ppm = ppm[responses.lattice.inside]  # [position, sensor, time]
        step = responses.at_sensors(building, plan)[1][plan.winds.nominal][responses.lattice.inside]
        peaks = (building.release.rate_g_s * step @ whole_horizon.T).max(axis=-1).clip(min=0)
        if is_seen([building.sensors[index] for index in live], peaks).any(axis=1).mean() < 0.5:
            unseen.append(zone.id)
        elif not example.any():
            example[live] = ppm[len(ppm) // 2]
        if not responses.converged:
            unsettled.append(zone.id)

    localizer = Localizer(version)
    names = [sensor.name for sensor in building.sensors]
    readings = Readings.from_columns(building.sample_times_s, dict(zip(names, example, strict=True)))
    for method in version.record.methods:
        options = Options.model_validate({"method": method, "samples": 20})
        tables = localizer.localize(readings, options).problem.tables
        if not (np.isfinite(tables.values).all() and np.isfinite(tables.layer_values).all()):
            raise PlumetraceError(f"The {method} emulators hold values that are not numbers.")

    warnings = [*building.warnings, *unseen_warnings(unseen)]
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
    return {"warnings": warnings, "unseen_zones": unseen, "unconverged_zones": unsettled}
