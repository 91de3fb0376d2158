"""Writes docs/evidence/performance.md. It takes about 45 minutes, and needs OpenFOAM and a quiet machine.

Usage: python -m benchmarks.speed FOLDER SHARED [PART...]. FOLDER keeps the stores and the logs. SHARED holds the
outside data that docs/development.md lists. With parts named, only they run again.
"""

import sys
from pathlib import Path
from typing import Any

from benchmarks.hotel import HOTEL
from benchmarks.pages import DOCS, hardware, measured, table
from benchmarks.speed import answers, building, fitting, logs, room, sampling


def figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


ANSWERS = "{median_s:.2f} s, {p99_s:.1f} s"
# Each row's title, the part of a column's results that it shows, and its form.
ROWS = [
    ("Answer on an ordinary day: median, 99th percentile", "ordinary", ANSWERS),
    ("Of those, well sampled", "ordinary", "{met} of {sampled}"),
    ("Answer with `--method grid`", "known", ANSWERS),
    ("Of those, well sampled", "known", "{met} of {sampled}"),
    ("A log with no gas, median", "quiet", "{median_s:.3f} s"),
    ("A whole new `localize` process, median", "answers", "{cold_s:.1f} s"),
    ("Default build", "build", "{seconds:.0f} s, {peak_gb:.1f} GB"),
    ("Stored version", "build", "{stored_mb:.0f} MB"),
]


def page(results: dict[str, Any]) -> str:
    columns = {
        title: {"build": results[f"{prefix}build"], "answers": own, **own}
        for title, prefix in (("Hotel", ""), (f"The same at {building.FIRST_RELEASE}", "first-"))
        for own in [results[f"{prefix}answers"]]
    } | {"`Hotel_Large.prj`": {"build": results["large-build"], "ordinary": results["large-answers"]}}
    hotel = table(
        ["", *columns],
        [
            [title, *(form.format(**own[part]) if own.get(part) else "" for own in columns.values())]
            for title, part, form in ROWS
        ],
    )
    rows = [*results["room"], *results["fitting"], *results["sampling"]]
    stages = table(
        ["Stage", "Peer", "Ours", "The peer's", "Times better"],
        [
            [
                row["stage"],
                row["peer"],
                *(f"{figure(row[side])} {row['unit']}" for side in ("ours", "theirs")),
                figure(row["ratio"]),
            ]
            for row in rows
        ],
    )
    methods = "\n".join(f"- {method}" for method in dict.fromkeys(row["method"] for row in rows))
    slower, again = results["one-worker"]["seconds"] / results["build"]["seconds"], results["rebuilds"]
    return f"""# Performance

`python -m benchmarks.speed` writes this page, on {hardware()} and no GPU.

## Answers and builds

Answers are warm, and include reading the log. The [ordinary days](accuracy.md#ordinary-days) leave everything unknown, and `grid` gets
the building's own release from one to three places. Well sampled means an R-hat under 1.05 and an effective sample size of 400 or more.
Memory is the peak proportional size of all the build's processes. The large hotel has 225 rooms and no CFD. The first release answers a third of the same logs.
An empty cell has not been measured.

{hotel}

On one worker the hotel's build takes {slower:.2f} times as long. A rebuild takes {again["moved"]:.0f} s after moving a
guest room's sensor to a wall, and {again["lag"]:.0f} s after changing its lag. For the sensor that the most rooms' gas reaches, a new lag takes {again["busiest_lag"]:.0f} s.

## Each stage beside a peer

All of these run on one core.

{stages}

{methods}

## Logs

Each log holds {logs.MEGABYTES} MB, and the figures are CPU time and peak memory. pyarrow's reader is told the format, and only splits and types the cells.

{table(["Log", "Plumetrace", "pyarrow"], results["logs"])}
"""


def main(folder: Path, shared: Path, chosen: list[str]) -> None:
    store, large = folder / "store", shared / "contam" / "Hotel_Large.prj"
    folder.mkdir(parents=True, exist_ok=True)
    measures = {
        "build": lambda: building.first_build(HOTEL, store),
        "first-build": lambda: building.first_build(
            HOTEL, folder / "first-store", environment=building.first_release(folder)
        ),
        "one-worker": building.on_one_worker,
        "rebuilds": lambda: building.rebuilds(store),
        "large-build": lambda: building.first_build(large, store),
        "answers": lambda: answers.hotel_answers(folder, released=False),
        "first-answers": lambda: answers.hotel_answers(folder, released=True),
        "large-answers": lambda: answers.large_answers(folder, large),
        "logs": logs.rows,
        "room": room.rows,
        "fitting": lambda: fitting.rows(str(store)),
        "sampling": lambda: sampling.rows(str(store)),
    }
    if results := measured("speed", measures, chosen):
        (DOCS / "evidence/performance.md").write_text(page(results))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), sys.argv[3:])
