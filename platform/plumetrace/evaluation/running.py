"""Runs a trial: the chosen method beside `exact` and the simple rules."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from plumetrace.errors import InputError
from plumetrace.evaluation.cases import Case, make_cases
from plumetrace.evaluation.ordinary import Releases, Truths, ordinary_cases
from plumetrace.evaluation.rules import RULES
from plumetrace.evaluation.scoring import Row, aggregate, score
from plumetrace.evaluation.trial import Trial
from plumetrace.inference.assumptions import Assumptions, assume
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.observations.traces import Trace
from plumetrace.inference.options import Options
from plumetrace.models.forward import Method
from plumetrace.models.version import OpenVersion


def run_trial(
    version: OpenVersion, trial: Trial, on_progress: Callable[[int], None], truths: Truths | None = None
) -> dict[str, Any]:
    """`truths` may give ordinary releases that were simulated earlier."""
    building, record, localizer = version.building, version.record, Localizer(version)
    asked = Options(method=trial.method, release=trial.release, sources=trial.sources)
    assumptions = assume(asked, building, record.methods, version.has_days)
    release = "known" if assumptions.known_release else "unknown"
    # On days the methods differ only in the position.
    methods: list[Method] = (
        [assumptions.method, "exact"] if trial.exact and not trial.ordinary else [assumptions.method]
    )
    if trial.ordinary:
        truths = truths or Releases(building, version.plan, trial.model_copy(update={"release": release}))
        cases = ordinary_cases(building, truths, trial)
    else:
        cases = make_cases(building, version.plan, assumptions, trial)
    rows: dict[str, list[Row]] = {method: [] for method in methods}
    baselines: list[Row] = []
    on_progress(0)
    for number, case in enumerate(cases):
        for method in dict.fromkeys(methods):
            options = case_options(trial, assumptions, method, case, seed=number)
            localization = localizer.localize(case.readings, options)
            rows[method].append(score(localization, case))
        if case.sensors_seeing:
            baselines.append(_baselines(localizer, case, localization.traces))
        on_progress(number + 1)
    return {
        "building": record.building,
        "version": record.version,
        "method": assumptions.method,
        "release": release,
        "trial": trial.model_dump(mode="json"),
        "incidents": trial.incidents,
        "detectable": len(baselines),
        "methods": {method: aggregate(own) for method, own in rows.items()},
        "baselines": {
            name: {
                "releasing_right" if trial.rooms > 1 else "zone_accuracy": round(
                    float(np.mean([row[name] for row in baselines])), 4
                )
            }
            for name in (baselines[0] if baselines else ())
        },
        "emulator_rmse": _emulator_errors(record.scores.get(assumptions.method, [])),
    }


def case_options(trial: Trial, assumptions: Assumptions, method: Method, case: Case, seed: int) -> Options:
    told_wind = trial.known_wind and not assumptions.ideal
    return Options(
        method=method,
        release="known" if assumptions.known_release else "unknown",
        ideal=assumptions.ideal,
        wind=case.wind if told_wind else None,
        wind_error=(0, 0) if told_wind else None,
        sources=trial.sources,
        noise=trial.noise,
        prior=trial.prior,
        seed=seed,
    )


def _baselines(localizer: Localizer, case: Case, traces: list[Trace]) -> Row:
    building, truth = localizer.building, case.incident.zone
    row = {rule.__name__: float(rule(building, case.readings)[0] == truth.id) for rule in RULES}
    if case.others:
        both = {incident.zone.id for incident in (case.incident, *case.others)}
        return {
            rule.__name__: float(set(rule(building, case.readings)[: len(both)]) == both) for rule in RULES
        }
    with suppress(InputError):  # The version may have no DBM.
        row["dbm"] = float(
            building.release_zones[np.argmax(localizer.parts.zone_prior(traces))].id == truth.id
        )
    return row


def _emulator_errors(scores: list[dict[str, Any]]) -> dict[str, float]:
    """By zone: the held-out error in log(1 + ppm) that the build measured, over all counts."""
    zones = dict.fromkeys(row["zone"] for row in scores)
    return {
        zone: round(float(np.sqrt(np.mean([row["rmse"] ** 2 for row in scores if row["zone"] == zone]))), 4)
        for zone in zones
    }
