"""The likelihood's view of the readings: a Gaussian for each sensor, unless it is broken."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building
from plumetrace.inference.sampler.layout import MAX_SOURCES, Observed, Tables
from plumetrace.inference.traces import Trace, sample_columns

BROKEN_CHANCE = 0.002
STUCK_RANGE = 12.0  # Of log(1 + ppm), over which a stuck sensor's value is spread.


@dataclass(frozen=True)
class Quiet:
    """How each sensor's readings fit there being no gas at all. Arrays are [sensor]."""

    log_sound: Floats
    chi_square: Floats
    log_likelihood: Floats


def observe(
    building: Building, tables: Tables, traces: list[Trace], emulator_errors: list[Floats] | None
) -> tuple[Observed, Quiet]:
    """`emulator_errors` has a covariance [count - 1, live, time, time] for each zone."""
    sensors, width = len(traces), max(len(trace.times_s) for trace in traces)

    def padded(rows: list[np.ndarray]) -> np.ndarray:
        matrix = np.zeros((sensors, width), rows[0].dtype)
        for row, values in zip(matrix, rows, strict=True):
            row[: len(values)] = values
        return matrix

    columns = [sample_columns(building, trace.times_s) for trace in traces]
    whiteners = [np.diag(1 / trace.noise) for trace in traces]
    log_scale = np.array([_log_scale(whitener) for whitener in whiteners])
    chi_square = np.array(
        [np.sum((white @ trace.values) ** 2) for white, trace in zip(whiteners, traces, strict=True)]
    )
    log_broken = np.array([_log_broken(trace) for trace in traces])
    log_sound = log_scale - chi_square / 2
    quiet = Quiet(log_sound, chi_square, np.logaddexp(log_sound, log_broken))

    group = np.repeat(tables.live[:, None], MAX_SOURCES, axis=1)
    members = list(range(sensors))
    errors = [np.zeros_like(whitener) for whitener in whiteners]
    for zone, covariances in enumerate(emulator_errors or []):
        for count, slot in np.ndindex(covariances.shape[:2]):
            if covariances[count, slot].any():
                sensor = tables.live[zone, slot]
                group[zone, count, slot] = len(members)
                members.append(sensor)
                errors.append(covariances[count, slot][columns[sensor][:, None], columns[sensor]])
    basis, model_variance = np.zeros((len(members), width, width)), np.zeros((len(members), width))
    for index, (sensor, error) in enumerate(zip(members, errors, strict=True)):
        whitener, size = whiteners[sensor], len(error)
        variances, directions = np.linalg.eigh(whitener @ error @ whitener.T)
        basis[index, :size, :size], model_variance[index, :size] = (
            directions.T @ whitener,
            variances.clip(min=0),
        )

    reached = [tables.live[zone, :count] for zone, count in enumerate(tables.live_count)]
    clocks: dict[bytes, int] = {}
    observed = Observed(
        readings=np.array([len(trace.times_s) for trace in traces]),
        clock=np.array([clocks.setdefault(trace.times_s.tobytes(), len(clocks)) for trace in traces]),
        time_s=padded([trace.times_s for trace in traces]),
        column=padded(columns),
        value=padded([trace.values for trace in traces]),
        background_ppm=np.zeros(sensors),
        floor=np.full(sensors, -np.inf),
        ceiling=np.full(sensors, np.inf),
        level_weight=np.zeros((sensors, width)),
        level_total=np.zeros(sensors),
        group=group,
        basis=basis,
        model_variance=model_variance,
        log_scale=log_scale[members],
        log_broken=log_broken,
        log_unreached=np.array([np.delete(quiet.log_likelihood, live).sum() for live in reached]),
    )
    return observed, quiet


def _log_scale(whitener: Floats) -> float:
    if not len(whitener):
        return 0.0
    return np.log1p(-BROKEN_CHANCE) + np.log(whitener.diagonal() / np.sqrt(2 * np.pi)).sum()


def _log_broken(trace: Trace) -> float:
    """A broken sensor gives noise about one value: zero if it is dead, and anything if it is stuck."""
    if not len(trace.values):
        return -np.inf
    precision = trace.noise**-2
    level = np.average(trace.values, weights=precision)
    dead = -0.5 * precision @ trace.values**2
    stuck = -0.5 * precision @ (trace.values - level) ** 2 + np.log(
        np.sqrt(2 * np.pi / precision.sum()) / STUCK_RANGE
    )
    return (
        np.log(BROKEN_CHANCE / 2) + np.logaddexp(dead, stuck) - np.log(trace.noise * np.sqrt(2 * np.pi)).sum()
    )
