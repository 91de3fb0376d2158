"""Measures `plumetrace serve`, and writes docs/evidence/serving-performance.md. Run it on a quiet machine.

Usage: python -m benchmarks.serving FOLDER [latency] [fleet]. FOLDER/store holds the hotel's default build.
"""

import sys
from pathlib import Path

from benchmarks.pages import DOCS, measured
from benchmarks.serving import fleet, latency
from benchmarks.serving.incidents import make_incidents
from benchmarks.serving.page import page
from plumetrace.models.version import OpenVersion
from plumetrace.store.store import Store

INCIDENTS, TIMED, BUILDINGS, CLIENTS, SECONDS = 108, 30, 100, 16, 90

if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    store = Store(folder / "store")
    version = OpenVersion(store, store.version("hotel"))
    incidents = make_incidents(folder, version, INCIDENTS)
    measures = {
        "latency": lambda: latency.measure(version, {kind: own[:TIMED] for kind, own in incidents.items()}),
        "fleet": lambda: fleet.measure(version, incidents["ordinary"], BUILDINGS, CLIENTS, SECONDS),
    }
    if results := measured("serving", measures, sys.argv[2:]):
        (DOCS / "evidence/serving-performance.md").write_text(page(results["latency"], results["fleet"]))
        sys.exit(any(part["wrong"] or part["lost"] for part in results.values()))
