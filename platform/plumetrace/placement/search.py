"""Chooses a layout: add the best sensor until there are enough, then exchange while that helps."""

from collections.abc import Callable

from plumetrace.arrays import Floats

# The cost of a layout with each of some extra sensors. Sensors are indexes.
Costs = Callable[[list[int], list[int]], Floats]

LEAST_GAIN = 1e-6  # Relative. Less may be rounding, which could exchange two sensors for ever.


def extend(costs: Costs, layout: list[int], offered: list[int], count: int) -> list[int]:
    """Up to `count` more of those offered, each the best addition to all before it."""
    added: list[int] = []
    while len(added) < count and (free := _free(offered, layout + added)):
        added.append(free[costs(layout + added, free).argmin()])
    return added


def exchange(costs: Costs, kept: list[int], chosen: list[int], offered: list[int]) -> list[int]:
    """Replace one chosen sensor at a time, until no replacement lowers the cost."""
    chosen, settled = list(chosen), 0
    while settled < len(chosen):
        leaving = chosen.pop(0)
        free = _free(offered, kept + chosen)
        found = costs(kept + chosen, free)
        better = found.min() < (1 - LEAST_GAIN) * found[free.index(leaving)]
        chosen.append(free[found.argmin()] if better else leaving)
        settled = 1 if better else settled + 1
    return chosen


def choose(costs: Costs, kept: list[int], offered: list[int], count: int) -> list[int]:
    """The sensors to add to those kept, the most useful first."""
    chosen = exchange(costs, kept, extend(costs, kept, offered, count), offered)
    return extend(costs, kept, sorted(chosen), count)


def _free(offered: list[int], used: list[int]) -> list[int]:
    return [sensor for sensor in offered if sensor not in used]
