"""Writes docs/evidence/accuracy.md from `evaluate` runs on ordinary days, and from measured burns in a house.

Usage: python -m benchmarks.accuracy FOLDER SHARED [TRIAL...]. FOLDER keeps the store and the simulated truths.
SHARED holds the outside data that docs/development.md lists. With trials named, only they run again.
"""

import csv
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import plumetrace
from benchmarks.hotel import EXAMPLES
from benchmarks.pages import DOCS, measured, table
from benchmarks.truths import SEED, kept_truths
from plumetrace.evaluation.ordinary import as_bought
from plumetrace.evaluation.rules import RULES
from plumetrace.evaluation.running import run_trial
from plumetrace.evaluation.trial import Trial
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.version import OpenVersion
from plumetrace.readings.loading import load_readings
from plumetrace.store.store import Store

QUIET_LOGS = 1000
THIRD = {"sensor_share": 1 / 3, "incidents": 290}
MIXED = {"well_mixed": True}
TRIALS: dict[str, tuple[str, dict[str, Any]]] = {
    f"{building}{suffix}": (building, options)
    for suffix, options in {
        "": {},
        "-third": THIRD,
        "-two": MIXED | {"rooms": 2},
        "-outside": {"kind": "outside"},
    }.items()
    for building in ("office", "hotel")
} | {
    "hotel-wide": ("hotel", MIXED | THIRD | {"spread": 1.5}),
    "medium-third": ("Office_Medium", MIXED | THIRD),
    "hotel-any-wind": ("hotel", MIXED | {"any_wind": True}),
    "hotel-as-drawn": ("hotel", MIXED | {"spread": 0}),
}
# Rooms, rates and forecasts come from the days, the DBM and the forecaster, so these builds leave out all else.
DAYS_ONLY = {
    "methods": [],
    "simulation": {"design_points": 8, "held_out_points": 32},
}


class Study:
    def __init__(self, folder: Path, shared: Path) -> None:
        self.folder, self.house = folder, shared / "measured" / "fsri-house"
        self.files = {name: EXAMPLES / f"{name}.yaml" for name in ("office", "hotel")}
        self.files["fsri-house"] = self.house / "building.yaml"
        self.files["Office_Medium"] = next(shared.rglob("Office_Medium.prj"))

    def version(self, name: str) -> OpenVersion:
        store, file = Store(self.folder / "store"), self.files[name].resolve()
        if name not in [building["name"] for building in store.catalogue()]:
            written = {"contam": str(file)} if file.suffix == ".prj" else yaml.safe_load(file.read_text())
            path, settings = self.folder / f"{name}.yaml", self.folder / "settings.yaml"
            path.write_text(yaml.safe_dump(written | {"cfd": "none"}))
            settings.write_text(yaml.safe_dump(DAYS_ONLY))
            plumetrace.build(path, store=self.folder / "store", settings=settings)
        return OpenVersion(store, store.version(name))

    def trial(self, name: str) -> dict[str, Any]:
        building, options = TRIALS[name]
        trial = Trial(**{"ordinary": True, "incidents": 220, "seed": SEED} | options)
        truths = kept_truths(self.folder, self.files[building], trial)
        result = run_trial(self.version(building), trial, lambda _: None, truths)
        return result["methods"][result["method"]] | {
            "seen": result["detectable"],
            "rules": result["baselines"],
        }

    def quiet(self) -> dict[str, int]:
        """Every fourth log has a spike, and every fourth a sensor that steps by 1 ppm."""
        localizer, times_s, rng = (
            Localizer(self.version("office")),
            np.arange(0, 1081, 30),
            np.random.default_rng(SEED),
        )
        names, counts = (
            [sensor.name for sensor in localizer.building.sensors],
            {"located": 0, "no_release": 0, "poor_fit": 0},
        )
        for number in range(QUIET_LOGS):
            ppm = as_bought(np.zeros((len(names), len(times_s))), rng)
            sensor, reading = rng.integers(len(names)), rng.integers(len(times_s) - 1)
            ppm[sensor, reading] += (number % 4 == 1) * round(10 ** rng.uniform(0.5, 2.5))
            ppm[sensor, reading:] += number % 4 == 3
            readings = plumetrace.Readings.from_columns(times_s, dict(zip(names, ppm, strict=True)))
            counts[localizer.localize(readings, Options()).answer.status] += 1
        return counts

    def runs(self) -> list[dict[str, str]]:
        return list(csv.DictReader((self.house / "truth.csv").read_text().splitlines()))

    def burn_scores(self, version: OpenVersion, runs: list[dict[str, str]]) -> dict[str, int]:
        localizer, rows = Localizer(version), []
        for run in runs:
            readings = load_readings(self.house / "runs" / f"{run['run']}.csv", version.building)
            answer, truth = localizer.localize(readings, Options()).answer, run["source_room"]
            zones, rank = answer.zones, [zone.zone for zone in answer.zones].index(truth)
            rows.append(
                {
                    "runs": True,
                    "first_zone_right": rank == 0,
                    "zone_set_coverage": sum(zone.probability for zone in zones[:rank]) < 0.9,
                    "confidently_wrong": rank > 0 and zones[0].probability > 0.9,
                }
                | {rule.__name__: rule(version.building, readings)[0] == truth for rule in RULES}
            )
        return {key: sum(row[key] for row in rows) for key in rows[0]}

    def burns(self) -> dict[str, int]:
        return self.burn_scores(self.version("fsri-house"), self.runs())


FIGURES = {
    "seen": ("Incidents that a sensor saw", "{}"),
    "zone_accuracy": ("`located`, in the right room", "{:.1%}"),
    "first_zone_right": ("First zone right", "{:.1%}"),
    "releasing_right": ("Both rooms over 50% in `releasing`, and no other", "{:.1%}"),
    "named_outside": ("`outside` over 50%", "{:.1%}"),
    "highest_reading": ("By the highest reading", "{:.1%}"),
    "first_to_rise": ("By the first sensor to rise", "{:.1%}"),
    "zone_set_coverage": ("Truth among the fewest zones that make 90%", "{:.1%}"),
    "zone_set_size": ("How many zones those are", "{:.1f}"),
    "confidently_wrong": ("Over 90% sure and wrong", "{:.1%}"),
    "several_releasing": ("A second source over 50%", "{:.1%}"),
    "rate_coverage": ("Rate in its 90% interval", "{:.1%}"),
    "median_rate_span": ("Factor that the interval spans, median", "{:.1f}"),
    "forecast_coverage": ("Forecast in its 90% band", "{:.1%}"),
    "forecast_rmse": ("Forecast's RMS error in log(1 + ppm)", "{:.2f}"),
    "last_reading_rmse": ("The same, if the last reading stayed", "{:.2f}"),
}
BY_RULE = ["highest_reading", "first_to_rise"]
RANKING = [
    "seen",
    "zone_accuracy",
    "first_zone_right",
    *BY_RULE,
    "zone_set_coverage",
    "zone_set_size",
    "confidently_wrong",
]


def comparison(results: dict[str, Any], columns: dict[str, str], keys: list[str]) -> str:
    figures = [
        results[name] | {rule: next(iter(row.values())) for rule, row in results[name]["rules"].items()}
        for name in columns.values()
    ]
    return table(
        ["", *columns],
        [[FIGURES[key][0], *(FIGURES[key][1].format(own[key]) for own in figures)] for key in keys],
    )


def page(results: dict[str, Any]) -> str:
    quiet, burns = results["quiet"], results["burns"]
    usual = {
        "Office": "office",
        "Hotel": "hotel",
        "Office, a third": "office-third",
        "Hotel, a third": "hotel-third",
    }
    shown = [*RANKING, "several_releasing", "named_outside", *list(FIGURES)[-5:]]
    harder = {
        "Hotel, wider, a third": "hotel-wide",
        "Office_Medium, a third": "medium-third",
        "Hotel, any wind": "hotel-any-wind",
        "Hotel, as drawn": "hotel-as-drawn",
    }
    two, outside = (
        {name.title(): f"{name}-{kind}" for name in ("office", "hotel")} for kind in ("two", "outside")
    )
    house = table(
        ["Of {runs} runs".format(**burns), "Plumetrace", "Highest reading", "First to rise"],
        [
            ["First zone right", *(str(burns[key]) for key in ("first_zone_right", *BY_RULE))],
            ["Truth among the fewest zones that make 90%", str(burns["zone_set_coverage"]), "", ""],
            ["Over 90% sure and wrong", str(burns["confidently_wrong"]), "", ""],
        ],
    )
    return f"""# Accuracy

`python -m benchmarks.accuracy` writes this page. It scores the room, the rate and the forecast of the default answer. The builds
leave out the rooms' CFD, which only adds the position: [the position](position.md) has its own figures.

## Ordinary days

Each incident has a fresh day, which the build did not see. An inner door stands the other way with a chance of 25%, and an outer door
or window with 5%. Openings and grilles are off by 20%, and leaks by 50%. The outdoor air is 0.6 to 1.5 times as stated, and rooms differ
by 0.5 K. Sensors have a 10% gain error, a lag of 8 to 25 s, an offset of up to 1.5 ppm, and noise of 3% plus 0.3 ppm. They report whole
ppm every 30 s. None of this is declared. The rate is within a factor of 10 of the building's, with a random start and duration.

The truth is ContamX coupled to Plumetrace's CFD of the source's room. So it shares ContamX's physics with the answer, but not its day,
its sensors or its mixing. The buildings are the sealed [office](../../examples/office.yaml) and the wind-swept
[hotel](../../examples/hotel.yaml), of 18 rooms each. "A third" reads a random third of the sensors. An incident is scored if it brings
3 ppm to a sensor that is read. `plumetrace evaluate NAME --ordinary` does the same for your building.

{comparison(results, usual, shown)}

## Other days and another building

Here the truth is ContamX alone. "Wider" makes every spread half as wide again as the build assumes. `Office_Medium` is NIST's CONTAM
model of a three-storey office, taken with no edit.

{comparison(results, harder, RANKING)}

## Two rooms, and the outdoors

The second source has a timing of its own, and is weaker by a factor of up to 5. The truth is ContamX alone. Each rule is told that there
are two, and names its first two rooms. A source that brings only a few ppm, or whose room is flooded by the other's gas, is the one that is missed.

{comparison(results, two, ["seen", "releasing_right", *BY_RULE])}

Outdoor gas is a cloud over the building, or exhaust at the office's intake. The truth is ContamX, stepped through every two seconds.
Both rules can only name a room.

{comparison(results, outside, ["seen", "named_outside", "rate_coverage"])}

## Quiet logs

Of {QUIET_LOGS:,} logs with no gas from the office's sensors, {quiet["no_release"]:,} were `no_release` and {quiet["located"]} were `located`. A
quarter of them have a spike, and a quarter have a sensor that steps by 1 ppm.

## Measured burns

UL's Fire Safety Research Institute burned propane in three rooms of a house, and measured CO2. One build answers every run, and is told
nothing of its doors or its fan. A fire is far from a trace of gas, so these answers lean on where gas showed first. No constant is
particular to this house, but these runs were looked at while the method was designed, so they are not a blind test.

{house}

## What no reading can show

Where only one sensor sees gas, nothing can show that its column is mislabelled, and the answer confidently names the wrong room. Test
each sensor's name when you install it.
"""


if __name__ == "__main__":
    study, chosen = Study(Path(sys.argv[1]), Path(sys.argv[2])), sys.argv[3:]
    study.folder.mkdir(parents=True, exist_ok=True)
    measures = {"burns": study.burns, "quiet": study.quiet} | {
        name: partial(study.trial, name) for name in TRIALS
    }
    if results := measured("accuracy", measures, chosen):
        (DOCS / "evidence/accuracy.md").write_text(page(results))
