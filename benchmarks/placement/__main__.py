"""Measures place-sensors and next_sample on the hotel. See docs/guides/sensor-placement.md.

Usage: python -m benchmarks.placement STORE FOLDER [layouts] [chama] [next-sample]

STORE holds the hotel. FOLDER keeps each finished step, so a run can be resumed; empty it to measure again.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.placement import layouts
from benchmarks.placement.incidents import UNKNOWN, Hotel
from benchmarks.placement.peer import against_chama
from benchmarks.placement.sampling import try_one_more
from plumetrace.models.version import OpenVersion
from plumetrace.placement.placing import propose
from plumetrace.placement.proposal import Wishes
from plumetrace.store.store import Store

SENSORS, RANDOM_LAYOUTS = 6, 50
CHAMA_COUNTS = (3, 6, 12)


def step(folder: Path, name: str, work: Callable[[], Any]) -> Any:
    path = folder / f"{name}.json"
    if not path.exists():
        path.write_text(json.dumps(work()))
    return json.loads(path.read_text())


def mean_and_error(values: np.ndarray, form: str) -> str:
    return f"{np.mean(values):{form}} ± {np.std(values, ddof=1) / np.sqrt(len(values)):{form}}"


def place(hotel: Hotel, objective: str) -> dict[str, Any]:
    started = time.process_time()
    proposal = propose(hotel.version, Wishes(count=SENSORS, objective=objective))
    return proposal.model_dump(mode="json") | {"cpu_s": time.process_time() - started}


def compare_layouts(hotel: Hotel, folder: Path) -> None:
    incidents = [fresh for fresh in hotel.incidents(folder) if not fresh.known]
    named = {}
    for objective in ("localization", "detection"):
        proposal = step(folder, f"proposal-{objective}", partial(place, hotel, objective))
        named[objective] = [hotel.place(entry["zone"], entry.get("at")) for entry in proposal["sensors"]]
        print(f"{objective}: {proposal['cpu_s']:.1f} CPU s, own estimate {proposal['curve'][SENSORS - 1]}")
    named["even"] = layouts.evenly_spread(hotel, SENSORS)
    randoms = {f"random-{seed}": layouts.at_random(hotel, SENSORS, seed) for seed in range(RANDOM_LAYOUTS)}

    print(f"{len(incidents)} incidents. Layout: right zone, detected, mean time to detection")
    figures = {}
    for turn, (name, layout) in enumerate((named | randoms).items()):
        # Localizing is the slow part, so the random layouts take turns at one incident from each zone.
        localized = {
            index
            for index in range(len(incidents))
            if name in named or (index + index // UNKNOWN + turn) % UNKNOWN == 0
        }
        scores = step(folder, f"layout-{name}", partial(layouts.score, hotel, layout, incidents, localized))
        delays_s = np.array(scores["delays_s"])
        detected = np.mean(delays_s < hotel.building.sample_times_s[-1])
        figures[name] = np.mean(scores["right"]), detected, delays_s.mean()
        if name in named:
            print("{}: {:.1%}, {:.1%}, {:.0f} s".format(name, *figures[name]), scores["sensors"], flush=True)
    columns = np.array([figures[name] for name in randoms])
    for percentile in (10, 50, 90):
        row = np.percentile(columns, percentile, axis=0)
        print("random, percentile {}: {:.1%}, {:.1%}, {:.0f} s".format(percentile, *row))


def compare_with_chama(hotel: Hotel, folder: Path) -> None:
    for count in CHAMA_COUNTS:
        print(count, step(folder, f"chama-{count}", partial(against_chama, hotel, count, folder)), flush=True)


def compare_samples(hotel: Hotel, folder: Path) -> None:
    single = [fresh for fresh in hotel.incidents(folder) if len(fresh.incident.positions_m) == 1]
    tried = [
        step(folder, f"sample-{n}", partial(try_one_more, hotel, one, n)) for n, one in enumerate(single)
    ]
    rows = [row for row in tried if row]
    print(f"{len(rows)} of {len(single)} have two modes; {sum(row['named'] for row in rows)} name a place.")
    median, longest = 1e3 * np.quantile([row["seconds"] for row in rows], [0.5, 1])
    print(f"next_sample: median {median:.1f}, longest {longest:.1f} CPU ms")
    for title, kinds in (("all", (True, False)), ("known release", (True,)), ("unknown release", (False,))):
        own = [row for row in rows if row["known"] in kinds]
        ours_m = np.array([row["next_sample"] for row in own])
        print(f"{title}, {len(own)} incidents: mean error in m, and its excess over next_sample's")
        for name in ("before", "random place", "random wall of the likeliest room", "next_sample"):
            errors_m = np.array([row[name] for row in own])
            print(f"  {name}: {errors_m.mean():.2f}, {mean_and_error(errors_m - ours_m, '.2f')}")


PARTS = {"layouts": compare_layouts, "chama": compare_with_chama, "next-sample": compare_samples}

if __name__ == "__main__":
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(PARTS):
        sys.exit(__doc__)
    store, work_folder = Store(sys.argv[1]), Path(sys.argv[2])
    work_folder.mkdir(parents=True, exist_ok=True)
    opened = Hotel(OpenVersion(store, store.version("hotel")))
    for part in sys.argv[3:] or PARTS:
        PARTS[part](opened, work_folder)
