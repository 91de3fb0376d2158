"""What the cell size, the tracer's advection scheme and the time step do to a located source."""

from collections import defaultdict
from dataclasses import replace

from benchmarks.validation.cache import Cache
from benchmarks.validation.hotel import HOTEL, PLAN
from benchmarks.validation.locating import fits_table, locate, model_table, random_sources
from plumetrace.cfd.transport import DEFAULT_SCHEME

ROOMS = ("guest-101", "guest-102", "gym", "mechanical")
SOURCES = 50
FINEST = (0.175, "central")
GRIDS = (
    FINEST,
    (0.25, "central"),
    (0.25, "hybrid"),
    (0.35, "central"),
    (0.35, "hybrid"),
    (0.35, "upwind"),
    (0.5, "hybrid"),
)
STEPS_S = (1, 2, 4, 10)


def refinement(cache: Cache) -> dict[str, str]:
    by_grid, by_step = defaultdict(list), defaultdict(list)
    for zone in map(HOTEL.zone, ROOMS):
        sources_m = random_sources(zone, SOURCES)
        tables = {grid: model_table(cache, zone, *grid) for grid in GRIDS}
        for grid, model in tables.items():
            label = _marked("{} m, {}".format(*grid), grid == (PLAN.cell_m, DEFAULT_SCHEME))
            by_grid[label].append(locate(model, sources_m, tables[FINEST].at(sources_m)))
        stepped = {step_s: model_table(cache, zone, step_s=step_s) for step_s in STEPS_S}
        # Implicit Euler is first order, so this is the limit of short steps.
        limit = replace(stepped[1], ppm=(2 * stepped[1].ppm - stepped[2].ppm).clip(min=0))
        for step_s, model in stepped.items():
            label = _marked(f"{step_s} s", step_s == PLAN.timeline.step_s)
            by_step[label].append(locate(model, sources_m, limit.at(sources_m)))
    return {
        "refined_sources": f"{SOURCES} sources in each of {', '.join(ROOMS)}",
        "finest": "{} m cells with {} advection".format(*FINEST),
        "grid_fits": fits_table("Cells, advection", by_grid),
        "step_fits": fits_table("Step", by_step),
    }


def _marked(label: str, is_default: bool) -> str:
    return f"**{label}**" if is_default else label
