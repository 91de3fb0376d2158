"""The page, from the figures."""

from typing import Any

import numpy as np

from benchmarks.pages import hardware, table

Figures = dict[str, Any]


def page(latency: Figures, fleet: Figures) -> str:
    kinds = latency["kinds"].values()
    warm = table(
        ["", "An ordinary day's release", "No gas"],
        [
            [
                "Over HTTP: median, 99th percentile",
                *("{median:.2f} s, {p99:.2f} s".format(**own["served_s"]) for own in kinds),
            ],
            ["In process", *("{median:.2f} s, {p99:.2f} s".format(**own["in_process_s"]) for own in kinds)],
            ["The server's CPU time for each", *(f"{sum(own['cpu_s'].values()):.2f} s" for own in kinds)],
            ["Requests, wrong, lost", *("{requests}, {wrong}, {lost}".format(**own) for own in kinds)],
        ],
    )
    totals_gb = np.sum(list(fleet["memory_mb"].values()), axis=0) / 1024
    return f"""# Serving performance

`python -m benchmarks.serving` writes this page. It starts [`plumetrace serve`](../reference/serving.md) on {hardware()}, which the
clients share. They never retry. An answer is wrong if anything but its timing differs from the same localization in process.

## One warm building

One client sends the hotel's logs one at a time, with all the defaults.

{warm}

The server is ready {latency["start_s"]:.0f} s after the command, and uses {latency["idle_cores"]:.2f} cores when idle. A building's days take {latency["days_mb"]:.0f} MB of the cache.

## {fleet["buildings"]} buildings under {fleet["clients"]} clients

For {fleet["seconds"]} s, each client asks about another building as soon as it has an answer. The buildings are copies of the hotel, each with
slightly different days, so that another building's model gives a wrong answer. The cache holds a tenth of them.

The server gave **{fleet["per_second"]:.1f} answers a second**, at {fleet["cpu_s"]:.2f} CPU seconds each. Of {fleet["requests"]} requests, {fleet["wrong"]} were wrong and {fleet["lost"]} lost. With the queue, the
median wait was {fleet["served_s"]["median"]:.1f} s. In each fifth of the run, its memory was {", ".join(f"{gb:.1f}" for gb in totals_gb)} GB.

To size a cluster, multiply the requests a second by the CPU time for each, and leave a third of the cores spare.
No cluster of several machines has been measured.
"""
