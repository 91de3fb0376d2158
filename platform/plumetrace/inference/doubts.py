"""Which warnings an answer carries, however it was found."""

from collections.abc import Sequence

from plumetrace.answer import Answer
from plumetrace.building.model import OUTSIDE_NAME
from plumetrace.inference.assumptions import Assumptions
from plumetrace.inference.diagnostics import Mixing
from plumetrace.models.version import OpenVersion
from plumetrace.report import cautions


def unseen_warnings(version: OpenVersion, unread: Sequence[bool]) -> list[str]:
    """`unread` says for each release zone whether the log lacks every sensor that its gas would reach."""
    zones = zip(version.building.release_zones, unread, strict=True)
    unseen = [zone.id for zone, missed in zones if missed or zone.id in version.record.unseen_zones]
    return [cautions.unseen(unseen)] if unseen else []


def located_warnings(
    version: OpenVersion, assumptions: Assumptions, answer: Answer, mixing: Mixing
) -> list[str]:
    warnings = []
    if mixing.unsettled:
        warnings.append(cautions.UNSETTLED)
    if answer.sources[0].zone == OUTSIDE_NAME:
        return warnings
    zone = version.building.zone(answer.sources[0].zone)
    if zone.id in version.record.unconverged_zones and not assumptions.on_days:
        warnings.append(cautions.unconverged_here(zone.id))
    if zone.well_mixed_because and assumptions.on_days:
        warnings.append(cautions.no_position(zone.id, zone.well_mixed_because))
    if zone.shape is None and not assumptions.known_release and len(answer.sources) == 1:
        warnings.append(cautions.uncounted(zone.id))
    return warnings
