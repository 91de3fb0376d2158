"""Measures `plumetrace serve`, and writes docs/evidence/serving-performance.md. Run it on a quiet machine.

Usage: python -m benchmarks.serving STORE, where STORE is a folder in which the hotel has been built.
"""

import argparse
import json
import sys
from pathlib import Path

from benchmarks.pages import DOCS
from benchmarks.serving_parts import fleet, latency, page
from benchmarks.serving_parts.incidents import make_incidents
from plumetrace.models.version import OpenVersion
from plumetrace.store.store import Store

# Kept, so that one part can be measured again without the other.
FIGURES = Path(__file__).parent / "serving_parts" / "figures.json"
PAGE = DOCS / "evidence/serving-performance.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path)
    parser.add_argument("--building", default="hotel")
    parser.add_argument("--only", choices=["latency", "fleet", "page"])
    parser.add_argument("--incidents", type=int, default=108, help="Of each kind.")
    parser.add_argument("--buildings", type=int, default=100)
    parser.add_argument("--clients", type=int, default=16)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--figures", type=Path, default=FIGURES)
    parser.add_argument("--page", type=Path, default=PAGE)
    asked = parser.parse_args()

    figures = json.loads(asked.figures.read_text()) if asked.figures.exists() else {}

    def keep(part: str, measured: dict, *flags: str) -> None:
        changed = [flag for flag in flags if getattr(asked, flag) != parser.get_default(flag)]
        options = "".join(f" --{flag} {getattr(asked, flag)}" for flag in changed)
        figures[part] = {
            "options": options,
            "building": asked.building,
            "machine": page.machine(),
            **measured,
        }
        asked.figures.write_text(json.dumps(figures, indent=1) + "\n")

    if asked.only != "page":
        store = Store(asked.store)
        version = OpenVersion(store, store.version(asked.building))
        incidents = make_incidents(version, asked.incidents)
        if asked.only != "fleet":
            keep("latency", latency.measure(version, incidents), "building", "incidents")
        if asked.only != "latency":
            measured = fleet.measure(version, incidents, asked.buildings, asked.clients, asked.seconds)
            keep("fleet", measured, "building", "incidents", "buildings", "clients", "seconds")
    text = page.render(figures)
    asked.page.write_text(text)
    print(text)
    sys.exit(any(part["wrong"] or part["lost"] for part in figures.values()))


if __name__ == "__main__":
    main()
