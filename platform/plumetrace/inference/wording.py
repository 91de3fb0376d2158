"""The answer in plain words."""

from plumetrace.inference.answer import Answer, Source

_COUNTS = {1: "one source", 2: "two sources", 3: "three sources"}


def percent(probability: float) -> str:
    """Never 0% or 100%, which a few thousand draws cannot show."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def verdict(answer: Answer) -> str:
    if answer.status == "no_release":
        return "No release: the readings are only noise and background."
    if answer.status == "poor_fit":
        nearest = f" The nearest fit is in {answer.zones[0].zone}; do not rely on it." if answer.zones else ""
        return f"No source explains these readings.{nearest}"
    first, count = answer.zones[0], len(answer.sources)
    rivals = [
        f"{zone.zone} ({percent(zone.probability)})" for zone in answer.zones[1:4] if zone.probability >= 0.05
    ]
    verb = "is" if first.probability >= 0.9 else "is most likely"
    where = f"The release {verb} in {first.zone} ({percent(first.probability)})"
    where += f", or else in {' or '.join(rivals)}." if rivals else "."
    return f"{where} Most likely {_COUNTS[count]} ({percent(answer.count[str(count)])})."


def place(source: Source) -> str:
    if source.x is None:
        return f"somewhere in {source.zone}"
    return f"({source.x:.1f}, {source.y:.1f}) ± {source.radius_90_m:.1f} m"
