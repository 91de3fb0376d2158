"""Splits the draws of one zone and count into modes, such as the two sides of a symmetric room."""

from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Box

PIXELS = 32
# Two peaks are one mode unless the density between them falls below this share of the lower one.
SADDLE_SHARE = 0.4
SMALLEST_BASIN = 0.02


@dataclass(frozen=True)
class Mode:
    draws: int
    centres_m: Floats  # [source, 2]
    radii_m: Floats  # [source]: each circle holds 90% of the mode's draws of its source


def find_modes(positions_m: Floats, whole: bool = False) -> list[Mode]:
    """From [draw, source, 2]; the largest mode first. With `whole`, radii hold the other modes' draws too."""
    basins = np.sort(_basins(positions_m.reshape(-1, 2)).reshape(positions_m.shape[:2]), axis=1)
    _, labels = np.unique(basins, axis=0, return_inverse=True)
    modes = [_summarize(positions_m[labels == label]) for label in range(labels.max() + 1)]
    if whole:
        modes = [
            replace(mode, radii_m=_radii_m(match(positions_m, mode.centres_m), mode.centres_m))
            for mode in modes
        ]
    return sorted(modes, key=lambda mode: -mode.draws)


def match(positions_m: Floats, targets_m: Floats) -> Floats:
    """Reorder each draw's sources [draw, source, 2] to lie nearest to the targets [source, 2]."""
    orders = np.array(list(permutations(range(len(targets_m)))))
    costs = np.linalg.norm(positions_m[:, orders] - targets_m, axis=-1).sum(axis=-1)
    return np.take_along_axis(positions_m, orders[costs.argmin(axis=1)][..., None], axis=1)


def density_map(points_m: Floats, bounds: Box, blur_m: float, pixels: tuple[int, int]) -> Floats:
    """[x, y]: the share of the points in each pixel of `bounds`, blurred."""
    edges = [np.linspace(bounds[axis], bounds[axis + 2], pixels[axis] + 1) for axis in range(2)]
    counts = np.histogram2d(points_m[:, 0], points_m[:, 1], edges)[0]
    blurs = [np.exp(-0.5 * ((edge[1:, None] - edge[1:]) / blur_m) ** 2) for edge in edges]
    x_blur, y_blur = (blur / blur.sum(axis=0) for blur in blurs)
    return x_blur @ counts @ y_blur.T / len(points_m)


def _summarize(positions_m: Floats) -> Mode:
    centres = positions_m.mean(axis=0)
    for _ in range(4):
        positions_m = match(positions_m, centres)
        centres = positions_m.mean(axis=0)
    return Mode(len(positions_m), centres, _radii_m(positions_m, centres))


def _radii_m(positions_m: Floats, centres_m: Floats) -> Floats:
    return np.quantile(np.linalg.norm(positions_m - centres_m, axis=-1), 0.9, axis=0)


def _basins(points_m: Floats) -> Ints:
    """[point]: which hill of the points' density each lies on."""
    low, high = points_m.min(axis=0) - 0.01, points_m.max(axis=0) + 0.01
    pixel_m = (high - low).max() / PIXELS
    pixels = np.ceil((high - low) / pixel_m).astype(int)
    high = low + pixels * pixel_m
    # Few points need more blur, or their gaps would look like valleys.
    blur_m = pixel_m * max(1.0, (1500 / len(points_m)) ** 0.35)
    density = density_map(points_m, (low[0], low[1], high[0], high[1]), blur_m, (pixels[0], pixels[1]))

    index = ((points_m - low) / pixel_m).astype(int)
    return _hills(density)[index[:, 0], index[:, 1]]


def _hills(density: Floats) -> Ints:
    """[x, y]: the flat index of each pixel's peak, once hills with a high saddle between them are joined."""
    heights = density.ravel()
    order = np.argsort(-heights, kind="stable")  # From here on, a pixel is known by its rank in this.
    own = order.argsort().reshape(density.shape)
    rim = np.pad(own, 1, constant_values=density.size)
    # [pixel, side]: the neighbours that are higher, and for any other side the highest of them.
    sides = np.stack([rim[:-2, 1:-1], rim[2:, 1:-1], rim[1:-1, :-2], rim[1:-1, 2:]], axis=-1)
    near = sides.reshape(-1, 4)[order]
    ranks = np.arange(density.size)
    uphill = np.minimum(near.min(axis=1), ranks)
    near, heights = np.where(near < ranks[:, None], near, uphill[:, None]), heights[order]

    peak = uphill
    while not np.array_equal(further := peak[peak], peak):
        peak = further
    # Where hills meet, from the highest saddle down.
    for saddle in np.flatnonzero(np.ptp(peak[near], axis=1)):
        highest, *others = sorted(set(peak[near[saddle]].tolist()))
        for lower in others:
            if (
                heights[saddle] > SADDLE_SHARE * heights[lower]
                or heights[lower] < SMALLEST_BASIN * heights[highest]
            ):
                peak[peak == lower] = highest
    return order[peak[own]]
