"""The checks that a version passes before it is published."""

from typing import Any

import numpy as np

from plumetrace.answer import Answer
from plumetrace.building.model import Building
from plumetrace.errors import PlumetraceError
from plumetrace.forward.days import room_pulses, sensor_rows, standing_levels, steady_levels
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.inference.parts import LocalParts
from plumetrace.models.forward import checked_methods
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Readings
from plumetrace.report import cautions
from plumetrace.simulation.days import Days
from plumetrace.simulation.visibility import is_seen, unseen_warnings

CLEAR_PPM, LEAST_CHANCE, REACHED_SHARE = 20, 0.01, 0.02
NEARLY_EVERY_DAY = 0.95


def validate(version: OpenVersion) -> dict[str, Any]:
    """Read every model back and answer with each method. Returns what to add to its record, or raises."""
    building, plan = version.building, version.plan
    unseen, unsettled, example = [], [], np.zeros((len(building.sensors), len(building.sample_times_s)))
    example_zone = ""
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
        elif ppm[len(ppm) // 2].max() > example.max():
            example[:], example_zone = 0, zone.id
            example[live] = ppm[len(ppm) // 2]
        if not responses.converged:
            unsettled.append(zone.id)

    parts = LocalParts(version)
    localizer = Localizer(version, parts)
    names = [sensor.name for sensor in building.sensors]
    shown = [sensor.background_ppm + gas for sensor, gas in zip(building.sensors, example, strict=True)]
    readings = Readings.from_columns(building.sample_times_s, dict(zip(names, shown, strict=True)))
    warnings = [*building.warnings, *unseen_warnings(unseen)]
    for method in checked_methods(version.record.methods):
        tables = parts.forward(method).tables
        if not (np.isfinite(tables.values).all() and np.isfinite(tables.layer_values).all()):
            raise PlumetraceError(f"The {method} emulators hold values that are not numbers.")
        answer = localizer.localize(
            readings, Options.model_validate({"method": method, "samples": 40})
        ).answer
        if example.max() >= CLEAR_PPM + building.background_ppm:
            warnings += _doubts(answer, example_zone)

    if unsettled:
        warnings.append(cautions.unconverged(unsettled))
    # On sampled days, the error of `pulse` is mostly the room models' disagreement, which answers allow for.
    for kind in ("grid",) if version.has_days else ("grid", "pulse"):
        rows = version.record.scores.get(kind, [])
        if poor := sorted({row["zone"] for row in rows if row["rmse"] > building.sensor_noise}):
            warnings.append(cautions.poor_emulators(kind, poor))
    reached = (
        _reached_zones(building, parts.sampled_days.days, plan.timeline.horizon_s) if version.has_days else {}
    )
    return {
        "warnings": warnings,
        "unseen_zones": unseen,
        "unconverged_zones": unsettled,
        "reached_zones": reached,
        "standing_ppm": _standing_ppm(building, parts.sampled_days.days) if building.constant_sources else {},
    }


def _doubts(answer: Answer, zone: str) -> list[str]:
    """Of the answer to the clearest release that the version itself simulated."""
    if answer.status == "no_release":
        raise PlumetraceError(
            f"The method {answer.method} finds no gas in a release that was simulated in {zone!r}."
        )
    if any(named.zone == zone and named.probability >= LEAST_CHANCE for named in answer.zones):
        return []
    return [cautions.missed_own_release(answer.method, zone)]


def _standing_ppm(building: Building, days: Days) -> dict[str, float]:
    levels = np.quantile(standing_levels(building, days)[:, sensor_rows(building)], NEARLY_EVERY_DAY, axis=0)
    return {sensor.name: float(f"{ppm:.3g}") for sensor, ppm in zip(building.sensors, levels, strict=True)}


def _reached_zones(building: Building, days: Days, horizon_s: float) -> dict[str, list[str]]:
    """By release zone: those with a sensor that, on most days, get a fair share of its gas."""
    days, zones = days.take(np.arange(min(len(days), 64))), building.release_zones
    numbers = np.array([zone.number for zone in zones])
    levels = steady_levels(
        days.rates_per_s, room_pulses(building, days, numbers), np.arange(days.air_kg.shape[1]), horizon_s
    )
    shares = np.median(levels / levels.max(axis=2, keepdims=True), axis=1)  # [release zone, zone]
    watched = [
        building.zone(zone_id) for zone_id in dict.fromkeys(sensor.zone for sensor in building.sensors)
    ]
    return {
        zone.id: [other.id for other in watched if own[other.number - 1] >= REACHED_SHARE]
        for zone, own in zip(zones, shares, strict=True)
    }
