"""The report: one self-contained page."""

from plumetrace.inference.localizer import Localization
from plumetrace.inference.wording import details_in_words, verdict
from plumetrace.report import phrases
from plumetrace.report.charts import sensor_charts
from plumetrace.report.floors import floor_of
from plumetrace.report.outlook import lay_out_outlook
from plumetrace.report.source_plans import SourcePlans
from plumetrace.report.templating import render


def render_page(localization: Localization) -> str:
    answer, building, readings = localization.answer, localization.version.building, localization.readings
    return render(
        "report.html",
        ("report.js",),
        answer=answer,
        building=building,
        assumptions=localization.assumptions,
        heading=phrases.heading(answer),
        verdict=verdict(answer),
        details=details_in_words(answer) if answer.status == "located" else [],
        last_reading=phrases.last_reading(readings),
        zones={zone.id: zone for zone in building.zones},
        undrawn={zone.id for zone in building.zones if not floor_of(zone)},
        source=SourcePlans(localization),
        outlook=lay_out_outlook(building, answer, phrases.last_reading_s(readings)),
        charts=sensor_charts(localization),
    )
