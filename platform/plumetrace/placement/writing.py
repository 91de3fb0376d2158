"""A proposal as the `sensors` section of a building file."""

import math
from typing import Any

import yaml

from plumetrace.building.model import Building, Sensor
from plumetrace.placement.proposal import Proposal

BAR_WIDTH = 20


def file_entries(building: Building, sensors: list[Sensor]) -> list[dict[str, Any]]:
    """Each sensor's name and place, and the traits that the file's defaults might not give it."""
    plain = Sensor(name="", zone="", noise=building.sensor_noise, background_ppm=building.background_ppm)
    # A version does not keep `sensor_defaults`. If any sensor has a trait, that may be where it came from.
    doubtful = {
        trait
        for trait in ("gain_error", "lag_s")
        if any(getattr(sensor, trait) for sensor in building.sensors)
    }
    return [
        {
            key: value
            for key, value in sensor.model_dump(mode="json").items()
            if key in doubtful or getattr(sensor, key) != getattr(plain, key)
        }
        for sensor in sensors
    ]


def as_yaml(proposal: Proposal) -> str:
    """The curve follows the sensors as comments, so that all of it can be pasted."""
    lines = [f"  - {_one_line(entry)}" for entry in proposal.sensors]
    if proposal.kept:
        lines.insert(proposal.kept, "  # New:")
    return "\n".join(["sensors:", *lines, "", *(f"# {line}".rstrip() for line in _curve(proposal)), ""])


def _curve(proposal: Proposal) -> list[str]:
    asked, for_detection = len(proposal.sensors) - proposal.kept, proposal.objective == "detection"
    bar_title = "Time saved" if for_detection else "Right zone"
    lines = [
        f"Placed for {proposal.objective}. Estimates for random releases; a miss counts as "
        f"{proposal.window_s:g} s.",
        f"  New  Detected  Mean time  Right zone  Position  {bar_title:{BAR_WIDTH}}  Adds",
    ]
    for point in proposal.curve:
        share = 1 - point.detection_s / proposal.window_s if for_detection else point.right_zone
        error = "" if point.position_error_m is None else f"{point.position_error_m:.2f} m"
        added = "(those kept)" if point.added is None else _one_line([point.added])[1:-1]
        lines.append(
            f"{'>' if point.count == asked else ' '}{point.count:4}  {point.detected:8.0%}  "
            f"{point.detection_s:7.0f} s  {point.right_zone:10.0%}  {error:>8}  "
            f"{'=' * round(BAR_WIDTH * share):{BAR_WIDTH}}  {added}"
        )
    return lines


def _one_line(value: Any) -> str:
    return yaml.safe_dump(
        value, default_flow_style=True, sort_keys=False, allow_unicode=True, width=math.inf
    ).strip()
