"""Finds the incident in a long or dense log, and keeps a couple of dozen readings of each sensor.

More would add little: beyond that the model's error, which is correlated in time, outweighs the noise.
"""

from dataclasses import replace

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.inference.observations.traces import Trace, span_s
from plumetrace.report import cautions

MOST_READINGS = 24
LEAD_IN = np.array([0.3, 0.05, 0.015, 0.004])  # Before the first gas, in horizons.
SMOOTHING = 5  # Readings in a running mean.
GAS_SCORE = 6  # Standard deviations, which noise passes once in a billion readings.
DRIFT = 0.02  # In log(1 + ppm): no averaging gets below this.
BASELINE_READINGS = 8


def select_window(traces: list[Trace], horizon_s: float, warnings: list[str]) -> list[Trace]:
    first_s, last_s = span_s(traces)
    if max(map(len, traces)) <= MOST_READINGS and last_s - first_s <= 3 * horizon_s:
        return traces
    episodes = _episodes(traces, horizon_s)
    if not episodes:
        targets_s = np.linspace(max(first_s, last_s - horizon_s), last_s, MOST_READINGS)
        return [_thinned(trace, targets_s, horizon_s) for trace in traces]
    _, onset_s, end_s = max(episodes)
    if len(episodes) > 1:
        warnings.append(cautions.several_periods(len(episodes), onset_s, end_s))
    end_s = min(last_s, end_s + 0.05 * horizon_s)
    after = (end_s - onset_s) * np.linspace(0, 1, MOST_READINGS - len(LEAD_IN)) ** 1.6
    targets_s = onset_s + np.concatenate([-LEAD_IN * horizon_s, after])
    return [_thinned(_rebased(trace, onset_s, horizon_s), targets_s, horizon_s) for trace in traces]


def _episodes(traces: list[Trace], horizon_s: float) -> list[tuple[float, float, float]]:
    """The highest rise, the start and the end of each period with gas."""
    times, rises, gap_s = [], [], horizon_s / 2
    for trace in filter(None, traces):
        excess, duration_s = trace.excess, np.ptp(trace.times_s)
        interval_s = duration_s / max(len(trace) - 1, 1)
        # A sensor's own quiet level counts too, so that one stuck high cannot hide the incident.
        excess = excess - max(np.quantile(excess, 0.1) + 1.28 * trace.noise[0], 0) * (duration_s > horizon_s)
        width = min(SMOOTHING, len(trace)) if interval_s < horizon_s / 100 else 1
        smooth = np.convolve(excess, np.full(width, 1 / width))[: len(trace)]
        gas = smooth > GAS_SCORE * np.hypot(trace.noise / np.sqrt(width), DRIFT)
        times.append(trace.times_s[gas])
        rises.append(smooth[gas])
        gap_s = max(gap_s, 3 * interval_s * gas.any())
    order = np.argsort(np.concatenate(times), kind="stable")
    times_s, rise = np.concatenate(times)[order], np.concatenate(rises)[order]
    periods = np.split(np.arange(len(order)), np.flatnonzero(np.diff(times_s) > gap_s) + 1)
    return [
        (rise[period].max(), times_s[period[0]], times_s[period[-1]]) for period in periods if len(period)
    ]


def _rebased(trace: Trace, onset_s: float, horizon_s: float) -> Trace:
    """Take the background from the quiet before the incident, where that is plausible and clearly differs."""
    before = trace.take((onset_s - horizon_s < trace.times_s) & (trace.times_s < onset_s - 0.1 * horizon_s))
    if len(before) < BASELINE_READINGS or before.bound.any():
        return trace
    level = float(np.expm1(np.median(before.values)))
    differs = abs(np.median(before.excess)) > 5 * before.noise[0] / np.sqrt(len(before))
    plausible = trace.background_ppm / 2 - 1 < level < 3 * trace.background_ppm + 5
    return replace(trace, background_ppm=level) if differs and plausible else trace


def _thinned(trace: Trace, targets_s: Floats, horizon_s: float) -> Trace:
    """The reading nearest to each target, averaged with those within a few seconds of it."""
    reach_s = horizon_s / 400
    trace = trace.take((targets_s[0] - reach_s <= trace.times_s) & (trace.times_s <= targets_s[-1] + reach_s))
    if len(trace) <= MOST_READINGS:
        return trace
    nearest = np.unique(np.searchsorted((trace.times_s[1:] + trace.times_s[:-1]) / 2, targets_s))
    kept = trace.take(nearest)
    # No reading may be used twice.
    room = (np.diff(nearest, prepend=-1, append=len(trace)) - 1) // 2
    for index, centre in enumerate(nearest):
        half = min(room[index], room[index + 1], SMOOTHING // 2)
        near = trace.take(np.arange(centre - half, centre + half + 1))
        # Not across a steep rise, where the mean of the logs is not the log at the middle.
        if (
            np.ptp(near.times_s) <= 2 * reach_s
            and not near.bound.any()
            and np.ptp(near.values) < 6 * near.noise[0]
        ):
            kept.times_s[index], kept.values[index] = near.times_s.mean(), near.values.mean()
            kept.noise[index] /= np.sqrt(len(near))
    return kept
