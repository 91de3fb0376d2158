"""Chooses and checks the readings that the likelihood will use."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building
from plumetrace.errors import InputError
from plumetrace.readings.series import PURE_GAS_PPM, Readings

TIME_TOLERANCE_S = 0.5
# Noise on log(1 + ppm) cannot take a reading to -1, but a real sensor's offset can.
LOWEST_PPM = -0.5


@dataclass(frozen=True)
class Trace:
    """One sensor's readings. It may have none."""

    times_s: Floats  # [reading]
    values: Floats  # [reading], log(1 + ppm)
    noise: Floats  # [reading]


def make_traces(building: Building, readings: Readings, noise: float | None) -> list[Trace]:
    """One for each of the building's sensors."""
    names = [sensor.name for sensor in building.sensors]
    if unknown := [name for name in readings.series if name not in names]:
        raise InputError(f"'{building.name}' has no sensor {unknown[0]!r}. Its sensors are {listed(names)}.")
    traces = []
    for sensor in building.sensors:
        series = readings.series.get(sensor.name)
        times_s, ppm = (series.times_s, series.ppm) if series else (np.zeros(0), np.zeros(0))
        if np.abs(ppm).max(initial=0) > 2 * PURE_GAS_PPM:
            raise InputError(f"Sensor {sensor.name!r} reads {np.abs(ppm).max():g} ppm, more than pure gas.")
        sd = np.full(len(ppm), noise or sensor.noise)
        lowest = min(np.log1p(LOWEST_PPM), -4 * (noise or sensor.noise))
        traces.append(Trace(times_s, np.log1p(ppm.clip(min=np.expm1(lowest))), sd))
    if not any(len(trace.times_s) for trace in traces):
        raise InputError(f"There are no readings from any sensor of '{building.name}': {listed(names)}.")
    return traces


def at_sample_times(building: Building, traces: list[Trace], warnings: list[str]) -> list[Trace]:
    """Only the readings that the `grid` emulators can predict."""
    samples = np.array(building.sample_times_s)
    kept = []
    for trace in traces:
        columns = sample_columns(building, trace.times_s)
        matching = np.flatnonzero(np.abs(samples[columns] - trace.times_s) <= TIME_TOLERANCE_S)
        used = matching[np.unique(columns[matching], return_index=True)[1]]
        kept.append(Trace(trace.times_s[used], trace.values[used], trace.noise[used]))
    given, usable = (sum(len(trace.times_s) for trace in group) for group in (traces, kept))
    times = listed([f"{time:g}" for time in samples])
    if not usable:
        raise InputError(
            f"The method grid needs readings at the sample times ({times} s). Use another method."
        )
    if usable < given:
        warnings.append(f"The method grid ignores {given - usable} readings that are not at {times} s.")
    return kept


def sample_columns(building: Building, times_s: Floats) -> Ints:
    """The index of the nearest sample time."""
    samples = np.array(building.sample_times_s)
    return np.searchsorted((samples[1:] + samples[:-1]) / 2, times_s)


def listed(names: list[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
