"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np

from plumetrace.arrays import Floats


class Anderson:
    """Combines the last `depth` iterates so that their steps cancel as nearly as they can."""

    def __init__(self, size: int, depth: int) -> None:
        self._results = np.empty((depth, size))  # differences between successive calls
        self._steps = np.empty((depth, size))
        self._gram = np.empty((depth, depth))
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def improve(self, result: Floats, step: Floats) -> Floats:
        """A better next iterate than `result`, which the iteration reached by the weighted `step`."""
        last, self._last = self._last, (result, step)
        if last is None:
            return result
        slot = self._count % len(self._gram)
        self._count += 1
        used = min(self._count, len(self._gram))
        self._results[slot], self._steps[slot] = result - last[0], step - last[1]
        steps = self._steps[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = steps @ steps[slot]
        weights = np.linalg.lstsq(self._gram[:used, :used], steps @ step, rcond=1e-12)[0]
        return result - weights @ self._results[:used]
