"""Times the reading of 100 MB logs, beside pyarrow's own reader, which only splits and types the cells.

Each reading runs in a fresh process, on one core, and its times include the import of pyarrow.
"""

import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.hotel import HOTEL
from plumetrace.building.loading import load_building
from plumetrace.readings.loading import load_readings

FORMS = {"timestamps": "Wide", "long": "Long", "remarks": "Wide, with a remark"}
MEGABYTES, SIZING_ROWS = 100, 10_000


def write_log(path: Path, form: str, times: int) -> tuple[int, float]:
    """Returns the count and the sum of its readings."""
    import pyarrow as pa
    import pyarrow.csv

    names = [sensor.name for sensor in load_building(HOTEL).sensors]
    ppm = np.random.default_rng(0).lognormal(3, 1, (len(names), times)).round(2)  # [sensor, time]
    when = np.datetime64("2024-01-01T00:00:00") + np.arange(times)
    if form == "long":
        sensors = pa.array(names).take(np.tile(np.arange(len(names)), times))
        table = pa.table({"time": np.repeat(when, len(names)), "sensor": sensors, "value": ppm.T.ravel()})
    else:
        table = pa.table({"time": when, **dict(zip(names, ppm, strict=True))})
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))
    if form == "remarks":
        path.write_bytes(path.read_bytes() + b"# logger stopped\n")
    return ppm.size, float(ppm.sum())


def ours(path: Path) -> Callable[[], tuple[int, float]]:
    building = load_building(HOTEL)

    def read() -> tuple[int, float]:
        series = load_readings(path, building).series.values()
        return sum(len(each.ppm) for each in series), sum(each.ppm.sum() for each in series)

    return read


def arrow(path: Path) -> Callable[[], tuple[int, float]]:
    def read() -> tuple[int, float]:
        import pyarrow as pa
        import pyarrow.compute as pc
        import pyarrow.csv as csv

        table = csv.read_csv(
            path,
            csv.ReadOptions(use_threads=False),
            csv.ParseOptions(invalid_row_handler=lambda _: "skip"),
        )
        columns = [column for column in table.columns if pa.types.is_floating(column.type)]
        return sum(map(len, columns)), sum(pc.sum(column).as_py() for column in columns)

    return read


def measure(prepare: Callable[..., Any], path: Path, form: str, truth: tuple[int, float]) -> str:
    read = prepare(path)
    started = time.process_time()
    found = read()
    cpu_s = time.process_time() - started
    if not np.allclose(found, truth, rtol=1e-9):
        raise SystemExit(f"{prepare.__name__} misread the {form} log: {found}, not {truth}.")
    # Unlike ru_maxrss, this does not inherit the parent's peak.
    peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return f"{cpu_s:.1f} s, {int(peak_kb) / 1e3:.0f} MB"


def rows() -> list[list[str]]:
    fresh, found = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1), []
    with fresh, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for form, title in FORMS.items():
            write_log(path, form, SIZING_ROWS)
            truth = write_log(path, form, int(SIZING_ROWS * MEGABYTES * 1e6 / path.stat().st_size))
            found.append(
                [
                    title,
                    *(fresh.submit(measure, reader, path, form, truth).result() for reader in (ours, arrow)),
                ]
            )
    return found
