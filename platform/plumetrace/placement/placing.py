"""Proposes sensors for a version, and estimates what each one brings."""

from collections.abc import Callable
from itertools import count

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Sensor
from plumetrace.errors import InputError
from plumetrace.models.version import OpenVersion
from plumetrace.placement import objectives
from plumetrace.placement.candidates import candidates
from plumetrace.placement.detection import Detection
from plumetrace.placement.proposal import Benefit, Proposal, Wishes
from plumetrace.placement.search import choose, extend
from plumetrace.placement.writing import file_entries
from plumetrace.report import cautions

FURTHER = 3  # Sensors past the count, for the curve.


def propose(
    version: OpenVersion, wishes: Wishes, on_progress: Callable[[int, int], None] = lambda done, total: None
) -> Proposal:
    building = version.building
    kept, offered = (
        list(building.sensors) if wishes.keep else [],
        candidates(building, wishes, version.has_days),
    )
    if wishes.count > len(offered):
        raise InputError(
            f"'{building.name}' has {len(offered)} free places for a sensor, not {wishes.count}."
        )
    searching, scoring = np.random.default_rng(wishes.seed).spawn(2)
    ranked = _search(version, wishes, kept, offered, searching, on_progress)

    sensors, total = kept + ranked, len(kept) + wishes.count
    detection = objectives.detection(version, sensors, scoring)
    localization = objectives.localization(version, sensors, scoring)
    curve = [
        _benefit(detection, localization, sensors[: len(kept) + added], added)
        for added in range(0 if kept else 1, len(ranked) + 1)
    ]
    missed = detection.first_s(list(range(total))) >= detection.window_s
    shares = missed.reshape(len(building.release_zones), -1).mean(axis=1)
    unseen = [zone.id for zone, share in zip(building.release_zones, shares, strict=True) if share > 0.5]
    return Proposal(
        building=version.record.building,
        version=version.record.version,
        objective=wishes.objective,
        sensors=file_entries(building, sensors[:total]),
        kept=len(kept),
        window_s=detection.window_s,
        curve=curve,
        unseen_zones=unseen,
        warnings=[cautions.mostly_unseen(unseen)] if unseen else [],
    )


def _search(
    version: OpenVersion,
    wishes: Wishes,
    kept: list[Sensor],
    offered: list[Sensor],
    rng: np.random.Generator,
    on_progress: Callable[[int, int], None],
) -> list[Sensor]:
    """The chosen sensors, then a few more."""
    sensors, rounds = kept + offered, count(1)
    expected = 4 * wishes.count + FURTHER  # How long exchanges go on is not known beforehand.
    on_progress(0, expected)
    draw_up = objectives.detection if wishes.objective == "detection" else objectives.localization
    objective = draw_up(version, sensors, rng)

    def costs(layout: list[int], extras: list[int]) -> Floats:
        on_progress(min(next(rounds), expected - 1), expected)
        return objective.costs(layout, extras)

    fixed, free = list(range(len(kept))), list(range(len(kept), len(sensors)))
    chosen = choose(costs, fixed, free, wishes.count)
    chosen += extend(costs, fixed + chosen, free, FURTHER)
    on_progress(expected, expected)
    return [sensors[index] for index in chosen]


def _benefit(
    detection: Detection, localization: objectives.Localization, sensors: list[Sensor], added: int
) -> Benefit:
    layout = list(range(len(sensors)))
    first_s, (right_zone, error_m) = detection.first_s(layout), localization.figures(layout)
    return Benefit(
        count=added,
        added=sensors[-1].name if added else None,
        detected=round(float(np.mean(first_s < detection.window_s)), 3),
        detection_s=round(float(first_s.mean()), 1),
        right_zone=round(right_zone, 3),
        position_error_m=None if error_m is None else round(error_m, 2),
    )
