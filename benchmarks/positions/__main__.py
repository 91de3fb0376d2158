"""Writes docs/evidence/position.md."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.one_core import restart_on_one_core
from benchmarks.pages import DOCS, measured, table
from benchmarks.positions.incidents import LAYOUTS
from benchmarks.positions.scoring import Row, measured_rows, openfoam_rows
from benchmarks.positions.truths import CLOSURES, development_sites, scored_sites
from benchmarks.validation.cache import Cache

SOURCES_FOR_EACH_CLOSURE = 10
HEADINGS = ["Error, m", "The room's centre, m", "Region holds", "Its share of the floor", "Radius holds"]


def figures(rows: list[Row]) -> list[str]:
    error_m, centre_m, *shares = (
        np.mean([row[key] for row in rows])
        for key in ("error_m", "centre_m", "held", "share", "within_radius")
    )
    return [f"{error_m:.2f}", f"{centre_m:.2f}", *(f"{share:.0%}" for share in shares)]


def openfoam_tables(rows: list[Row]) -> tuple[str, str]:
    """By layout, and by room."""
    by_layout = {layout: [row for row in rows if row["layout"] == layout] for layout in LAYOUTS}
    layouts = [
        [layout, f"{sum(row['right_room'] for row in own)} of {len(own)}", *figures(own)]
        for layout, own in by_layout.items()
    ]
    rooms = []
    for room in dict.fromkeys(row["room"] for row in rows):
        cells = [figures([row for row in own if row["room"] == room]) for own in by_layout.values()]
        rooms.append([room, cells[0][1], *(f"{error} m, {held}" for error, _, held, *_ in cells)])
    return table(["Sensors", "Right room", *HEADINGS], layouts), table(["Room", HEADINGS[1], *LAYOUTS], rooms)


def page(openfoam: list[Row], runs: list[Row]) -> str:
    layouts, rooms = openfoam_tables(openfoam)
    error_m, centre_m, _, share, _ = figures(runs)
    return f"""# Accuracy of the position

`python -m benchmarks.positions` writes this page. `plumetrace.localize` answers with all its defaults, and the error is the mean distance from
its [best guess](../method/position.md) to the source.

## Against OpenFOAM

Seven rooms, none of which set a constant, were solved by OpenFOAM on 0.3 m cells, with standard and with realizable k-epsilon. `meeting` and `kitchen` have
three openings. `bay` and `dayroom` have a ceiling supply, and sources of unknown height. Most flows had not settled in 500 iterations. Plumetrace's tracer
solver carries the gas on them, and the rest of the building is ContamX's, as drawn.

Each room has {2 * SOURCES_FOR_EACH_CLOSURE} random sources, rates and timings. Every log has the building's room averages, read each minute with 5% noise. A wrong room counts as a
miss, with the centre's error.

{layouts}

The error that is left comes from jets that lean one way in OpenFOAM and another in our solves, and from rooms in which a place and its mirror
image look alike. Each cell below has the error and how often the region holds. One room's figures are rough.

{rooms}

## In a measured office

Burgués, Hernandez, Lilienthal and Marco released ethanol in an office under 27 sensors (Orebro3DSEN). Its ventilation is a guess, and the runs set no constant.
The region holds the source in {sum(run["held"] for run in runs)} of {len(runs)} runs, and covers {share} of the floor. The error is {error_m} m, and the room's centre errs by {centre_m} m.
Three of the runs share one place, so this is a small test.
"""


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.positions", description=__doc__)
    parser.add_argument("cache", type=Path, help="keeps OpenFOAM's flows and the releases in them")
    parser.add_argument(
        "work", type=Path, help="keeps the builds and scores; empty it if the product changes"
    )
    parser.add_argument("shared", type=Path, help="the outside data that docs/development.md lists")
    parser.add_argument(
        "--development", action="store_true", help="print the rooms that constants are chosen on"
    )
    options = parser.parse_args()
    for folder in (options.cache, options.work):
        folder.mkdir(parents=True, exist_ok=True)
    sites = (development_sites if options.development else scored_sites)(Cache(options.cache))

    def against_openfoam() -> list[Row]:
        return [
            row
            for closure in CLOSURES
            for site in sites
            for row in openfoam_rows(site, closure, SOURCES_FOR_EACH_CLOSURE, options.work)
        ]

    if options.development:
        print(*openfoam_tables(against_openfoam()), sep="\n\n")
        return
    office = options.shared / "measured" / "orebro-room"
    measures = {"openfoam": against_openfoam, "runs": lambda: measured_rows(office, options.work)}
    if results := measured("positions", measures, ()):
        (DOCS / "evidence/position.md").write_text(page(**results))


if __name__ == "__main__":
    restart_on_one_core()
    main()
