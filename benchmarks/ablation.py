"""Writes docs/evidence/learned-models.md: the hotel's default answers with each learned model left out.

Usage: python -m benchmarks.ablation FOLDER [PART...]. FOLDER/store holds the hotel's default build.
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.hotel import HOTEL
from benchmarks.pages import DOCS, measured, table
from benchmarks.truths import SEED, kept_truths
from plumetrace.evaluation.running import run_trial
from plumetrace.evaluation.trial import Trial
from plumetrace.models.day_forecaster import FORECASTER_FILE
from plumetrace.models.dbm.inputs import DBM_FILE
from plumetrace.models.room_emulator import EMULATOR_FILE
from plumetrace.models.version import OpenVersion
from plumetrace.store.store import Store

INCIDENTS = 144
# The files that are left out, and the share of the sensors that are read. The room emulators change only the
# position, and the forecaster only the forecast, so one run leaves out both.
PARTS = {
    "all": ((), 1),
    "no-dmgp": ((EMULATOR_FILE, FORECASTER_FILE), 1),
    "third": ((), 1 / 3),
    "third-no-dbm": ((DBM_FILE,), 1 / 3),
}


def scores(folder: Path, left_out: tuple[str, ...], sensor_share: float) -> dict[str, Any]:
    store = Store(folder / "store")
    record = store.version("hotel")
    trial = Trial(ordinary=True, incidents=INCIDENTS, seed=SEED, sensor_share=sensor_share)
    version = OpenVersion(store, record).without(lambda path: path.endswith(left_out))
    result = run_trial(version, trial, lambda _: None, kept_truths(folder, HOTEL, trial))
    held_out = {
        key: float(np.mean([row[key] for row in record.scores["pulse"]]))
        for key in ("rmse", "interpolation_rmse", "well_mixed_rmse", "coverage")
    }
    return result["methods"]["pulse"] | {"rules": result["baselines"], "held_out": held_out}


def page(results: dict[str, Any]) -> str:
    whole, third = (results["all"], results["no-dmgp"]), (results["third"], results["third-no-dbm"])
    rows = [
        [model, measure, *(form.format(**own) for own in pair)]
        for model, measure, form, pair in (
            ("Forecaster", "RMS error in log(1 + ppm)", "{forecast_rmse:.2f}", whole),
            ("", "Truth in the 90% band", "{forecast_coverage:.0%}", whole),
            ("Room DMGP", "Position's error", "{position_error_m:.2f} m", whole),
            (
                "",
                "Region holds, and its share of the floor",
                "{region_coverage:.0%}, {region_share:.0%}",
                whole,
            ),
            ("DBM", "Right room first", "{first_zone_right:.0%}", third),
            ("", "Well sampled", "{well_sampled:.0%}", third),
        )
    ]
    rules = {name: own["zone_accuracy"] for name, own in third[0]["rules"].items()}
    return f"""# What the learned models add

`python -m benchmarks.ablation` writes this page. The hotel's default build answers {INCIDENTS} incidents on [ordinary days](accuracy.md#ordinary-days), with and
without each [model](../method/learned-models.md). The truth is ContamX coupled to Plumetrace's own CFD. The DBM's rows read a third of the sensors.

{table(["Model", "Measure", "With", "Without"], rows)}

If the last reading stayed, the forecast would err by {whole[0]["last_reading_rmse"]:.2f}. The room's centre errs by {whole[0]["centre_error_m"]:.2f} m. The DBM alone names the
room in {rules["dbm"]:.0%}, and the first sensor to rise in {rules["first_to_rise"]:.0%}.

""" + """On flows and places that were held out, the room DMGPs err by {rmse:.2f} in the log of the gas, plain interpolation of the same solves by
{interpolation_rmse:.2f}, and a well-mixed room by {well_mixed_rmse:.2f}. Their 90% intervals hold {coverage:.0%}. What is left is mostly the room models' disagreement, which
neither can predict.
""".format(**whole[0]["held_out"])


if __name__ == "__main__":
    measures = {name: partial(scores, Path(sys.argv[1]), *part) for name, part in PARTS.items()}
    if found := measured("ablation", measures, sys.argv[2:]):
        (DOCS / "evidence/learned-models.md").write_text(page(found))
