"""Writes docs/evidence/placement.md: placed sensors beside others, and the search beside an exact solver.

Usage: python -m benchmarks.placement FOLDER [PART...]. FOLDER/store holds the hotel's default build.
"""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.hotel import HOTEL
from benchmarks.pages import DOCS, measured, table
from benchmarks.truths import SEED, kept_truths
from plumetrace.evaluation.ordinary import ordinary_cases
from plumetrace.evaluation.trial import Trial
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.version import DAYS_FOLDER, OpenVersion
from plumetrace.placement import objectives
from plumetrace.placement.candidates import candidates
from plumetrace.placement.placing import propose
from plumetrace.placement.proposal import Wishes
from plumetrace.placement.search import choose
from plumetrace.store.store import Store

SENSORS, INCIDENTS, RANDOM_LAYOUTS = 6, 108, 6
CHAMA_COUNTS, THINNING = (3, 6, 12), 4  # The thinning keeps Chama's program small.
PACKAGES = ["chama==0.3.0", "pyomo", "highspy", "pandas", "numpy", "scipy", "matplotlib"]


def compare_layouts(folder: Path, version: OpenVersion, **days: bool) -> dict[str, Any]:
    """Each layout reads the averages of its rooms, since the truths hold those."""
    building, localizer = version.building, Localizer(version)
    as_drawn = version.without(lambda path: path.startswith(DAYS_FOLDER))
    by_zone = {sensor.zone: sensor.name for sensor in building.sensors}
    wishes = Wishes(count=SENSORS, avoid=tuple(zone.id for zone in building.zones if zone.id not in by_zone))

    def rows(zones: list[str], numbers: slice = slice(None)) -> list[tuple[bool, bool]]:
        trial = Trial(
            ordinary=True, incidents=INCIDENTS, seed=SEED, sensors=tuple(map(by_zone.get, zones)), **days
        )
        found = []
        for case in list(ordinary_cases(building, kept_truths(folder, HOTEL, trial), trial))[numbers]:
            named = localizer.localize(case.readings, Options(samples=40)).answer.zones
            found.append((case.sensors_seeing > 0, bool(named) and named[0].zone == case.incident.zone.id))
        return found

    def placed(own: OpenVersion) -> list[str]:
        return [sensor["zone"] for sensor in propose(own, wishes).sensors]

    rng, each = np.random.default_rng(0), INCIDENTS // RANDOM_LAYOUTS
    layouts = {
        "Placed on the sampled days": rows(placed(version)),
        "Placed for the building as drawn": rows(placed(as_drawn)),
        f"At random, over {RANDOM_LAYOUTS} layouts": [
            row
            for first in range(0, INCIDENTS, each)
            for row in rows(rng.choice(list(by_zone), SENSORS, replace=False), slice(first, first + each))
        ],
    }
    return {name: np.mean(own, axis=0).tolist() for name, own in layouts.items()}


def against_chama(folder: Path, version: OpenVersion) -> dict[str, Any]:
    """Mean times to detection on one table of delays: ours, and the mixed-integer optimum."""
    places, venv = candidates(version.building, Wishes(count=1)), folder / "chama"
    detection = objectives.detection(version, places, np.random.default_rng(0))
    detection = replace(detection, delays_s=detection.delays_s[:, ::THINNING])
    np.save(delays := folder / "delays.npy", detection.delays_s)
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([venv / "bin/pip", "install", "--quiet", *PACKAGES], check=True)
    figures = {}
    for count in CHAMA_COUNTS:
        ours = choose(detection.costs, [], list(range(len(places))), count)
        command = [
            venv / "bin/python",
            Path(__file__).with_name("chama_solver.py"),
            delays,
            str(detection.window_s),
        ]
        theirs = json.loads(subprocess.check_output([*command, str(count)], text=True).splitlines()[-1])
        figures[count] = [float(detection.first_s(layout).mean()) for layout in (ours, theirs["sensors"])]
    return figures


def page(layouts: dict[str, Any], any_wind: dict[str, Any], chama: dict[str, Any]) -> str:
    rows = [
        [name, *(f"{share:.0%}" for share in shares + any_wind[name])] for name, shares in layouts.items()
    ]
    ours, best = (", ".join(f"{own[side]:.0f}" for own in chama.values()) for side in (0, 1))
    return f"""# Placed sensors beside others

`python -m benchmarks.placement` writes this page. The hotel gets {SENSORS} sensors, each of which reads its room's average, and then
{INCIDENTS} incidents on [ordinary days](accuracy.md#ordinary-days) that the search did not see. One that is missed counts as a wrong room.
Those days keep the wind near the file's, so the last two columns let it come from anywhere, with well-mixed rooms. Each figure is good to about 5 points.

{table(["Layout", "Seen", "Right room first", "Seen, in any wind", "Right room first"], rows)}

For detection with {", ".join(chama)} sensors, the search gives mean times of {ours} s. The optimum on the same table of delays, by
Chama 0.3.0 and HiGHS, is {best} s.
"""


if __name__ == "__main__":
    work = Path(sys.argv[1]).resolve()
    store = Store(work / "store")
    hotel = OpenVersion(store, store.version("hotel"))
    measures = {
        "layouts": lambda: compare_layouts(work, hotel),
        "any_wind": lambda: compare_layouts(work, hotel, any_wind=True, well_mixed=True),
        "chama": lambda: against_chama(work, hotel),
    }
    if results := measured("placement", measures, sys.argv[2:]):
        (DOCS / "evidence/placement.md").write_text(page(**results))
