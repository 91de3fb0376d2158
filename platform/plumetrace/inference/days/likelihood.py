"""How well a day's predicted curves explain the readings, given that today is only like that day.

Each sensor is judged on two things. Its *level* is a weighted mean of its gas, and is compared as
r = log((floor + observed) / (floor + predicted)), where the floor is what noise hides. Its *shape* is the
curve with the prediction scaled to the observed level, and is compared by a reduced chi-square x. A sensor's
likelihood is

    (1 - another - broken) t(r) S(x)³  +  another A max(S(x), S_least)  +  broken B,
    S(x) = ((1 + x) / 2)^-k.

t is Student's density. A is the density of the observed level over *all* days, since a door that no sampled
day has right changes a few sensors and leaves the rest. B is the density of a sensor that reads nothing, or
anything. So no one sensor can overturn the others, and its gain, lag and place in the room need not be
declared. Sensors with gas err together, so beyond the highest few, each one's likelihood is raised to a power
below 1.
"""

from typing import NamedTuple

import numpy as np

from plumetrace.arrays import Bools, Floats
from plumetrace.compiled import inlined_kernel
from plumetrace.forward.products import NODES, add_products
from plumetrace.inference.observations.sighting import Signal

QUIET_NODES = 3  # Of the times at which curves are predicted, those before the first gas.


class Tolerances(NamedTuple):
    """What lies between a day and the nearest sampled ones. Chosen on simulated ordinary days."""

    level: float = 0.13  # The scale of r.
    source_level: float = 0.22  # The same in the source's room, which is not well mixed.
    shape: float = 0.07  # Relative to the curve.
    shape_of_peak: float = 0.01
    timing_s: float = 5.0
    delay: float = 0.1  # Of how much later than the first a sensor rose, which adds to that.
    memory: float = 0.25  # How long an error of shape lasts, as a share of the period with gas.
    shape_power: int = 5  # k
    least_shape: float = 1e-8
    another_day: float = 0.03
    broken: float = 0.004
    independent: float = 3.0  # Sensors with gas that count in full.
    alike: float = 0.05  # Two curves count as the same if their cosine is within about this of 1.
    faint: float = 0.002  # Of the highest level: gas this thin may have come by a way that the file lacks.

    def in_layers(self, layering: float) -> "Tolerances":
        """Where gas forms layers, a sensor near the source says less of its room's average."""
        return self._replace(source_level=self.source_level * (1 + LAYERED_WIDENING * layering))


LAYERED_WIDENING = 2
T_HEIGHT = 0.3676  # Of Student's density with three degrees of freedom.
NO_CEILING = 2.0**100
ANY_LEVEL = 0.05  # The density of r for a sensor that may read anything.


class Curves(NamedTuple):
    """The sensors that were read."""

    times_s: Floats  # [node]
    level_weights: Floats  # [sensor, node]
    level: Floats  # [sensor]: observed, in ppm
    floor: Floats  # [sensor]
    ceiling: Floats  # [sensor]: the most gas that it can show, or NO_CEILING
    has_gas: Bools  # [sensor]
    whitener: Floats  # [sensor, node, part]: from a curve to parts whose squares sum to a reduced chi-square
    whitened: Floats  # [sensor, part]: the observed curve's
    power: Floats  # [sensor]: of its likelihood


def observed_curves(signals: list[Signal], tolerances: Tolerances) -> Curves:
    onset_s = min(signal.onset_s for signal in signals)
    nodes_s = _nodes_s(signals, onset_s)
    whitener, whitened = np.zeros((len(signals), NODES, NODES)), np.zeros((len(signals), NODES))
    level_weights, outlines = np.zeros((2, len(signals), NODES))
    level, noise = np.zeros((2, len(signals)))
    for index, signal in enumerate(signals):
        times_s, gas, variance, from_nodes = binned(signal, nodes_s)
        shown = (gas - np.sqrt(variance)).clip(min=0) * signal.has_gas
        weights = 0.15 * (times_s >= min(onset_s, times_s[-1])) + shown / max(shown.max(), 1e-9)
        weights /= weights.sum()
        level_weights[index, : len(nodes_s)], level[index] = weights @ from_nodes, weights @ gas
        outlines[index, : len(nodes_s)] = np.interp(nodes_s, times_s, shown)
        noise[index] = np.sqrt(weights**2 @ variance + signal.baseline_error_ppm**2)
        if signal.has_gas and len(times_s) > 1:
            shift_s = tolerances.timing_s + tolerances.delay * (signal.onset_s - onset_s)
            error = _shape_error(times_s, shown, nodes_s[-1] - onset_s, shift_s, tolerances)
            covariance = (
                np.diag(variance + (signal.noise_share * shown) ** 2) + signal.baseline_error_ppm**2 + error
            )
            white = np.linalg.inv(np.linalg.cholesky(covariance * len(times_s)))
            whitener[index, : len(nodes_s), : len(white)] = (white @ from_nodes).T
            whitened[index, : len(white)] = white @ gas
    floor = noise / tolerances.level + tolerances.faint * level.max()
    has_gas = np.array([signal.has_gas for signal in signals]) & (level > 0)
    return Curves(
        times_s=np.pad(nodes_s, (0, NODES - len(nodes_s)), "edge"),
        level_weights=level_weights.astype(np.float32),
        level=np.maximum(level, -0.3 * floor),
        floor=floor,
        ceiling=np.array([signal.ceiling_ppm - signal.baseline_ppm for signal in signals])
        .clip(max=NO_CEILING)
        .astype(np.float32),
        has_gas=has_gas,
        whitener=whitener.astype(np.float32),
        whitened=whitened.astype(np.float32),
        power=_powers(level, has_gas, outlines, tolerances),
    )


def _powers(level: Floats, has_gas: Bools, outlines: Floats, tolerances: Tolerances) -> Floats:
    """Rooms that rise alike err alike, so beyond the highest few of them, each further one counts less."""
    outlines = outlines / (np.linalg.norm(outlines, axis=1, keepdims=True) + 1e-12)
    alike = np.exp((outlines @ outlines.T - 1) / tolerances.alike)
    ranks = 1 + np.sum(alike * (level > level[:, None]), axis=1)
    return np.where(has_gas, np.minimum(tolerances.independent / ranks, 1) ** 1.5, 1.0)


def _nodes_s(signals: list[Signal], onset_s: float) -> Floats:
    """The readings' own times if they are few. Else some of them, closest together at the onset."""
    times_s = np.unique(np.concatenate([signal.times_s for signal in signals]))
    if len(times_s) <= NODES:
        return times_s
    before, after = times_s[times_s < onset_s], times_s[times_s >= onset_s]
    if len(before) > QUIET_NODES:
        back_s = np.geomspace(onset_s - before[0], onset_s - before[-1], QUIET_NODES)
        before = before[np.unique(np.searchsorted(before, onset_s - back_s - 1e-6).clip(max=len(before) - 1))]
    count = NODES - len(before)
    if len(after) > count:
        ranks = np.arange(count)
        after = after[ranks + ((len(after) - count) * (ranks / (count - 1)) ** 1.8).round().astype(int)]
    return np.concatenate([before, after])


def binned(signal: Signal, nodes_s: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The readings nearest to each node: their mean time, gas and its variance, and weights [bin, node]."""
    place = np.interp(signal.times_s, nodes_s, np.arange(len(nodes_s)))
    _, bins, counts = np.unique(place.round(), return_inverse=True, return_counts=True)
    below = np.minimum(place.astype(int), max(len(nodes_s) - 2, 0))
    from_nodes = np.zeros((len(counts), len(nodes_s) + 1))
    np.add.at(from_nodes, (bins, below), 1 - (place - below))
    np.add.at(from_nodes, (bins, below + 1), place - below)

    def mean(values: Floats) -> Floats:
        return np.bincount(bins, values) / counts

    hidden = mean(np.nan_to_num(signal.limit_ppm - signal.baseline_ppm) / 2)
    # Rounding and drift do not average away.
    variance = signal.noise_ppm**2 / np.minimum(counts, 6) + hidden**2
    return mean(signal.times_s), mean(signal.gas_ppm), variance, from_nodes[:, :-1] / counts[:, None]


def _shape_error(
    times_s: Floats, gas: Floats, period_s: float, shift_s: float, tolerances: Tolerances
) -> Floats:
    """[bin, bin]: a wandering share of the curve and of its peak, and a shift in time."""
    alike = np.exp(-np.abs(times_s[:, None] - times_s) / max(tolerances.memory * period_s, 30))
    shifted = shift_s * np.gradient(gas, times_s)
    relative = tolerances.shape**2 * np.outer(gas, gas) + np.outer(shifted, shifted)
    return alike * (relative + (tolerances.shape_of_peak * gas.max()) ** 2)


def level_density(r: Floats, scale: float | Floats) -> Floats:
    """Student's t with three degrees of freedom."""
    return T_HEIGHT / scale / (1 + (r / scale) ** 2 / 3) ** 2


def misfits(tolerances: Tolerances, level: Floats, shape: Floats) -> Floats:
    """From t(r) and S(x), the nats by which a sensor falls short of fitting as well as its noise allows."""
    return -np.log(level * tolerances.level / T_HEIGHT * np.minimum(shape, 1) ** 3 + 1e-300)


def level_scales(tolerances: Tolerances, gain_errors: Floats, at_source: Bools) -> Floats:
    """[..., sensor]: the scale of r."""
    return np.hypot(np.where(at_source, tolerances.source_level, tolerances.level), gain_errors)


@inlined_kernel
def level_of(curves: Curves, sensor: int, ppm: Floats) -> float:
    """Of a predicted curve [node]."""
    level = np.float32(0)
    for node in range(NODES):
        level += curves.level_weights[sensor, node] * ppm[node]
    return float(level)


@inlined_kernel
def level_fit(curves: Curves, sensor: int, predicted: float, scale: float) -> float:
    """t(r)"""
    r = np.log((curves.floor[sensor] + curves.level[sensor]) / (curves.floor[sensor] + predicted))
    return T_HEIGHT * scale**3 / (scale**2 + r**2 / 3) ** 2


@inlined_kernel
def shape_fit(
    curves: Curves, tolerances: Tolerances, sensor: int, ppm: Floats, gain: float, parts: Floats
) -> float:
    """S(x) of the predicted `ppm` [node], which `gain` brings to the observed level."""
    for part in range(NODES):
        parts[part] = curves.whitened[sensor, part]
    add_products(parts, -gain, ppm, curves.whitener[sensor], NODES)
    chi_square = np.float32(0)
    for part in range(NODES):
        chi_square += parts[part] * parts[part]
    return (2 / (1 + float(chi_square))) ** tolerances.shape_power


@inlined_kernel
def mixed(tolerances: Tolerances, level: float, shape: float, on_any_day: float, has_gas: bool) -> float:
    """A sensor's likelihood, from t(r), S(x) and A."""
    another, broken = tolerances.another_day, tolerances.broken
    odd = tolerances.least_shape * ANY_LEVEL if has_gas else T_HEIGHT / tolerances.level
    return (
        (1 - another - broken) * level * shape**3
        + another * on_any_day * max(shape, tolerances.least_shape)
        + broken * odd
    )
