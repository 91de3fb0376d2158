"""The page, from the figures."""

import os
from typing import Any

import numpy as np
import psutil

from benchmarks.pages import hardware, table
from benchmarks.serving_parts import sizing
from benchmarks.serving_parts.latency import LEAST_ESS, MOST_RHAT
from benchmarks.serving_parts.server import CHAINS, DEPLOYMENTS, RAY

TITLES = {"known": "Known release, `grid`", "unknown": "All unknown, `pulse`", "quiet": "No gas, `pulse`"}
TARGETS_S = {"known": {"median": 1, "p99": 3}, "unknown": {"median": 2}, "quiet": {}}
ROLES = (*DEPLOYMENTS, CHAINS, RAY)
LEVEL, BUSY_SHARE = 0.05, 0.25

Figures = dict[str, Any]


def machine() -> Figures:
    """Taken while nothing of ours runs."""
    return {
        "busy": psutil.cpu_percent(1) > 100 * BUSY_SHARE,
        "cores": os.cpu_count(),
        "hardware": hardware(),
        "gb": round(psutil.virtual_memory().total / 2**30),
    }


def render(figures: dict[str, Figures]) -> str:
    opening = """# Serving performance

`benchmarks/serving.py` writes this page. It starts [`plumetrace serve`](../reference/serving.md) on a folder `STORE`, made
by `plumetrace build examples/hotel.yaml --store STORE`. The clients share the server's cores, and never
retry. An answer is wrong if anything but its timing differs from the same localization in process.
"""
    sections = [opening, *(write(figures[part]) for part, write in _PARTS.items() if part in figures)]
    if len(figures) == len(_PARTS):
        sections.append(sizing.section(figures["latency"], figures["fleet"]))
    return "\n".join(sections)


def _latency(figures: Figures) -> str:
    kinds = figures["kinds"]
    columns = [_latency_column(kind, own) for kind, own in kinds.items()]
    costs = [[role, *(f"{own['cpu_s'].get(role, 0):.3f}" for own in kinds.values())] for role in ROLES]
    costs.append(["**The server**", *(f"{sum(own['cpu_s'].values()):.3f}" for own in kinds.values())])
    costs.append(["In process", *(f"{own['in_process_cpu_s']:.3f}" for own in kinds.values())])
    models = [
        [f"`{name}`", f"{m['mb']:.1f}", f"{m['load_cpu_s']:.2f}"] for name, m in figures["models"].items()
    ]
    return f"""## One warm building

{_command("latency", figures)}

One client sends the {figures["building"]}'s logs as CSV, one at a time, with the default chains
and samples. Each release is freshly simulated, with a random room, count and positions; an unknown one also
has a random rate, start, duration and wind. Releases that no sensor sees are left out. The baseline is the
same localization in the client's own process, with its model loaded and its chains on threads.

{table(["", *TITLES.values()], [[row, *(column[row] for column in columns)] for row in columns[0]])}

{table(["Mean CPU seconds a request", *TITLES.values()], costs)}

{table(["Model", "MB in the cache", "CPU seconds to load"], models)}

The server is ready {figures["start_s"]:.0f} s after the command.
Idle, it uses {figures["idle_cores"]:.2f} cores.
"""


def _latency_column(kind: str, own: Figures) -> dict[str, str]:
    def served(which: str) -> str:
        seconds, target = own["served_s"][which], TARGETS_S[kind].get(which)
        verdict = f" (target {target}: {'met' if seconds <= target else '**missed**'})" if target else ""
        return f"{seconds:.2f}{verdict}"

    sampled = own["sampled"]
    return {
        "Requests": str(own["requests"]),
        "Median over HTTP, s": served("median"),
        "99th percentile over HTTP, s": served("p99"),
        "Median in process, s": f"{own['in_process_s']['median']:.2f}",
        "99th percentile in process, s": f"{own['in_process_s']['p99']:.2f}",
        "Median of what HTTP adds, s": f"{own['overhead_s']:.3f}",
        f"R-hat under {MOST_RHAT} and ESS of {LEAST_ESS} or more": f"{own['settled']} of {sampled}"
        if sampled
        else "No chains",
        "Highest R-hat, lowest ESS": f"{own['worst_rhat']:.3f}, {own['least_ess']:.0f}" if sampled else "",
        "Wrong, lost": f"{own['wrong']}, {own['lost']}",
    }


def _fleet(figures: Figures) -> str:
    memory, served = figures["memory_mb"], figures["served_s"]
    totals = np.sum(list(memory.values()), axis=0).tolist()
    growth = totals[-1] / totals[len(totals) // 2] - 1
    ends = [f"to {figures['seconds'] * (span + 1) / len(totals):.0f} s" for span in range(len(totals))]
    rows = [
        ["Requests", figures["requests"]],
        ["Buildings that answered", figures["buildings_answered"]],
        ["Wrong answers", figures["wrong"]],
        ["Lost answers", figures["lost"]],
        ["Answers a second", figures["per_second"]],
        ["Median and 99th percentile, with the queue, s", f"{served['median']:.1f}, {served['p99']:.1f}"],
        ["CPU seconds a request", f"{figures['cpu_s']:.2f}"],
    ]
    return f"""## {figures["buildings"]} buildings under {figures["clients"]} clients

{_command("fleet", figures)}

For {figures["seconds"]} s, each client asks about another building as soon as it has an answer.
Half the buildings have a known release and half an unknown one. They are copies of the {figures["building"]},
each with its own gain on the emulators of its incident's room, so that another building's model gives a
wrong answer. The cache is set to {figures["cache_mb"]:,} MB of their {figures["models_mb"]:,} MB of models,
so most requests load one.

{table(["", "Measured"], [[name, str(value)] for name, value in rows])}

{table(["Mean proportional memory, MB", *ends], [*([r, *map(str, memory[r])] for r in ROLES), ["**All**", *map(str, totals)]])}

From the middle span to the last, memory changes by {growth:+.1%}.
Level means a rise of at most {LEVEL:.0%}: {"met" if growth <= LEVEL else "**missed**"}.
"""


def _command(part: str, figures: Figures) -> str:
    where = "{hardware} and {gb} GB".format(**figures["machine"])
    busy = "\n**Other work shared the cores, so the waits below are too long.**" * figures["machine"]["busy"]
    return f"`python -m benchmarks.serving STORE --only {part}{figures['options']}`, on {where}.{busy}"


_PARTS = {"latency": _latency, "fleet": _fleet}
