"""The answer on the floor plan. Only a `located` answer gets any colour or pin."""

from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Zone
from plumetrace.inference.answer import Answer, Source
from plumetrace.inference.localizer import Localization
from plumetrace.inference.wording import percent
from plumetrace.report import marks
from plumetrace.report.drawing import Drawing, Figure, lines, polygon, rectangle
from plumetrace.report.floor_plan import Overlay, Room, draw_level, middle_px, sensor_key, usual_look
from plumetrace.report.floors import PHONE_PX, View, floor_of, floors_by_level, overview, walls
from plumetrace.report.heat import heat_maps
from plumetrace.report.marks import SensorLook, Symbol
from plumetrace.report.palette import CHANCE, HEAT, INK, NO_SOURCE_ROOM, ROOM, WALL

CLOSE_UP_CHANCE, MOST_CLOSE_UPS = 0.05, 3
PIN_GAP_PX = 19


@dataclass(frozen=True)
class Mode:
    letter: str
    probability: float
    sources: list[Source]


@dataclass(frozen=True)
class Plan:
    title: str
    drawing: Drawing
    matters: bool = True


def lettered_modes(answer: Answer) -> list[Mode]:
    if answer.status != "located" or answer.sources_probability is None:
        return []
    found = [(answer.sources_probability, answer.sources)]
    found += [(mode.probability, mode.sources) for mode in answer.alternatives]
    return [Mode(letter, *mode) for letter, mode in zip(ascii_uppercase, found, strict=False)]


class SourcePlans:
    def __init__(self, localization: Localization) -> None:
        self.answer, self.building = localization.answer, localization.version.building
        self.modes = lettered_modes(self.answer)
        ranked = self.answer.zones if self.modes else []
        self.chances = {zone.zone: zone.probability for zone in ranked if zone.probability >= CHANCE[0][0]}
        self._zones = {zone.id: zone for zone in self.building.zones}
        radii_m = [source.radius_90_m for mode in self.modes[:1] for source in mode.sources]
        # Silverman's bandwidth for the tightest source, at a few hundred independent draws.
        blur_m = 0.17 * min(filter(None, radii_m), default=1.0)
        shares = [share for share, _ in HEAT]
        self._heat = heat_maps(self.building, localization.draws, blur_m, shares) if self.modes else []
        self._looks: dict[str, SensorLook] = {}
        for sensor in self.building.sensors:
            series = localization.readings.series.get(sensor.name)
            self._looks[sensor.name] = usual_look(sensor) if series and len(series.ppm) else "silent"
        self._looks |= dict.fromkeys(self.answer.disagreeing_sensors, "disagreeing")

    def levels(self) -> list[Plan]:
        """The likeliest first. With nothing to point to, all of them matter equally."""
        levels = floors_by_level(self.building)
        if not levels:
            return []
        view, weights = overview(self.building), dict.fromkeys(levels, 0.0)
        flagged = [
            sensor.zone for sensor in self.building.sensors if self._looks[sensor.name] == "disagreeing"
        ]
        for zone_id, weight in (self.chances or dict.fromkeys(flagged, 1.0)).items():
            if (level := self._zones[zone_id].level) in weights:
                weights[level] += weight
        plans = []
        for level in sorted(levels, key=lambda level: -weights[level]):
            title = f"Level {level}" if len(self.building.levels) > 1 else "Floor plan"
            drawing = self._draw(level, view, title, pin_radius=7)
            plans.append(Plan(title, drawing, weights[level] > 0 or not (self.chances or flagged)))
        return plans

    def close_ups(self) -> list[Plan]:
        plans = []
        for rank, (zone_id, chance) in enumerate(list(self.chances.items())[:MOST_CLOSE_UPS]):
            zone = self._zones[zone_id]
            if zone.shape and (rank == 0 or chance >= CLOSE_UP_CHANCE):
                view, title = View.fitted(zone.shape.bounds, PHONE_PX, 440, margin_px=34), f"Inside {zone_id}"
                plans.append(Plan(title, self._draw(zone.level, view, title, pin_radius=9, only=zone)))
        return plans

    def thumbnail(self, mode: Mode) -> Drawing | None:
        """The room with this mode's sources alone, each in its 90% circle."""
        shape = self._zones[mode.sources[0].zone].shape
        if shape is None:
            return None
        view = View.fitted(shape.bounds, 104, 72, margin_px=3)
        drawing = Drawing(*view.size_px, f"Where the sources of {mode.letter} are in the room")
        drawing.items.append(Figure([rectangle(*view.box_px(box)) for box in shape.boxes], ROOM))
        spots = [
            (view.px(_spot(source)), (source.radius_90_m or 0) * view.px_per_m) for source in mode.sources
        ]
        drawing.items += [
            Figure([polygon(at, radius) for at, radius in spots], HEAT[0][1]),
            Figure([polygon(at, 2.5, 12) for at, _ in spots], INK),
            lines(list(view.px(walls(shape))), WALL, 1.5),
        ]
        return drawing

    def key(self, width: float = PHONE_PX) -> Drawing:
        entries: list[tuple[Symbol, str]] = []
        if self._heat:
            entries += [(marks.swatch(colour), f"{share:.0%}") for share, colour in reversed(HEAT)]
            entries[-1] = (entries[-1][0], f"{entries[-1][1]} of the source's chance")
        if self.chances:
            entries.append((marks.swatch(CHANCE[-1][1]), "a room that may hold the source"))
        if self.modes and self.answer.next_sample:
            entries.append((marks.target, "measure here next"))
        entries += sensor_key(self.building, self._looks)
        if any(floor_of(zone) and not zone.can_release for zone in self.building.zones):
            entries.append((marks.swatch(NO_SOURCE_ROOM), "not considered as a source"))
        return marks.key(entries, width)

    def _draw(
        self, level: str, view: View, title: str, pin_radius: float, only: Zone | None = None
    ) -> Drawing:
        def shown(zone: Zone) -> bool:
            return zone == only if only else zone.level == level

        chances = {zone: chance for zone, chance in self.chances.items() if shown(self._zones[zone])}
        overlay = Overlay({zone: _room(chance) for zone, chance in chances.items()}, self._looks)
        for heat in (heat for heat in self._heat if shown(heat.zone)):
            for rings, (_, colour) in zip(heat.regions, HEAT, strict=True):
                overlay.under_walls += [Figure([view.px(ring) for ring in rings], colour)] if rings else []
            overlay.keep_clear += [point for ring in heat.regions[1] for point in view.px(ring[::8])]
        pins: list[Floats] = []
        for mode in self.modes:
            placed = [
                source for source in mode.sources if source.x is not None and shown(self._zones[source.zone])
            ]
            for at in (view.px(_spot(source)) for source in placed):
                # Modes often share a source, which needs only one pin.
                if mode is self.modes[0] or all(np.linalg.norm(at - other) > PIN_GAP_PX for other in pins):
                    pins.append(at)
                    overlay.on_top[:0] = marks.pin(at, mode.letter, mode is self.modes[0], pin_radius)
                    overlay.keep_clear += [at - (0, rise) for rise in range(0, 28, 3)]
        sample = self.answer.next_sample if self.modes else None
        if sample and shown(zone := self._zones[sample.zone]) and (floor := floor_of(zone)):
            at = view.px(sample.at) if sample.at else middle_px(floor, view)
            overlay.on_top[:0] = marks.target(at)
            overlay.keep_clear += [at] * 10
        listed = ", ".join(f"{zone} {percent(chance)}" for zone, chance in chances.items())
        return draw_level(self.building, level, view, overlay, f"{title}. {listed or 'No source is marked'}.")


def _room(chance: float) -> Room:
    fill = [colour for least, colour in CHANCE if chance >= least][-1]
    return Room(fill, percent(chance), stressed=chance >= CHANCE[1][0])


def _spot(source: Source) -> Floats:
    return np.array([source.x, source.y], float)
