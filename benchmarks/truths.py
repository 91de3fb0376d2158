"""Simulated releases on ordinary days. Each takes about a second, so they are kept in a folder."""

import pickle
from functools import cache
from pathlib import Path

from plumetrace.building.loading import load_building
from plumetrace.evaluation.cases import Case
from plumetrace.evaluation.ordinary import Releases, Truth, Truths, ordinary_cases
from plumetrace.evaluation.trial import Trial
from plumetrace.simulation.planning import make_plan

SEED = 2026  # No setting was chosen on this seed.


def kept_truths(folder: Path, file: Path, trial: Trial) -> Truths:
    drawn = load_building(file)
    releases = cache(lambda: Releases(drawn, make_plan(drawn), trial))
    kind = f"{file.stem}-{trial.kind}-{trial.well_mixed}-{trial.spread:g}-{trial.any_wind}"

    def truth(number: int, source: int) -> Truth:
        path = folder / f"truths-{trial.seed}" / f"{kind}-{number}-{source}.pickle"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(pickle.dumps(releases()(number, source)))
        return pickle.loads(path.read_bytes())

    return truth


def seen_cases(folder: Path, file: Path, incidents: int, **options: float) -> list[Case]:
    """Those that no sensor sees are left out, since their quick answers would flatter."""
    trial = Trial(ordinary=True, incidents=incidents, seed=SEED, **options)
    cases = ordinary_cases(load_building(file), kept_truths(folder, file, trial), trial)
    return [case for case in cases if case.sensors_seeing]
