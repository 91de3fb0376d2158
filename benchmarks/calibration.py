"""Measures what tracer tests do for answers, and writes docs/evidence/calibration.md.

Usage: python -m benchmarks.calibration FOLDER SHARED [PART...]. FOLDER keeps the stores and the simulated truths.
SHARED holds the outside data that docs/development.md lists. With parts named, only they run again.
"""

import os
import pickle
import sys
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import plumetrace
from benchmarks.accuracy import BY_RULE, FIGURES, Study
from benchmarks.pages import DOCS, hardware, measured, table
from plumetrace.building.days import LEAKS, vary_outdoor_air
from plumetrace.building.loading import load_building
from plumetrace.building.model import Building
from plumetrace.contam.elements import element_kind
from plumetrace.contam.project import write_project
from plumetrace.contam.reading import parse_project
from plumetrace.evaluation import ordinary
from plumetrace.evaluation.cases import Case
from plumetrace.evaluation.rules import RULES
from plumetrace.evaluation.scoring import aggregate, score
from plumetrace.evaluation.trial import Trial
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.version import OpenVersion
from plumetrace.simulation.incident import describe_incident, simulate_incident
from plumetrace.simulation.planning import make_plan

SEED, INCIDENTS = 2026, 200  # No setting was chosen on this seed.
TESTED_ROOMS = ("meeting-a", "kitchen", "open-plan", "office-6")
RELEASE = {"rate_g_s": 0.25, "start_s": 300, "duration_s": 600}
TEST_TIMES_S = np.arange(0, 2101.0, ordinary.INTERVAL_S)
DRIFT, GAIN_DRIFT = 1 / 3, 0.02


class DriftingDays(ordinary.OrdinaryDays):
    """Ordinary doors, temperatures and wind, with `drift` of the ordinary spread of flows, leaks and outdoor air."""

    def __init__(self, building: Building, drift: float) -> None:
        super().__init__(building)
        spread, self._spread = self.uncertainty, drift
        self.uncertainty = spread.model_copy(
            update={"flows": drift * spread.flows, "leakage": drift * spread.leakage}
        )


class TrueOffice:
    """The office as it was built, which is not as it was drawn. Nothing here is shared with the calibration."""

    def __init__(self, file: Path, seed: int, drift: float = DRIFT, well_mixed: bool = True) -> None:
        drawn, rng = load_building(file), np.random.default_rng([seed, 1])
        project, widths = parse_project(drawn.project), {}
        for path in project.sections["paths"]:
            kind, column = element_kind(project, path), "flow" if path.integer("handler") else "multiplier"
            if kind or path.integer("handler"):
                widths[path.integer("number")] = factor = rng.lognormal(
                    0, 0.5 if kind.startswith(LEAKS) else 0.2
                )
                path.update(**{column: path.real(column) * factor})
        for handler in project.sections["air handlers"]:
            vary_outdoor_air(project, handler, rng.uniform(*ordinary.OUTDOOR_AIR_FACTORS))
        self.factors, self.gains = widths, rng.lognormal(0, ordinary.GAIN_ERROR, len(drawn.sensors))
        self.building = drawn.model_copy(
            update={
                "project": write_project(project),
                "doors": tuple(d if d.closed else d.model_copy(update={"width_m": d.width_m * widths[d.path]}) for d in drawn.doors),
                "sensors": tuple(s.model_copy(update={"lag_s": rng.uniform(*ordinary.LAGS_S)}) for s in drawn.sensors),
                "zones": tuple(z.model_copy(update={"shape": None}) if well_mixed else z for z in drawn.zones),
            }
        )  # fmt: skip
        self.drawn, self.seed, self.days = drawn, seed, DriftingDays(self.building, drift)

    def read(
        self, times_s: np.ndarray, ppm: np.ndarray, rng: np.random.Generator, share: float = 1
    ) -> plumetrace.Readings:
        shown = ppm * (self.gains * rng.lognormal(0, GAIN_DRIFT, len(ppm)))[:, None]
        shown = rng.normal(shown, np.hypot(ordinary.NOISE_SHARE * shown, ordinary.NOISE_PPM))
        shown = np.round(shown + rng.uniform(-ordinary.OFFSET_PPM, ordinary.OFFSET_PPM, (len(ppm), 1))) + 0.0
        read = np.sort(rng.permutation(len(ppm))[: round(share * len(ppm))])
        return plumetrace.Readings.from_columns(
            times_s, {self.building.sensors[i].name: shown[i] for i in read}
        )

    def write_tests(self, folder: Path, rooms: tuple[str, ...] = TESTED_ROOMS) -> Path:
        """Each has a day of its own, of which the file says nothing."""
        folder.mkdir(parents=True, exist_ok=True)
        for number, room in enumerate(rooms):
            if not (log := folder / f"{room}.csv").exists():
                today = self.days.building_on_a_day(rng := np.random.default_rng([self.seed, 2, number]))
                shape = today.zone(room).shape
                at = (
                    [tuple(rng.uniform(np.add(shape.bounds[:2], 0.5), np.add(shape.bounds[2:], -0.5)))]
                    if shape
                    else []
                )
                ppm, _ = simulate_incident(today, describe_incident(today, room, at, **RELEASE), TEST_TIMES_S)
                log.write_text(self.read(TEST_TIMES_S, ppm, rng).to_csv())
        tests = [{"log": f"{room}.csv", "zone": room} | RELEASE for room in rooms]
        (folder / "tests.yaml").write_text(yaml.safe_dump({"tests": tests}))
        return folder / "tests.yaml"

    @cached_property
    def releases(self) -> ordinary.Releases:
        releases = ordinary.Releases(
            self.building, make_plan(self.drawn), Trial(ordinary=True, seed=self.seed, release="unknown")
        )
        releases._days = self.days
        return releases

    def scores(self, version: OpenVersion, folder: Path, incidents: int, share: float) -> dict[str, Any]:
        """Of the first `incidents` that a sensor sees."""
        localizer, rows, number = Localizer(version), [], -1
        folder.mkdir(parents=True, exist_ok=True)
        while len(rows) < incidents:
            number += 1
            if not (path := folder / f"{number}.pickle").exists():
                path.write_bytes(pickle.dumps(self.releases(number, 0)))
            truth = pickle.loads(path.read_bytes())
            readings = self.read(
                truth.times_s, truth.gas_ppm, np.random.default_rng([self.seed, 3, number]), share
            )
            read = [sensor.name in readings.series for sensor in self.building.sensors]
            if seeing := int((truth.gas_ppm[read].max(axis=1) >= ordinary.SEEN_PPM).sum()):
                # Positions are not scored, as the builds have no CFD.
                incident = replace(truth.incident, zone=version.building.zone(truth.incident.zone.id))
                case = Case(incident, truth.wind, readings, seeing, truth.later_s, truth.later_ppm)
                rules = {
                    rule.__name__: float(rule(self.drawn, readings)[0] == incident.zone.id) for rule in RULES
                }
                rows.append(
                    score(localizer.localize(readings, Options(samples=60, seed=number)), case) | rules
                )
        return aggregate(rows) | {
            "seen": len(rows),
            "right": "".join(f"{row['first_zone_right']:.0f}" for row in rows),
        }


class CalibrationStudy(Study):
    def versions(self, name: str) -> list[OpenVersion]:
        """As drawn, and then calibrated."""
        store = self.version(name).store
        return [OpenVersion(store, store.version(name, version)) for version in store.versions(name)]

    @cached_property
    def office(self) -> TrueOffice:
        return TrueOffice(self.files["office"], SEED)

    def calibrate(self) -> dict[str, Any]:
        office, store = self.office, self.version("office").store.location
        tests, started = office.write_tests(self.folder / f"tests-{SEED}"), os.times()
        outcome = plumetrace.calibrate(
            "office", tests, store=store, report=self.folder / "office.png", workers=2
        )
        spent = np.subtract(os.times(), started)
        learned = [
            outcome.sensors[s.name].gain if s.name in outcome.sensors else 1 for s in office.building.sensors
        ]
        return {
            "outcome": outcome.model_dump(),
            "cpu_s": spent[:4].sum(),
            "wall_s": spent[4],
            "load": os.getloadavg()[1],
            "hardware": hardware(),
            "gain_errors": [np.sqrt(np.mean(np.log(office.gains / gains) ** 2)) for gains in (1, learned)],
        }

    def answers(self, version: int, share: float) -> dict[str, Any]:
        return self.office.scores(
            self.versions("office")[version], self.folder / f"truths-{SEED}", INCIDENTS, share
        )

    def burns(self) -> dict[str, Any]:
        runs = self.runs()
        # The first run in each room that was burnt in, whatever its log shows.
        taught = list({run["source_room"]: run for run in reversed(runs)}.values())[::-1]
        (tests := self.folder / "burns.yaml").write_text(
            yaml.safe_dump({"tests": [self._burn(run) for run in taught]})
        )
        before, others = self.versions("fsri-house")[0], [run for run in runs if run not in taught]
        result = {"taught": [run["run"] for run in taught], "before": self.burn_scores(before, others)}
        try:
            outcome = plumetrace.calibrate(
                "fsri-house", tests, store=before.store.location, report=self.folder / "burns.png"
            )
        except plumetrace.InputError as refusal:
            return result | {"refusal": str(refusal).replace(str(self.house.resolve()), "")}
        return result | {
            "explained": [test.explained for test in outcome.tests],
            "errors_on_best_day": [test.error_on_best_day for test in outcome.tests],
            "after": self.burn_scores(self.versions("fsri-house")[-1], others),
        }

    def _burn(self, run: dict[str, str]) -> dict[str, Any]:
        doors = {f"{room}:hallway": run[f"{room}_door"] for room in ("bedroom1", "bedroom2", "bedroom3")}
        doors |= {"kitchen:stairwell": run["basement_door"], "living:outside": run["front_door"]}
        return {
            "log": str(self.house.resolve() / "runs" / f"{run['run']}.csv"),
            "zone": run["source_room"],
            "off": ["main"] * (run["hvac"] == "Off"),
            **{key: float(run[key]) for key in RELEASE},
            **{
                state: [door for door in doors if doors[door].lower() == state]
                for state in ("open", "closed")
            },
        }


def page(results: dict[str, Any]) -> str:
    run, burns = results["calibrate"], results["burns"]
    columns = {
        "Before": "before",
        "After": "after",
        "A third, before": "before-third",
        "A third, after": "after-third",
    }
    keys = [
        "first_zone_right",
        *BY_RULE,
        "zone_set_coverage",
        "confidently_wrong",
        "rate_coverage",
        "median_rate_span",
    ]
    office = table(
        ["", *columns],
        [
            [
                FIGURES[key][0],
                *(
                    FIGURES[key][1].replace(".1f", ".2f").format(results[name][key])
                    for name in columns.values()
                ),
            ]
            for key in keys
        ],
    )
    shrunk = [
        1
        - np.log(results[f"after{part}"]["median_rate_span"])
        / np.log(results[f"before{part}"]["median_rate_span"])
        for part in ("", "-third")
    ]
    turned = list(zip(results["before-third"]["right"], results["after-third"]["right"], strict=True))
    versions = [when for when in ("before", "after") if when in burns]
    house = table(
        [f"Of the other {burns['before']['runs']} runs", *map(str.title, versions)],
        [[FIGURES[key][0], *(str(burns[when][key]) for when in versions)] for key in keys[:5]],
    )
    verdict = (
        f"A day explained {sum(burns['explained'])} of the {len(burns['taught'])}, and a version was published from that."
        if "after" in burns
        else "No day explained any of them, so nothing was published, and the other runs' answers stay as they were."
    )
    return f"""# What calibrating gains

`python -m benchmarks.calibration` writes this page.

## A simulated office

The true [office](../../examples/office.yaml) is lastingly not as drawn: its flows, leaks, gains and lags are off as on one
[ordinary day](accuracy.md#ordinary-days). From day to day, flows and leaks drift by a third as much and gains by 2%, while doors and weather vary in full.
After four tests of ten minutes, both versions answer the same {INCIDENTS} fresh incidents. "A third" reads a random third of the sensors.

{office}

In log, the rate's interval shrinks by {shrunk[0]:.0%} with every sensor, and by {shrunk[1]:.0%} with a third. With a third, {turned.count(("0", "1"))} first zones
become right and {turned.count(("1", "0"))} become wrong. The error of the sensors' gains falls from {run["gain_errors"][0]:.1%} to {run["gain_errors"][1]:.1%}.
Calibrating took {run["cpu_s"]:.0f} s of processor time in all, on {run["hardware"]}. Doors and temperatures, which no test can fix, keep the days wide,
and so do the likelihood's tolerances: the intervals hold the rate more often than they claim.

This is one true building, simulated by ContamX alone, so its rooms are well mixed. The tests show that, and it is part of the gain.
Expect less where rooms mix badly. A building that drifts more than `drift` says gets intervals that are too narrow.

## A measured house

The first burn in each of the three rooms of [UL's house](accuracy.md#measured-burns) ({", ".join(burns["taught"])}) was given as a test, with its
doors and fan. A fire is far from a trace of gas. {verdict}
The other runs are answered with nothing said of their doors.

{house}
"""


if __name__ == "__main__":
    study, chosen = CalibrationStudy(Path(sys.argv[1]), Path(sys.argv[2])), sys.argv[3:]
    study.folder.mkdir(parents=True, exist_ok=True)
    measures = {"calibrate": study.calibrate, "burns": study.burns} | {
        when + part: partial(study.answers, version, share)
        for when, version in (("before", 0), ("after", -1))
        for part, share in (("", 1), ("-third", 1 / 3))
    }
    if results := measured("calibration", measures, chosen):
        (DOCS / "evidence/calibration.md").write_text(page(results))
