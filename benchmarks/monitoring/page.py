"""The page, from the figures."""

from typing import Any

from benchmarks.monitoring import alarms, fleet, sensors
from benchmarks.monitoring.releases import LENGTH_S, STEP_S
from benchmarks.pages import table

Figures = dict[str, Any]


def render(figures: dict[str, Figures]) -> str:
    opening = f"""# Monitoring performance

`python -m benchmarks.monitoring` writes this page, on {figures["fleet"]["hardware"]}. Each release lasts {LENGTH_S // 60} minutes in the office, on a fresh
[ordinary day](accuracy.md#ordinary-days) with well-mixed rooms, so no answer has a position. The sensors also have a daily cycle of up to {sensors.CYCLE_PPM} ppm, and drift by up to {365 * sensors.TREND_PPM:.0f} ppm a year.
One reading in {1 / sensors.SPIKE_SHARE:,.0f} is a spike, {sensors.LOST_SHARE:.0%} are lost, and each sensor drops out about once a month.
"""
    return "\n".join(
        [opening, *(f"## {title}\n\n{write(figures[part])}" for part, (title, write) in _PARTS.items())]
    )


def _alarms(figures: Figures) -> str:
    settled, cold, years, events = (figures[key] for key in ("settled", "cold", "years", "events"))
    rows = [["**Plumetrace**", f"{settled['mean']:.2f}", f"{events.get('alarm', 0) / years:,.2f}"]]
    rows += [
        [
            f"Over {threshold['ppm']:g} ppm, " + ("once" if count == "1" else f"{count} times in a row"),
            f"{threshold['mean']:.2f}",
            f"{figures['plain'][count] / years:,.2f}",
        ]
        for count, threshold in settled["thresholds"].items()
    ]
    return f"""{figures["sensors"]} sensors report every {alarms.INTERVAL_S} s. The delay is in readings after the gas passes {alarms.MARK_PPM} ppm, over {settled["incidents"]} releases. False alarms are
counted over {years} quiet building-years. Each plain threshold is the highest that is no slower on average.

{table(["Rule", "Mean delay", "False alarms in a building-year"], rows)}

The alarm came within two readings in {settled["within_two"]:.1%}, or {cold["within_two"]:.1%} with no earlier readings to learn from.
"""


def _measured(figures: Figures) -> str:
    total = {key: sum(own[key] for own in figures["sets"].values()) for key in ("runs", "alarmed", "early")}
    return """Of {runs} [measured runs](../development.md#outside-data), {alarmed} alarm, and {early} do so in their quiet start. The tests use these runs, so they are not held out.
""".format(**total)


def _answers(figures: Figures) -> str:
    return """Of {incidents} releases, the first update names the right room in {first} and the last in {last}. `localize` on the whole log does in {whole}.
""".format(**figures)


def _week(figures: Figures) -> str:
    return f"""`watch` replays {figures["readings"]:,} readings with one release in {figures["watch"]["seconds"]:.0f} s.
"""


def _fleet(figures: Figures) -> str:
    memory, cores, statuses = figures["memory_mb"], figures["cores"], figures["statuses"]
    half, flood = len(memory) // 2, figures["flood"]
    rows = [
        [
            "Cores for all but answering, and for answering",
            f"{cores['watching']:.2f}, {cores['answering']:.2f}",
        ],
        [
            "Memory at the start, half-way and the end",
            ", ".join(f"{memory[at]:,.0f}" for at in (0, half, -1)) + " MB",
        ],
        ["Requests that were acknowledged", f"{statuses['200']:,} of {sum(statuses.values()):,}"],
        ["Age of an update: median, 95th percentile, worst", _seconds(figures["update_age_s"])],
        ["From each alarm to its first answer", _seconds(figures["first_answer_s"])],
        ["False alarms", str(figures["false_alarms"])],
    ]
    alarm_s, flooded_s, answer_s = (max(figures[key]) for key in ("alarm_s", "flooded_alarm_s", "answer_s"))
    return f"""For {figures["seconds"] // 60} minutes, {figures["buildings"]:,} quiet buildings of {figures["sensors"]} sensors post every {STEP_S} s, while {fleet.INCIDENTS} others have incidents. The clients share
the server's cores. An update's age runs from a reading's time until a listener has an answer that includes it.

{table(["", "Measured"], rows)}

In {fleet.TRIALS} single incidents, the alarm was heard within {alarm_s:.2f} s of sending, and the first answer within {answer_s:.1f} s of that. While another building
flooded the server, and got 429 for {flood.get("429", 0) / sum(flood.values()):.0%} of its requests, the alarm took at most {flooded_s:.2f} s.
"""


def _kills(figures: Figures) -> str:
    return f"""Two buildings send incidents, by HTTP and through Mosquitto, while the monitors' actors, each replica, the broker and the whole server are killed
in turn. Of {figures["acknowledged"]:,} acknowledged readings, {figures["lost"]} were lost. They raised {" and ".join(map(str, figures["alarms"]))} alarm. Catching up took at most {max(figures["recovery_s"].values()):.0f} s.
"""


def _seconds(values: list[float]) -> str:
    return ", ".join(f"{value:.2f}" for value in values) + " s"


_PARTS = {
    "alarms": ("False alarms and delay", _alarms),
    "measured": ("Measured releases", _measured),
    "answers": ("The last update", _answers),
    "week": ("A week's log", _week),
    "fleet": ("A fleet", _fleet),
    "kills": ("Killed parts", _kills),
}
