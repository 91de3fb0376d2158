"""Measures watching, and writes docs/evidence/monitoring-performance.md.

Usage: python -m benchmarks.monitoring STORE, where STORE is a folder in which examples/office.yaml has been built.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.monitoring import alarms, fleet, kills, page, replays
from benchmarks.monitoring.releases import releases
from benchmarks.monitoring.sensors import DAY_S
from benchmarks.pages import DOCS, RESULTS, code_digest, hardware
from plumetrace.models.version import OpenVersion
from plumetrace.monitoring.site import Site
from plumetrace.store.store import Store

# Kept, so that one part can be measured again without the others.
FIGURES = RESULTS / "monitoring.json"
PARTS = ("alarms", "measured", "answers", "week", "fleet", "kills")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path)
    parser.add_argument("--building", default="office")
    parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS, help="None only writes the page.")
    parser.add_argument(
        "--measured", type=Path, help="A folder with a folder for each set of measured releases."
    )
    parser.add_argument("--incidents", type=int, default=200)
    parser.add_argument(
        "--answers", type=int, default=36, help="How many of the incidents are also localized."
    )
    parser.add_argument("--years", type=int, default=20)
    parser.add_argument("--buildings", type=int, default=1000)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "plumetrace-monitoring")
    asked = parser.parse_args()

    store = Store(asked.store)
    version = OpenVersion(store, store.version(asked.building))
    site, cases = Site.of(asked.building, version.building), releases(version, asked.incidents, asked.cache)

    def measure_alarms() -> dict[str, Any]:
        settled = alarms.delays(site, cases, DAY_S)
        quiet = alarms.false_alarms(site, asked.years, settled["thresholds"])
        return {
            "settled": settled,
            "cold": alarms.delays(site, cases, 0),
            "sensors": len(site.sensors),
            **quiet,
        }

    measures = {
        "alarms": measure_alarms,
        "measured": lambda: {"sets": alarms.measured(asked.measured)},
        "answers": lambda: replays.last_answers(version, cases[: asked.answers]),
        "week": lambda: replays.week(version, cases),
        "fleet": lambda: fleet.measure(version, cases, asked.buildings, asked.seconds),
        "kills": lambda: kills.measure(version, cases),
    }
    for part in asked.only:
        if part != "measured" or asked.measured:
            measured = measures[part]()
            print(part, json.dumps(measured), flush=True)
            about = {
                "code": code_digest(),
                "building": asked.building,
                "hardware": hardware(),
                "load": os.getloadavg()[0],
            }
            figures = json.loads(FIGURES.read_text()) if FIGURES.exists() else {}
            FIGURES.write_text(json.dumps(figures | {part: about | measured}, indent=1) + "\n")
    (DOCS / "evidence/monitoring-performance.md").write_text(page.render(json.loads(FIGURES.read_text())))


if __name__ == "__main__":
    main()
