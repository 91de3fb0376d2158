"""The line that each of a monitor's events says to people."""

from plumetrace.answer import Answer

SILENT = "No readings come from {}. Gas there would go unseen."
STUCK = "The reading of {} has stopped changing. Gas there would go unseen."
DRIFTING = "The baseline of {} has crept well above its background: drift, or a very slow leak."
RESTORED = "Sound readings come from {} again."
GAS, GAS_AGAIN = "Gas at {}.", "Gas is rising again at {}."
CLEARED = "Every sensor that showed gas is back at its baseline."
RESET = "An operator reset the watch. The air was not seen to clear."
UNANSWERED = "The source could not be looked for, and the alarm stands. {}"
MOST_NAMES, LEAST_CHANCE = 4, 0.05


def naming(words: str, sensors: list[str]) -> str:
    more = f" and {len(sensors) - MOST_NAMES} more" if len(sensors) > MOST_NAMES else ""
    return words.format(", ".join(sensors[:MOST_NAMES]) + more)


def finding(answer: Answer) -> str:
    """It must never read as an all-clear, which only the sensors can give."""
    if answer.status == "no_release" or not answer.zones:
        return "The readings do not yet point to a source. The alarm stands."
    likely = [answer.zones[0], *(zone for zone in answer.zones[1:3] if zone.probability >= LEAST_CHANCE)]
    places = ", then ".join(f"{zone.zone} ({min(zone.probability, 0.99):.0%})" for zone in likely)
    doubt = " No modelled release fits the readings well." if answer.status == "poor_fit" else ""
    others = "".join(f" There is probably a source in {each.zone} too." for each in answer.other_releases)
    return f"Look in {places}.{others}{doubt}".replace("Look in outside ", "Look outside ")
