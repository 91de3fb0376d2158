"""The steps that both kinds of chain share: the one on sampled days, and the one on the building as drawn."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.compiled import inner_kernel


@inner_kernel
def pick(cumulative: Floats, low: int, high: int, rng: np.random.Generator) -> int:
    """An index from `low` to `high`, by its chance."""
    least = cumulative[low - 1] if low else 0.0
    threshold = least + rng.random() * (cumulative[high] - least)
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] < threshold:
            low = middle + 1
        else:
            high = middle
    return low


@inner_kernel
def accept(state: Floats, proposal: Floats, log_ratio: float, rng: np.random.Generator) -> bool:
    """Move `state` to `proposal` with the chance exp(`log_ratio`)."""
    if -rng.standard_exponential() < log_ratio:
        copy_state(proposal, state)
        return True
    return False


@inner_kernel
def copy_state(source: Floats, target: Floats) -> None:
    # A slice assignment would take seconds longer to compile.
    for index in range(len(source)):
        target[index] = source[index]
