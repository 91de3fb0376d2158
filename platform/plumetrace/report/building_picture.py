"""The building as it was understood: its rooms, openings and sensors, and the air that moves through it."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import OUTSIDE, Building, Opening, Zone
from plumetrace.contam.engine import Airflow, solve_airflow
from plumetrace.report import marks
from plumetrace.report.drawing import Drawing, Figure, Text, arrow, lines, polygon, rectangle, shortened
from plumetrace.report.floor_plan import Overlay, Room, draw_level, sensor_key, usual_look
from plumetrace.report.floors import View, floor_of, floors_by_level, overview
from plumetrace.report.marks import Items, Symbol
from plumetrace.report.palette import AIR, ALERT, FIT_BAND, MUTED, NO_SOURCE_ROOM, PAPER, WINDOW
from plumetrace.report.picture import Sheet, arranged, captioned, paragraph
from plumetrace.simulation.planning import conditions

ORIGINS = {"from outside": WINDOW, "from other zones": AIR, "from air handlers": MUTED}
STILL_PER_H = 0.01
LEAST_FLOW_SHARE = 1e-3  # Of the largest.
ZOOM, MARGIN_PX, ARROW_PX = 1.5, 30, 15
ROW_PX, NAME_PX, BAR_PX, MOST_ROWS = 18, 220, 130, 60


def building_sheet(building: Building) -> Sheet:
    airflow = solve_airflow(building.project, conditions(building))
    changes = air_changes_by_origin(building, airflow)
    levels, weather = floors_by_level(building), building.weather
    plans = [captioned(f"Level {level}", _level(building, level, airflow, changes)) for level in levels]
    columns = int(np.ceil(np.sqrt(len(plans) * plans[0].height / plans[0].width))) if plans else 1
    parts: list[Sheet | Drawing] = [arranged(plans, columns)]
    undrawn = [zone for zone in building.zones if not floor_of(zone)]
    longest = max((changes[zone].sum() for zone in undrawn), default=0)
    runs = [undrawn[first : first + MOST_ROWS] for first in range(0, len(undrawn), MOST_ROWS)]
    bars = arranged([_bars(building, run, changes, max(longest, STILL_PER_H)) for run in runs], columns=4)
    width = max(parts[0].width, bars.width, 560)
    if plans:
        parts.append(marks.key(_plan_key(building, airflow), width))
    if undrawn:
        entries = [(marks.swatch(colour), origin) for origin, colour in ORIGINS.items()]
        entries.append((lambda at: marks.sensor(at, "average"), "has a sensor"))
        title = paragraph("Zones without a shape: air changes per hour", width, 14, bold=True)
        parts += [arranged([title, marks.key(entries, width)], gap_px=2), bars]
    about = (
        f"{len(building.zones)} zones and {len(building.sensors)} sensors. Wind {weather.wind_speed_m_s:g} m/s "
        f"from {weather.wind_from_deg:g}°, {weather.temperature_c:g} °C outside. Numbers are air changes per hour."
    )
    head = arranged([paragraph(building.name, width, 20, bold=True), paragraph(about, width)], gap_px=2)
    return arranged([head, *parts], gap_px=14)


def air_changes_by_origin(building: Building, airflow: Airflow) -> dict[Zone, Floats]:
    """Air changes per hour, split as `ORIGINS`."""
    origin = np.full(len(airflow.zone_air_kg) + 1, 2)
    origin[[zone.number for zone in building.zones]], origin[OUTSIDE] = 1, 0
    entering = np.zeros((len(origin), len(ORIGINS)))
    for start, end, sign in ((*airflow.path_nodes.T, 1), (*airflow.path_nodes.T[::-1], -1)):
        np.add.at(entering, (end, origin[start]), (sign * airflow.path_flows_kg_s).clip(min=0).sum(axis=1))
    return {
        zone: 3600 * entering[zone.number] / airflow.zone_air_kg[zone.number - 1] for zone in building.zones
    }


def flow_direction(building: Building, opening: Opening) -> Floats:
    """The unit vector, east, north and up, along which the opening's flow is positive."""
    normal = np.eye(3)[int(np.argmin(opening.size))]
    for number, sign in zip(opening.nodes, (-1, 1), strict=True):
        zone = next((zone for zone in building.zones if zone.number == number), None)
        if zone and (floor := floor_of(zone)):
            ahead = floor.contains(*(opening.centre + 0.01 * normal)[:2])
            return sign * normal * (1 if ahead else -1)
    return normal


def _level(building: Building, level: str, airflow: Airflow, changes: dict[Zone, Floats]) -> Drawing:
    whole, floors = overview(building), floors_by_level(building)[level]
    view = View(whole.bounds, ZOOM * whole.px_per_m, MARGIN_PX)
    rooms = {
        zone.id: Room(note=f"{rate:.1f}")
        if rate >= STILL_PER_H
        else Room(FIT_BAND, "no airflow", stressed=True)
        for zone in floors
        for rate in [changes[zone].sum()]
    }
    overlay = Overlay(rooms, {sensor.name: usual_look(sensor) for sensor in building.sensors})
    numbers, largest = {zone.number for zone in floors}, _largest_kg_s(building, airflow)
    for opening in building.openings:
        if here := numbers.intersection(opening.nodes):
            at, flows = view.px(opening.centre), airflow.path_flows_kg_s[opening.path - 1]
            flows = flows[np.abs(flows) > LEAST_FLOW_SHARE * largest]
            along = flow_direction(building, opening)[:2] * (1, -1)
            for index, flow in enumerate(flows):
                beside = at + (index - (len(flows) - 1) / 2) * 11 * (
                    along[::-1] if opening.size[2] else np.eye(2)[0]
                )
                if opening.size[2] == 0:
                    overlay.on_top += _vertical(beside, opening.nodes[int(flow > 0)] in here)
                else:
                    overlay.on_top += _arrow(beside, np.sign(flow) * along, abs(flow) / largest)
            overlay.keep_clear += [at + reach * along for reach in (-ARROW_PX, 0, ARROW_PX)]
    return draw_level(building, level, view, overlay, f"Airflows on level {level}")


def _largest_kg_s(building: Building, airflow: Airflow) -> float:
    paths = np.array([opening.path - 1 for opening in building.openings], int)
    return float(np.abs(airflow.path_flows_kg_s[paths]).max(initial=1e-6))


def _arrow(at: Floats, along: Floats, share: float) -> Items:
    reach = ARROW_PX * (0.6 + 0.4 * np.sqrt(share)) * along
    return [Figure([arrow(at - reach, at + reach, 1 + 5 * np.sqrt(share))], AIR, PAPER, 0.6)]


def _vertical(at: Floats, enters: bool) -> Items:
    """A plus or a minus in a ring."""
    strokes = [at + np.array(arm) for arm in ([(-3.5, 0), (3.5, 0)], [(0, -3.5), (0, 3.5)])]
    return [Figure([polygon(at, 6)], PAPER, AIR, 1.4), lines(strokes[: 1 + enters], AIR, 1.4)]


def _plan_key(building: Building, airflow: Airflow) -> list[tuple[Symbol, str]]:
    entries: list[tuple[Symbol, str]] = []
    if building.openings:
        largest = f"airflow; the widest is {_largest_kg_s(building, airflow):.2g} kg/s"
        entries.append((lambda at: _arrow(at, np.array([0.75, 0]), 0.4), largest))
        entries.append((lambda at: [lines([at + np.array([(-9, 0), (9, 0)])], WINDOW, 4)], "window"))
    if any(opening.size[2] == 0 for opening in building.openings):
        entries.append((lambda at: _vertical(at, True), "enters by the floor or ceiling"))
        entries.append((lambda at: _vertical(at, False), "leaves by it"))
    entries += sensor_key(building, {sensor.name: usual_look(sensor) for sensor in building.sensors})
    return [*entries, (marks.swatch(NO_SOURCE_ROOM), "not considered as a source")]


def _bars(building: Building, zones: list[Zone], changes: dict[Zone, Floats], longest: float) -> Drawing:
    drawing = Drawing(NAME_PX + BAR_PX + 70, ROW_PX * len(zones), "Air changes of each zone")
    watched = {sensor.zone for sensor in building.sensors}
    for row, zone in enumerate(zones):
        y, total = ROW_PX * (row + 0.5), changes[zone].sum()
        # On a square-root scale, so that one draughty shaft does not flatten every room.
        edges = NAME_PX + BAR_PX * np.cumsum([0, *changes[zone]]) / np.sqrt(max(total, STILL_PER_H) * longest)
        drawing.items.append(Text(NAME_PX - 22, y, shortened(zone.id, 30), 11, anchor="end"))
        drawing.items += marks.sensor(np.array([NAME_PX - 11, y]), "average") * (zone.id in watched)
        drawing.items += [
            Figure([rectangle(left, y - 6, right, y + 6)], colour)
            for left, right, colour in zip(edges, edges[1:], ORIGINS.values(), strict=False)
            if right > left
        ]
        note, colour = (f"{total:.2f}", MUTED) if total >= STILL_PER_H else ("no airflow", ALERT)
        drawing.items.append(Text(edges[-1] + 5, y, note, 11, colour, anchor="start"))
    return drawing
