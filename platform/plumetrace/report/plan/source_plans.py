"""The answer on the floor plan. Only a `located` answer marks a place within a room."""

from dataclasses import dataclass
from functools import cached_property

from plumetrace.building.model import OUTDOORS, Zone
from plumetrace.inference.localizer import Localization
from plumetrace.report.drawing import Drawing, Figure
from plumetrace.report.measured import peaks_ppm
from plumetrace.report.palette import CHANCE, GAS, HEAT
from plumetrace.report.phrases import ppm
from plumetrace.report.plan import marks
from plumetrace.report.plan.floor_plan import Overlay, draw_level, middle_px, plan_key, usual_look
from plumetrace.report.plan.floors import PHONE_PX, View, floors_by_level, overview
from plumetrace.report.plan.heat import heat_maps
from plumetrace.report.plan.marks import SensorLook, Symbol
from plumetrace.report.plan.places import Mode, lettered_modes, pinned, thumbnail
from plumetrace.report.plan.room_names import Room
from plumetrace.report.wording import percent

CLOSE_UP_CHANCE, MOST_CLOSE_UPS = 0.05, 3
LEAST_ZOOM = 1.6  # A close-up that enlarges less only repeats the plan.


@dataclass(frozen=True)
class Plan:
    title: str
    drawing: Drawing
    matters: bool = True


class SourcePlans:
    def __init__(self, localization: Localization, most_modes: int | None = None) -> None:
        self.answer, self.building = localization.answer, localization.version.building
        self.modes = lettered_modes(self.answer)[:most_modes]
        self.has_places = any(mode.sources[0].x is not None for mode in self.modes)
        ranked = self.answer.releasing if self.answer.other_releases else self.answer.zones
        ranked = ranked if self.modes or self.answer.first_gas else []
        self.chances = {zone.zone: zone.probability for zone in ranked if zone.probability >= CHANCE[0][0]}
        self._zones = {OUTDOORS.id: OUTDOORS} | {zone.id: zone for zone in self.building.zones}
        shares, posterior = [share for share, _ in HEAT], localization.posterior
        self._heat = heat_maps(self.building, posterior, shares) if self.has_places and posterior else []
        self._looks: dict[str, SensorLook] = {}
        for sensor in self.building.sensors:
            series = localization.readings.series.get(sensor.name)
            self._looks[sensor.name] = usual_look(sensor) if series and len(series.ppm) else "silent"
        self._looks |= dict.fromkeys(self.answer.disagreeing_sensors, "disagreeing")
        peaks = peaks_ppm(localization) if self.answer.status == "poor_fit" and not self.chances else {}
        self._measured = {sensor.zone: peak for sensor, peak in reversed(peaks.items())}

    def levels(self) -> list[Plan]:
        """The likeliest first. With nothing to point to, all of them matter equally."""
        levels = floors_by_level(self.building)
        if not levels:
            return []
        view, weights = overview(self.building), dict.fromkeys(levels, 0.0)
        flagged = [
            sensor.zone for sensor in self.building.sensors if self._looks[sensor.name] == "disagreeing"
        ]
        marked = self.chances or dict.fromkeys(flagged, 1.0) | self._measured
        for zone_id, weight in marked.items():
            if (level := self._zones[zone_id].level) in weights:
                weights[level] += weight
        plans = []
        for level in sorted(levels, key=lambda level: -weights[level]):
            title = f"Level {level}" if len(self.building.levels) > 1 else "Floor plan"
            drawing = self._draw(level, view, title)
            plans.append(Plan(title, drawing, weights[level] > 0 or not any(weights.values())))
        return plans

    def close_ups(self) -> list[Plan]:
        return [
            Plan(title, self._draw(zone.level, view, title, only=zone))
            for zone, view in self._enlarged.items()
            for title in [f"Inside {zone.id}"]
        ]

    @cached_property
    def _enlarged(self) -> dict[Zone, View]:
        views = {}
        for rank, (zone_id, chance) in enumerate(list(self.chances.items())[:MOST_CLOSE_UPS]):
            zone = self._zones[zone_id]
            if self.modes and zone.shape and (rank == 0 or chance >= CLOSE_UP_CHANCE):
                view = View.fitted(zone.shape.bounds, PHONE_PX, 440, margin_px=34)
                if view.px_per_m >= LEAST_ZOOM * overview(self.building).px_per_m:
                    views[zone] = view
        return views

    def thumbnail(self, mode: Mode) -> Drawing | None:
        shape = self._zones[mode.sources[0].zone].shape
        return thumbnail(mode, shape) if shape else None

    def key(self, width: float = PHONE_PX) -> Drawing:
        entries: list[tuple[Symbol, str]] = []
        if self._heat:
            colours = [colour for _, colour in reversed(HEAT)]
            entries.append((marks.swatch(colours[0]), "likeliest"))
            entries += [
                (marks.swatch(*colours[:shades]), f"{HEAT[-shades][0]:.0%} region") for shades in (3, 4)
            ]
        if self.chances:
            entries.append((marks.swatch(CHANCE[-1][1]), "a room that may hold the source"))
        if self._measured:
            entries.append((marks.swatch(*GAS[1:5]), "highest reading; darker is more"))
        if self.modes and self.answer.next_sample:
            entries.append((marks.target, "measure here next"))
        return marks.key(entries + plan_key(self.building, self._looks), width)

    def _draw(self, level: str, view: View, title: str, only: Zone | None = None) -> Drawing:
        def shown(zone: Zone) -> bool:
            return zone == only if only else zone.level == level

        chances = {zone: chance for zone, chance in self.chances.items() if shown(self._zones[zone])}
        top = max(self._measured.values(), default=0)
        rooms = {
            zone: Room(GAS[1 + sum(peak > share * top for share in (0.01, 0.1, 0.5))], f"{ppm(peak)} ppm")
            for zone, peak in self._measured.items()
        }
        rooms |= {zone: _room(chance) for zone, chance in chances.items()}
        sensors = [sensor.name for sensor in self.building.sensors if shown(self._zones[sensor.zone])]
        overlay = Overlay(rooms, {name: self._looks[name] for name in sensors})
        for heat in (heat for heat in self._heat if shown(heat.zone)):
            for rings, (_, colour) in zip(heat.regions, HEAT, strict=True):
                overlay.under_walls += [Figure([view.px(ring) for ring in rings], colour)] if rings else []
            overlay.keep_clear += [point for ring in heat.regions[1] for point in view.px(ring[::8])]
        # Pins would hide a small room's heat, so a room with a close-up has them only there.
        with_pins = {
            zone.id for zone in self.building.zones if shown(zone) and (only or zone not in self._enlarged)
        }
        for mode, at in pinned([mode for mode in self.modes if mode.sources[0].zone in with_pins], view):
            overlay.on_top[:0] = marks.pin(at, mode.letter, mode is self.modes[0])
            overlay.keep_clear += [at - (0, rise) for rise in range(0, 28, 3)]
        sample = self.answer.next_sample if self.modes else None
        if sample and shown(zone := self._zones[sample.zone]) and (floor := zone.floor):
            at = view.px(sample.at) if sample.at else middle_px(floor, view)
            overlay.on_top[:0] = marks.target(at)
            overlay.keep_clear += [at] * 10
        listed = ", ".join(f"{zone} {percent(chance)}" for zone, chance in chances.items())
        return draw_level(self.building, level, view, overlay, f"{title}. {listed or 'No source is marked'}.")


def _room(chance: float) -> Room:
    fill = [colour for least, colour in CHANCE if chance >= least][-1]
    return Room(fill, percent(chance), stressed=chance >= CHANCE[1][0])
