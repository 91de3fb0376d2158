"""Times warm answers. It also runs on the first release, so it uses only what that had.

Usage: python timing.py STORE BUILDING METHOD LOG...
"""

import json
import sys
import time
from pathlib import Path

from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.version import OpenVersion
from plumetrace.readings.loading import parse_readings
from plumetrace.store.store import Store

if __name__ == "__main__":
    location, name, method, *paths = sys.argv[1:]
    store, logs, rows = Store(location), list(map(Path, paths)), []
    localizer = Localizer(OpenVersion(store, store.version(name)))
    for seed, log in enumerate([logs[-1], *logs]):
        started = time.perf_counter()
        readings = parse_readings([("log", log.read_bytes())], localizer.building)
        answer = localizer.localize(readings, Options(method=method, seed=seed)).answer
        seconds, details = round(time.perf_counter() - started, 4), answer.diagnostics
        rows.append({"seconds": seconds, "rhat": details.rhat, "ess": details.ess})
    print(json.dumps(rows[1:]))
