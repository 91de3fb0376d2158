"""What two-way coupling changes in the hotel, and what it costs."""

import os

import numpy as np

from benchmarks.validation.hotel import HOTEL, simulator
from benchmarks.validation.locating import Table, fits_table, locate, random_sources

SOURCES = 12


def feedback() -> dict[str, str]:
    network, changes, unsettled = simulator().network(), [], []
    fits: dict[str, list] = {"Two-way": [], "One-way": []}
    cpu_s = np.zeros(2)
    for zone in HOTEL.release_zones:
        runs = []
        for index, two_way in enumerate((True, False)):
            cpu_s[index] -= sum(os.times()[:4])  # With ContamX's processes.
            runs.append(simulator(two_way=two_way).run(zone, network))
            cpu_s[index] += sum(os.times()[:4])
        unsettled += [zone.id] * (not runs[0].converged)
        agreed, plain = (run.flow.inflows_m3_s for run in runs)
        changes.append(abs(agreed - plain).sum() / abs(plain).sum())
        sources_m, tables = random_sources(zone, SOURCES), [Table.of(run) for run in runs]
        for results, model in zip(fits.values(), tables, strict=True):
            results.append(locate(model, sources_m, tables[0].at(sources_m)))
    return {
        "two_way_sources": f"{SOURCES} sources in each of the {len(changes)} rooms",
        "two_way_change": f"{np.median(changes):.1%} in the median room and {max(changes):.1%} at most",
        "two_way_agreed": f"all but {', '.join(unsettled)}" if unsettled else "every room",
        "two_way_cost": f"{cpu_s[0]:.0f} CPU seconds against {cpu_s[1]:.0f}",
        "two_way_fits": fits_table("Coupling", fits),
    }
