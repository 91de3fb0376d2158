"""Scores one answer against its truth, and many answers together."""

from typing import Any

import numpy as np

from plumetrace.answer import Answer
from plumetrace.building.model import OUTSIDE_NAME, Building
from plumetrace.evaluation.cases import Case
from plumetrace.evaluation.positions import (
    by_count,
    distances_m,
    in_region,
    share_in_circles,
    share_in_densest_region,
)
from plumetrace.inference.diagnostics import WANTED_ESS
from plumetrace.inference.localizer import Localization

Row = dict[str, float]

CONFIDENCE_EDGES = (0, 0.5, 0.7, 0.9, 0.99, 1)
SETTLED_RHAT = 1.05
FORECAST_FLOOR_PPM = 1  # Forecasts are scored where the truth or the median is this far above background.


def score(localization: Localization, case: Case) -> Row:
    """Each figure is later averaged over the incidents that have it."""
    answer, building, incident = localization.answer, localization.version.building, case.incident
    row = {status: float(answer.status == status) for status in ("located", "no_release", "poor_fit")}
    row["seconds"] = answer.diagnostics.seconds
    if case.sensors_seeing > 1:
        row["poor_fit_when_several_saw_gas"] = row["poor_fit"]
    if not case.sensors_seeing:
        return row
    releasing = {zone.zone for zone in answer.releasing if zone.probability > 0.5}
    row |= {
        "releasing_right": float(releasing == {own.zone.id for own in (incident, *case.others)}),
        "several_releasing": float(len(releasing) > 1),
        "named_outside": float(OUTSIDE_NAME in releasing),
    }
    if case.others:
        return row | (_forecast_scores(building, answer, case) if answer.status == "located" else {})
    named = bool(answer.zones) and answer.zones[0].zone == incident.zone.id
    row["zone_accuracy"] = float(named and answer.status == "located")
    chances = np.array([zone.probability for zone in answer.zones])
    likely = answer.zones[: int(np.searchsorted(chances.cumsum(), 0.9 - 1e-9)) + 1]
    row |= {
        "first_zone_right": float(named),
        "zone_set_coverage": float(any(zone.zone == incident.zone.id for zone in likely)),
        "confidently_wrong": float(chances.max(initial=0) >= 0.9 and not named),
    }
    if likely:
        row["zone_set_size"] = len(likely)
    if answer.status != "located" or answer.release is None:
        return row
    row |= {
        "confidence": answer.zones[0].probability,
        "count_accuracy": float(
            max(answer.count, key=answer.count.__getitem__) == str(len(incident.positions_m))
        ),
        "rhat": answer.diagnostics.rhat or np.nan,
        "ess": answer.diagnostics.ess or np.nan,
    }
    if not localization.assumptions.known_release:
        for name in ("rate_g_s", "start_s", "duration_s"):
            interval = getattr(answer.release, name)
            row[f"{name.partition('_')[0]}_coverage"] = float(
                interval.low <= getattr(incident, name) <= interval.high
            )
        row["rate_span"] = answer.release.rate_g_s.high / max(answer.release.rate_g_s.low, 1e-12)
    return row | _position_scores(localization, case) | _forecast_scores(building, answer, case)


def _position_scores(localization: Localization, case: Case) -> Row:
    answer, building, draws = localization.answer, localization.version.building, localization.posterior
    zone, truth_m = case.incident.zone, case.incident.positions_m
    if zone.shape is None or draws is None or zone not in building.zones:
        return {}
    row = {
        "position_coverage": share_in_densest_region(building, zone, draws, truth_m),
        "circle_coverage": share_in_circles(answer, zone, truth_m),
    }
    if groups := by_count(building, zone, draws):
        row["location_error_m"] = float(
            np.concatenate([distances_m(group, truth_m) for group in groups]).mean()
        )
    if (position := answer.position) and position.zone == zone.id:
        west, south, east, north = zone.shape.bounds
        row |= {
            "region_coverage": float(np.mean([in_region(position.region_90, at) for at in truth_m])),
            "region_share": position.area_m2 / position.floor_m2,
            "position_error_m": float(np.linalg.norm(truth_m - (position.x, position.y), axis=1).mean()),
            "centre_error_m": float(
                np.linalg.norm(truth_m - ((west + east) / 2, (south + north) / 2), axis=1).mean()
            ),
        }
    if answer.sources[0].zone == zone.id:
        best_m = np.array([[(source.x, source.y) for source in answer.sources]], float)
        row["best_mode_error_m"] = float(distances_m(best_m, truth_m)[0])
    return row


def _forecast_scores(building: Building, answer: Answer, case: Case) -> Row:
    """In log(1 + ppm), for the zones that a sensor averages."""
    times_s = np.array(answer.forecast.times_s)
    within, zones = times_s <= case.later_s[-1], [zone.id for zone in building.zones]
    parts = []
    for sensor in building.sensors:
        if sensor.at is None and (series := case.readings.series.get(sensor.name)):
            band = answer.forecast.zones[sensor.zone]
            truth = np.interp(times_s, case.later_s, np.log1p(case.later_ppm[zones.index(sensor.zone)]))
            values = np.stack(
                [truth, *np.log1p([band.median, band.low, band.high, [max(series.ppm[-1], 0)] * len(truth)])]
            )
            parts.append(
                values[
                    :,
                    within
                    & (values[:2].max(axis=0) > np.log1p(building.background_ppm + FORECAST_FLOOR_PPM)),
                ]
            )
    truth, median, low, high, last = np.concatenate([np.zeros((5, 0)), *parts], axis=1)
    if not len(truth):
        return {}
    return {
        "forecast_rmse": float(np.sqrt(np.mean((median - truth) ** 2))),
        "last_reading_rmse": float(np.sqrt(np.mean((last - truth) ** 2))),
        "forecast_coverage": float(np.mean((low <= truth) & (truth <= high))),
    }


def aggregate(rows: list[Row]) -> dict[str, Any]:
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: np.array([row[name] for row in rows if name in row]) for name in names}
    figures: dict[str, Any] = {}
    for name, values in columns.items():
        if name in ("seconds", "rhat", "ess", "rate_span", "location_error_m"):
            figures[f"median_{name}"] = round(float(np.nanmedian(values)), 4)
        if name not in ("seconds", "rhat", "ess", "rate_span"):
            figures[name] = round(float(values.mean()), 4)
    if "rhat" in columns:
        settled = columns["rhat"] < SETTLED_RHAT
        figures["settled"] = round(float(settled.mean()), 4)
        figures["well_sampled"] = round(float(np.mean(settled & (columns["ess"] >= WANTED_ESS))), 4)
    answered = np.array(
        [(row["confidence"], row["zone_accuracy"]) for row in rows if "confidence" in row]
    ).reshape(-1, 2)
    bins = np.digitize(answered[:, 0], CONFIDENCE_EDGES[1:-1])
    figures["calibration"] = [
        {
            "incidents": len(group),
            "confidence": round(group[:, 0].mean(), 4),
            "accuracy": round(group[:, 1].mean(), 4),
        }
        for group in (answered[bins == index] for index in np.unique(bins))
    ]
    return figures
