"""Measures how builds scale: time and memory at 30 and 300 zones, and a large project's tracing rate.

python benchmarks/scaling.py [--cfd] builds offices of both sizes, at zone level unless --cfd.
python benchmarks/scaling.py BUILDING builds that building, then traces a release in each of its zones.
With a --store that already holds the building, only the tracing runs.
"""

import argparse
import math
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import yaml

import plumetrace
from plumetrace.building.loading import load_building
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.models.version import OpenVersion
from plumetrace.simulation.design import random_positions
from plumetrace.simulation.incident import Incident, concentrations, measure
from plumetrace.simulation.simulator import Simulator
from plumetrace.store.store import Store

ZONES_PER_FLOOR = 15


def office(zones: int, cfd: bool) -> dict[str, Any]:
    """Each floor has an air handler, a corridor with a stair, and offices behind closed doors. No wind."""
    plan: dict[str, Any] = {key: [] for key in ("levels", "zones", "openings", "stairs", "air_handlers")}
    for floor in range(zones // ZONES_PER_FLOOR):
        level, corridor, supplies = f"floor{floor}", f"corridor{floor}", []
        plan["levels"].append({"name": level, "height_m": 3})
        plan["zones"].append({"name": corridor, "level": level, "box": [0, 5, 28, 7]})
        for index in range(ZONES_PER_FLOOR - 1):
            name, west, north_side = f"office{floor}-{index}", 4 * (index // 2), index % 2
            box = [west, 7 * north_side, west + 4, 7 * north_side + 5]
            plan["zones"].append({"name": name, "level": level, "box": box})
            at = [west + 1, 5 + 2 * north_side]
            plan["openings"].append({"kind": "door", "between": [name, corridor], "at": at, "closed": True})
            supplies.append({"zone": name, "flow_m3_h": 150})
        returns = [{"zone": corridor, "flow_m3_h": 1900}]
        plan["air_handlers"].append(
            {"name": level, "outdoor_air_fraction": 0.3, "supplies": supplies, "returns": returns}
        )
        if floor:
            plan["stairs"].append({"between": [f"corridor{floor - 1}", corridor], "at": [1, 6]})
    leakage = {"outer_walls_cm2_m2": 2, "inner_walls_cm2_m2": 4}
    return plan | {"weather": {"wind_speed_m_s": 0}, "leakage": leakage, "cfd": "all" if cfd else "none"}


def report_build(building: Path, store: str, settings: str) -> None:
    """Ray's processes are killed, not waited for, so their CPU time and memory are read while they run."""
    started, peak, cpu_s = time.perf_counter(), 0, {}
    command = [sys.executable, "-m", "plumetrace", "build", str(building), "--store", store]
    build = psutil.Popen([*command, "--settings", settings], stdout=subprocess.DEVNULL)
    while build.poll() is None:
        memory = 0
        for process in [build, *build.children(recursive=True)]:
            with suppress(psutil.Error):
                times, line = process.cpu_times(), " ".join(process.cmdline())
                # ContamX runs too briefly to be seen, so the actor that waits for it counts its time.
                if not line.endswith("child.py"):
                    used_s = sum(times[:4] if "ZoneSimulator" in line else times[:2])
                    cpu_s[process.pid] = max(cpu_s.get(process.pid, 0), used_s)
                memory += process.memory_full_info().pss
        peak = max(peak, memory)
        time.sleep(1)
    if build.returncode:
        sys.exit(f"The build of {building} failed.")
    seconds = time.perf_counter() - started
    print(
        f"{building.name}: {seconds:.0f} s, {sum(cpu_s.values()):.0f} s of CPU, {peak / 1e9:.2f} GB",
        flush=True,
    )


def report_tracing(name: str, store: Store, options: Options, seconds: float) -> None:
    """One noisy release in each zone, beside the baseline of naming the sensor with the highest reading.

    Zones come in a seeded random order, so a run that `seconds` cuts short is a fair sample.
    """
    version = OpenVersion(store, store.version(name))
    building, localizer = version.building, Localizer(version)
    release, times_s = building.release, np.array(building.sample_times_s)
    chosen, end = list(building.release_zones), time.monotonic() + seconds
    random.Random(0).shuffle(chosen)
    simulator, traced, highest, cpu_s = Simulator(building, version.plan, chosen), 0, 0, []
    for zone in chosen:
        if cpu_s and time.monotonic() > end:
            break
        rng, run = np.random.default_rng(zone.number), simulator.run(zone, simulator.network())
        at = random_positions(run.lattice, 1, 1, rng)[0]
        incident = Incident(zone, at, release.rate_g_s, 0, release.duration_s)
        ppm = measure(building, concentrations(building, run, incident, times_s), building.sensor_noise, rng)
        columns = {sensor.name: row for sensor, row in zip(building.sensors, ppm, strict=True)}
        started = time.process_time()
        answer = localizer.localize(plumetrace.Readings.from_columns(times_s, columns), options).answer
        cpu_s.append(time.process_time() - started)
        highest += building.sensors[ppm.max(axis=1).argmax()].zone == zone.id
        if answer.status != "located" or answer.zones[0].zone != zone.id:
            print(f"Missed {zone.id}: {answer.status}, {answer.zones[:1]}", flush=True)
            continue
        traced += 1
        if zone.shape:
            source = answer.sources[0]
            error_m = np.linalg.norm(at[0] - (source.x, source.y))
            print(f"{zone.id}: {error_m:.1f} m from the source, 90% radius {source.radius_90_m:.1f} m")
    print(
        f"Traced {traced} of {len(cpu_s)} releases, in a median {np.median(cpu_s):.2f} s of CPU. "
        f"The highest reading names {highest}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("building", nargs="?", type=Path)
    parser.add_argument("--cfd", action="store_true")
    parser.add_argument("--store", help="Keeps the build.")
    parser.add_argument("--seconds", type=float, default=math.inf, help="Stop tracing after this long.")
    parser.add_argument("--settings", default="default", help="Passed to the build.")
    parser.add_argument("--method", choices=["pulse", "exact"], help="exact is told the rate and timing.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        store = options.store or f"{scratch}/store"
        if options.building:
            name = load_building(options.building).name
            if name not in Store(store).buildings():
                report_build(options.building, store, options.settings)
            asked = Options(method=options.method, seed=0)
            report_tracing(name, Store(store), asked, options.seconds)
            return
        for zones in (30, 300):
            path = Path(scratch, f"office-{zones}.yaml")
            path.write_text(yaml.safe_dump(office(zones, options.cfd)))
            report_build(path, store, options.settings)


if __name__ == "__main__":
    main()
