"""The answer as one picture: the verdict, and the plan."""

from plumetrace.inference.localizer import Localization
from plumetrace.report import phrases
from plumetrace.report.advice import advice
from plumetrace.report.drawing import Drawing, Figure, Text, rectangle, shortened
from plumetrace.report.palette import CHANCE, HEAT, INK, MUTED, NO_SOURCE_ROOM, PAPER
from plumetrace.report.picture.painting import captioned, paragraph
from plumetrace.report.picture.sheet import Sheet, arranged
from plumetrace.report.plan.floors import PHONE_PX
from plumetrace.report.plan.source_plans import SourcePlans
from plumetrace.report.wording import percent, place, position_note, verdict

BANNERS = {"located": (HEAT[-1][1], PAPER), "poor_fit": ("#ffd23f", INK), "no_release": ("#2c4a63", PAPER)}
MOST_LEVELS, MOST_MODES, MOST_ZONES = 6, 4, 10
ROW_PX, WORDS_PX = 30, 280


def answer_sheet(localization: Localization) -> Sheet:
    answer, source = localization.answer, SourcePlans(localization, MOST_MODES)
    levels = [level for level in source.levels() if level.matters][:MOST_LEVELS]
    plans = arranged([captioned(level.title, level.drawing) for level in levels], 1 if len(levels) < 3 else 2)
    close_ups = source.close_ups()
    beside: list[Sheet | Drawing] = [captioned(plan.title, plan.drawing) for plan in close_ups]
    if source.has_places:
        beside += [paragraph(position_note(answer), PHONE_PX, fill=CHANCE[0][1]), _places(source)]
    if len(source.chances) > 1 or (source.chances and not source.has_places):
        beside.append(captioned("Zones, most probable first", _ranking(source.chances)))
    if levels:
        beside.append(source.key())
    body = arranged([plans, arranged(beside)], columns=2 if source.chances else 1)
    width, (fill, ink) = max(body.width, 560), BANNERS[answer.status]
    banner = paragraph(f"{phrases.heading(answer).upper()}\n{verdict(answer)}", width, 19, ink, True, fill)
    warnings = [paragraph(f"Warning: {warning}", width, fill=CHANCE[1][1]) for warning in answer.warnings]
    steps = [paragraph(line, width, 14, bold=True) for line in advice(localization)]
    when = phrases.last_reading(localization.readings)
    about = paragraph(
        f"{answer.building}, version {answer.version}. Times count from the last reading, at {when}.",
        width,
        11,
        MUTED,
    )
    return arranged([arranged([banner, *steps, *warnings], gap_px=6), body, about], gap_px=14)


def _places(source: SourcePlans) -> Sheet:
    rows: list[Sheet | Drawing] = []
    for mode in source.modes:
        count = f", {len(mode.sources)} sources" * (len(mode.sources) > 1)
        title = f"{mode.letter}: {percent(mode.probability)}, {mode.sources[0].zone}{count}"
        spots = "\n".join(map(place, mode.sources))
        words = [paragraph(title, WORDS_PX, bold=True), paragraph(spots, WORDS_PX, 12, MUTED)]
        room = source.thumbnail(mode)
        rows.append(arranged([arranged(words, gap_px=0), *([room] if room else [])], columns=2, gap_px=6))
    if (rest := 1 - sum(mode.probability for mode in source.modes)) >= 0.01:
        rows.append(paragraph(f"Somewhere else: {percent(rest)}", PHONE_PX))
    return arranged(rows, gap_px=8)


def _ranking(chances: dict[str, float]) -> Drawing:
    rows = [(shortened(zone, 40), chance) for zone, chance in chances.items()][:MOST_ZONES]
    if (rest := 1 - sum(chance for _, chance in rows)) > -0.01:  # With several sources, they sum to more.
        rows.append(("all other zones", max(rest, 0)))
    drawing = Drawing(PHONE_PX, ROW_PX * len(rows), "Zones, most probable first")
    for index, (zone, chance) in enumerate(rows):
        top, middle, bottom = (ROW_PX * (index + share) for share in (0.06, 0.5, 0.94))
        drawing.items += [
            Figure([rectangle(0, top, PHONE_PX, bottom)], NO_SOURCE_ROOM),
            Figure([rectangle(0, top, PHONE_PX * chance, bottom)], CHANCE[-1][1]),
            Text(8, middle, zone, 13, anchor="start"),
            Text(PHONE_PX - 8, middle, percent(chance), 13, bold=True, anchor="end"),
        ]
    return drawing
