"""The forecast and the exposure, laid out for a plan and a table that a slider steps through."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from plumetrace.building.model import Building, Zone
from plumetrace.inference.answer import Answer, Band, ZoneExposure
from plumetrace.report import marks, phrases
from plumetrace.report.charts import ticks
from plumetrace.report.drawing import Drawing
from plumetrace.report.floor_plan import Overlay, Room, draw_level
from plumetrace.report.floors import PHONE_PX, floors_by_level, overview
from plumetrace.report.palette import GAS
from plumetrace.report.source_plans import Plan

# Where each darker colour starts, as a share of the way from the background to the top of the scale.
STEPS = np.array([0.005, 0.05, 0.25, 0.5, 1])
REACHED_PPM = 0.05
OVER_MARK, MAYBE_MARK = "▲ ", "△ "


@dataclass(frozen=True)
class ZoneOutlook:
    zone: Zone
    risk: ZoneExposure | None
    passes: str
    peak_ppm: float
    # For each time:
    fills: list[str]
    notes: list[str]
    medians: list[str]
    bands: list[str]


@dataclass(frozen=True)
class Outlook:
    times: list[str]
    zones: list[ZoneOutlook]  # Those that gas reaches, the worst first.
    plans: list[Plan]
    key: Drawing

    @property
    def frames(self) -> dict[str, object]:
        """What the page's script needs."""
        columns = ("fills", "notes", "medians", "bands")
        zones = {row.zone.number: {name: getattr(row, name) for name in columns} for row in self.zones}
        return {"times": self.times, "zones": zones}


def lay_out_outlook(building: Building, answer: Answer, now_s: float) -> Outlook | None:
    """None unless the source is located: a forecast from a model that does not fit would mislead."""
    forecast, exposure, background = answer.forecast, answer.exposure, building.background_ppm
    if answer.status != "located" or not forecast.times_s:
        return None
    threshold = exposure.threshold_ppm if exposure else np.inf
    peak = max(max(band.median) for band in forecast.zones.values())
    top = threshold if background < threshold < np.inf else ticks(background, max(peak, background + 2))[-2]
    edges = background + STEPS * (top - background)

    def row(zone: Zone, band: Band) -> ZoneOutlook:
        risk = exposure.zones[zone.id] if exposure else None
        medians = [
            (OVER_MARK if median > threshold else MAYBE_MARK * (high > threshold)) + phrases.ppm(median)
            for median, high in zip(band.median, band.high, strict=True)
        ]
        return ZoneOutlook(
            zone,
            risk,
            phrases.passing_time(risk, now_s) if risk else "",
            max(band.median),
            [GAS[step] for step in np.searchsorted(edges, band.median)],
            ["" if text == "0" else text for text in medians],
            medians,
            [
                f"{phrases.ppm(low)} to {phrases.ppm(high)}"
                for low, high in zip(band.low, band.high, strict=True)
            ],
        )

    rows = [
        row(zone, band)
        for zone in building.zones
        if max((band := forecast.zones[zone.id]).high) > background + REACHED_PPM
        or (exposure and exposure.zones[zone.id].probability > 0)
    ]
    rows.sort(key=lambda row: (-(row.risk.probability if row.risk else 0), -row.peak_ppm))
    times = [f"{phrases.span(time_s - now_s)} after the last reading" for time_s in forecast.times_s]
    if forecast.clock:
        times = [f"{clock[11:19]}, {time}" for clock, time in zip(forecast.clock, times, strict=True)]
    ranges = [f"{phrases.ppm(low)}–{phrases.ppm(high)}" for low, high in pairwise(edges)]
    meanings = [f"under {phrases.ppm(edges[0])}", *ranges, f"over {phrases.ppm(top)} ppm"]
    key = marks.key([(marks.swatch(fill), text) for fill, text in zip(GAS, meanings, strict=True)], PHONE_PX)
    return Outlook(times, rows, _plans(building, rows), key)


def _plans(building: Building, rows: list[ZoneOutlook]) -> list[Plan]:
    """The levels that gas reaches, the worst first."""
    levels = floors_by_level(building)
    rooms = {zone.id: Room(GAS[0]) for zone in building.zones}
    rooms |= {row.zone.id: Room(row.fills[0], row.notes[0], live=True) for row in rows}
    plans = []
    for level in dict.fromkeys(row.zone.level for row in rows if row.zone in levels.get(row.zone.level, ())):
        title = f"Level {level}" if len(building.levels) > 1 else "Floor plan"
        description = f"{title}, coloured by the forecast. The table has the same numbers."
        plans.append(
            Plan(title, draw_level(building, level, overview(building), Overlay(rooms), description))
        )
    return plans
