"""Moves two sources at once, along the thin ridge on which their gas adds up to the readings.

Near the readings the likelihood is a Gaussian in the sources' summed gas. Let u(p) be the gas of a source at
pixel p and y the readings, both whitened and cut to a few principal axes. One source moves, and another is
drawn at the pixel that makes up for it, with a chance that goes as

    w(p) = (1 + |u(p) + Σ u(other sources) - y|² / SOFTNESS)⁻⁸.

That is only a proposal. It needs a known release and wind, so that a source's place decides its gas.
"""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.compiled import inlined_kernel, inner_kernel
from plumetrace.inference.mcmc.moves import Random, redraw_from_map, sort_sources
from plumetrace.inference.mcmc.packing import new_work
from plumetrace.inference.mcmc.prediction import predict
from plumetrace.inference.mcmc.state import (
    COUNT,
    LOG_ERROR,
    LOG_LIKELIHOOD,
    PIXELS,
    POSITIONS,
    ZONE,
    Archive,
    Problem,
    Work,
)

AXES, SOFTNESS = 6, 16.0
FAR_SHARE, NEAR_STEP = (
    0.7,
    0.08,
)  # The first source goes anywhere on the map, or steps this share of the room.
OFF_THE_FLOOR = 1e3  # The gas of a pixel that is outside the room.


def pixel_gas(problem: Problem, states: Floats) -> Floats:
    """[axis, pixel]: u less y's share, for the zone and count of `states`, which are near the posterior."""
    tables, observed, _ = problem
    best = states[states[:, LOG_LIKELIHOOD].argmax()]
    zone, count = int(best[ZONE]), int(best[COUNT])
    sensors = tables.live[zone, : tables.live_count[zone]]
    groups = observed.group[zone, count - 1, : len(sensors)]
    alone = np.tile(best, (PIXELS**2, 1))
    alone[:, COUNT] = 1
    alone[:, POSITIONS : POSITIONS + 2] = (np.indices((PIXELS, PIXELS)).reshape(2, -1).T + 0.5) / PIXELS
    predicted = np.zeros((len(alone), *(work := new_work(problem)).predicted.shape))
    predict_all(problem, alone, work, predicted)

    x, y = (alone[:, POSITIONS : POSITIONS + 2] * tables.cells[zone]).astype(int).T
    inside = tables.inside[zone, x, y]
    quiet, read = 1 + observed.background_ppm[sensors, None], np.exp(observed.value[sensors])
    gas = (np.exp(predicted[inside, : len(sensors)]) - quiet - (read - quiet) / count) / read
    gas *= np.arange(gas.shape[-1]) < observed.readings[sensors, None]
    spreads = np.sqrt(1 + np.exp(2 * best[LOG_ERROR]) * observed.model_variance[groups])
    white = (gas.swapaxes(0, 1) @ observed.basis[groups].mT / spreads[:, None]).swapaxes(0, 1)
    white = white.reshape(len(white), -1)
    # Pixels that are hopeless alone would otherwise take all the axes.
    sample = (white / (1 + np.linalg.norm(white, axis=1, keepdims=True) / SOFTNESS))[::7]
    axes = np.linalg.svd(sample, full_matrices=False)[2][:AXES]
    found = np.zeros((AXES, PIXELS**2), np.float32)
    found[: len(axes), inside], found[0, ~inside] = axes @ white.T, OFF_THE_FLOOR
    return found


@inner_kernel
def predict_all(problem: Problem, states: Floats, work: Work, predicted: Floats) -> None:
    """Fill `predicted` [state, live, reading] with log(1 + ppm)."""
    for index in range(len(states)):
        predict(problem, states[index], work)
        for slot in range(predicted.shape[1]):
            for reading in range(predicted.shape[2]):
                predicted[index, slot, reading] = work.predicted[slot, reading]


@inlined_kernel
def move_pair(problem: Problem, archive: Archive, state: Floats, work: Work, rng: Random) -> float:
    """Returns log q(back) / q(forth)."""
    count = int(state[COUNT])
    model, first = archive.model[int(state[ZONE]), count - 1], int(rng.random() * count)
    at, second = (
        POSITIONS + 2 * first,
        POSITIONS + 2 * ((first + 1 + int(rng.random() * (count - 1))) % count),
    )
    gas, weights = archive.pixel_gas[model], work.pixel_weights
    total = _weigh_pixels(gas, state, second, weights)
    log_ratio = np.log(weights[_pixel(state, second)] / total)
    if rng.random() < FAR_SHARE:
        log_ratio += redraw_from_map(archive, model, state, at, rng)
    else:
        state[at] += NEAR_STEP * rng.standard_normal()
        state[at + 1] += NEAR_STEP * rng.standard_normal()
        if not (0 <= state[at] < 1 and 0 <= state[at + 1] < 1):
            return -np.inf
    total = _weigh_pixels(gas, state, second, weights)
    pixel, left = 0, rng.random() * total - weights[0]
    while left > 0 and pixel < len(weights) - 1:
        pixel += 1
        left -= weights[pixel]
    state[second] = (pixel // PIXELS + rng.random()) / PIXELS
    state[second + 1] = (pixel % PIXELS + rng.random()) / PIXELS
    sort_sources(problem, state)
    return log_ratio - np.log(weights[pixel] / total)


@inlined_kernel
def _pixel(state: Floats, at: int) -> int:
    return int(state[at] * PIXELS) * PIXELS + int(state[at + 1] * PIXELS)


@inner_kernel
def _weigh_pixels(gas: Floats, state: Floats, moving: int, weights: Floats) -> float:
    """Fill `weights` with w for the source whose position is at `moving`, and return their sum."""
    for pixel in range(PIXELS**2):
        weights[pixel] = SOFTNESS
    for axis in range(AXES):
        others, row = np.float32(0), gas[axis]
        for at in range(POSITIONS, POSITIONS + 2 * int(state[COUNT]), 2):
            if at != moving:
                others += row[_pixel(state, at)]
        for pixel in range(PIXELS**2):
            weights[pixel] += (row[pixel] + others) * (row[pixel] + others)
    total = np.float32(0)
    for pixel in range(PIXELS**2):
        # Bounded below, since subnormal numbers are slow.
        share = max(np.float32(SOFTNESS) / weights[pixel], np.float32(1e-4))
        share *= share
        share *= share
        weights[pixel] = share * share
        total += weights[pixel]
    return float(total)
