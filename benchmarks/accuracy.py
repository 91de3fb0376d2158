"""Writes docs/accuracy.md from `evaluate` runs on the hotel.

Usage: python -m benchmarks.accuracy FOLDER [TRIAL...]. The folder keeps the store and each trial's result:
empty it to measure afresh. With trials named, only they run, and no page is written.
"""

import sys
from pathlib import Path
from typing import Any

import yaml

import plumetrace
from benchmarks.hotel import HOTEL
from benchmarks.pages import DOCS, kept, table
from plumetrace.building.loading import load_building
from plumetrace.cli.evaluating import BASELINES, FIGURES
from plumetrace.simulation.wall_points import wall_points

INCIDENTS, FINER_CELL_M = 300, 0.25
EVERY_THIRD = [sensor["name"] for sensor in yaml.safe_load(HOTEL.read_text())["sensors"][::3]]
TRIALS: dict[str, dict[str, Any]] = {
    "unknown": {},
    "known": {"method": "grid"},
    "wrong-model": {"cell_m": FINER_CELL_M, "gain_error": 0.1, "exact": False},
    "wall-sensors": {"name": "hotel-walls", "known_wind": True, "sources": 1, "exact": False},
    "few-sensors": {"sensors": EVERY_THIRD, "exact": False},
    "noise": {"kind": "noise", "exact": False},
    "shuffled": {"kind": "shuffled", "exact": False},
}
SHOWN = [key for key in FIGURES if key not in ("median_seconds", "located", "poor_fit_when_several_saw_gas")]


def with_wall_sensors(folder: Path) -> Path:
    """The hotel with one more sensor in each room, on its south wall, and one wind direction."""
    hotel = yaml.safe_load(HOTEL.read_text()) | {"name": "hotel-walls"}
    hotel["weather"]["wind_from_range_deg"] = [hotel["weather"]["wind_from_deg"]] * 2
    for zone in load_building(HOTEL).release_zones:
        hotel["sensors"].append(
            {"name": f"{zone.id}-wall", "zone": zone.id, "at": list(wall_points(zone)[0])}
        )
    path = folder / "hotel-walls.yaml"
    path.write_text(yaml.safe_dump(hotel))
    return path


def run(trial: str, folder: Path) -> dict[str, Any]:
    def measure() -> dict[str, Any]:
        options, store = {"name": "hotel"} | TRIALS[trial], folder / "store"
        if options["name"] not in [building["name"] for building in plumetrace.list_buildings(store)]:
            if options["name"] == "hotel":
                plumetrace.build(HOTEL, store=store)
            else:
                plumetrace.build(with_wall_sensors(folder), store=store, methods=["pulse"])
        # A seed that no setting was chosen on.
        return plumetrace.evaluate(**options, store=store, incidents=INCIDENTS, noise=0.05, seed=2026)

    return kept(folder / f"{trial}.json", measure)


def own(result: dict[str, Any]) -> dict[str, Any]:
    return result["methods"][result["method"]]


def comparison(columns: dict[str, dict[str, Any]]) -> str:
    rows = [
        [
            FIGURES[key][0].strip(),
            *(FIGURES[key][1].format(c[key]) if key in c else "" for c in columns.values()),
        ]
        for key in SHOWN
        if any(key in column for column in columns.values())
    ]
    return table(["", *columns], rows)


def beside_exact(result: dict[str, Any]) -> str:
    methods, method = result["methods"], result["method"]
    columns = {f"`{name}`": row for name, row in methods.items()}
    ratio = methods[method]["location_error_m"] / methods["exact"]["location_error_m"]
    return (
        comparison(columns | {BASELINES[name]: row for name, row in result["baselines"].items()})
        + f"\n\n{result['detectable']} incidents were detectable. The location error of `{method}` is "
        f"{ratio:.2f} times that of `exact`."
    )


def page(results: dict[str, dict[str, Any]]) -> str:
    few = results["few-sensors"]
    harder = comparison(
        {
            "Wrong model": own(results["wrong-model"]),
            "Wall sensors": own(results["wall-sensors"]),
            "Few sensors": own(few),
        }
    )
    calibration = table(
        ["Incidents", "Stated chance of the zone", "Right"],
        [
            [str(row["incidents"]), f"{row['confidence']:.1%}", f"{row['accuracy']:.1%}"]
            for row in own(few)["calibration"]
        ],
    )
    refusals = table(
        ["Readings", "Status", "Share"],
        [
            ["Noise alone", "`located`", f"{own(results['noise'])['located']:.1%}"],
            [
                "Sensor columns shuffled, where several sensors saw gas",
                "`poor_fit`",
                f"{own(results['shuffled'])['poor_fit_when_several_saw_gas']:.1%}",
            ],
            ["Good readings", "`poor_fit`", f"{own(results['unknown'])['poor_fit']:.1%}"],
        ],
    )
    return f"""# Accuracy

`python -m benchmarks.accuracy FOLDER` writes this page. Each trial is `plumetrace evaluate` on {INCIDENTS} fresh
incidents in [the hotel](../examples/hotel.yaml), with one to three sources at random places, nine readings
from each sensor, and noise 0.05.

**Every incident comes from Plumetrace's own simulator.** These figures measure the emulators and the inference, not the physics,
and Plumetrace has not been tried on a measured release. With another turbulence model as the truth, positions inside a room are
far worse than their stated regions: see [validation](validation.md).

## What the figures mean

| Figure | Meaning |
|---|---|
| Detectable | Some sensor rises clearly above its noise. Only these incidents are scored. |
| Right zone | The status is `located` and the first zone is the true one. |
| Location error | The posterior mean distance to the truth, per source, after matching sources. It counts a mirror image as a miss. |
| Best mode's error | The same for the answer's `sources`. |
| Densest 90% region | The smallest part of the room that holds 90% of the posterior: the report's heat map. |
| 90% circle | `radius_90_m` about a source of any listed mode. Circles enclose more than they need to. |
| Highest reading | The rule that names the room whose sensor reads most. |

## Unknown release and wind

The default. Rates are 0.02 to 2 g/s, start and duration are random, and the wind is anywhere in the building's range.

{beside_exact(results["unknown"])}

With the rate unknown, one source and two weaker ones give much the same room averages, so the count is often left open.

## Known release

The paper's setting, `--method grid`: the building's own rate, timing and wind.

{beside_exact(results["known"])}

## Harder and easier cases

All use `pulse`, with the release unknown.

- **Wrong model:** the truth is simulated on {FINER_CELL_M} m cells, and the sensors have 10% gain errors that the building
  file does not declare (`--cell {FINER_CELL_M} --gain-error 0.1`).
- **Wall sensors:** each room has one more sensor, on a wall. The wind has one direction and a known speed, and
  there is one source (`--known-wind --sources 1`).
- **Few sensors:** only every third room's sensor is read (`--sensor`). {few["detectable"]} incidents were detectable, and
  the highest reading named the right room in {few["baselines"]["highest_reading"]["zone_accuracy"]:.1%} of them.

{harder}

With few sensors, zones that look alike share the probability:

{calibration}

## Saying that it does not know

{refusals}

Where only one sensor sees gas, nothing can show that its column is mislabelled, and the answer confidently names the wrong room.
That was {own(results["shuffled"])["located"]:.0%} of the shuffled incidents. Test each sensor's name when you install it.
"""


if __name__ == "__main__":
    work, chosen = Path(sys.argv[1]), sys.argv[2:]
    work.mkdir(parents=True, exist_ok=True)
    measured = {trial: run(trial, work) for trial in chosen or TRIALS}
    if not chosen:
        (DOCS / "accuracy.md").write_text(page(measured))
