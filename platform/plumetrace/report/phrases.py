"""Numbers and times as the page words them."""

from plumetrace.inference.answer import Answer, ZoneExposure
from plumetrace.readings.series import Readings

HEADINGS = {"located": "Gas release", "poor_fit": "Source unknown", "no_release": "No release seen"}


def heading(answer: Answer) -> str:
    unsure = answer.status == "located" and answer.zones[0].probability < 0.9
    return HEADINGS[answer.status] + ", room uncertain" * unsure


def ppm(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 0.05 else "0"


def span(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def passing_time(risk: ZoneExposure, now_s: float) -> str:
    """When the threshold is passed, counted from the last reading."""
    if risk.time_s is None:
        return ""
    # Times are kept to a tenth of a second.
    median, low, high = (time_s - now_s for time_s in (risk.time_s.median, risk.time_s.low, risk.time_s.high))
    if median < 0.1:
        return "already"
    return f"in {span(median)} ({span(low) if low >= 0.1 else 'now'} to {span(high)})"


def last_reading_s(readings: Readings) -> float:
    return max(series.times_s[-1] for series in readings.series.values() if len(series.times_s))


def last_reading(readings: Readings) -> str:
    time_s = last_reading_s(readings)
    return (readings.clock(time_s) or f"{time_s:.0f} s").replace("T", " ")
