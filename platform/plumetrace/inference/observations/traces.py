"""A sensor's readings as the likelihood needs them: in log(1 + ppm), with what is known of their limits."""

from dataclasses import dataclass, replace

import numpy as np

from plumetrace.arrays import Bools, Floats, Ints
from plumetrace.building.model import Building, Sensor
from plumetrace.errors import InputError
from plumetrace.names import listed
from plumetrace.readings.series import PURE_GAS_PPM, Readings, Series
from plumetrace.report import cautions

TIME_TOLERANCE_S = 0.5
# Noise on log(1 + ppm) cannot take a reading to -1, but a real sensor's offset can.
LOWEST_PPM = -0.5


@dataclass(frozen=True)
class Trace:
    """Arrays are [reading]. There may be none."""

    times_s: Floats
    values: Floats
    noise: Floats
    bound: Ints  # -1 where the level is only known to be at most the value, 1 at least, else 0
    background_ppm: float

    def __len__(self) -> int:
        return len(self.times_s)

    def take(self, chosen: Ints | Bools) -> "Trace":
        arrays = {name: getattr(self, name)[chosen] for name in ("times_s", "values", "noise", "bound")}
        return replace(self, **arrays)

    @property
    def floor(self) -> Floats:
        """A prediction below this fits as well as this."""
        return np.where(self.bound < 0, self.values, -np.inf)

    @property
    def ceiling(self) -> Floats:
        return np.where(self.bound > 0, self.values, np.inf)

    @property
    def excess(self) -> Floats:
        """What background alone leaves unexplained."""
        return self.values - np.clip(np.log1p(self.background_ppm), self.floor, self.ceiling)


def make_traces(building: Building, readings: Readings, noise: float | None) -> list[Trace]:
    """One for each of the building's sensors."""
    names = [sensor.name for sensor in building.sensors]
    if unknown := sorted(set(readings.series).difference(names)):
        raise InputError(f"'{building.name}' has no sensor {unknown[0]!r}. Its sensors are {listed(names)}.")
    nothing = Series(np.zeros(0), np.zeros(0))
    traces = [_trace(sensor, readings.series.get(sensor.name, nothing), noise) for sensor in building.sensors]
    if not any(traces):
        raise InputError(f"There are no readings from any sensor of '{building.name}': {listed(names)}.")
    return traces


def _trace(sensor: Sensor, series: Series, noise: float | None) -> Trace:
    ppm, noise = series.ppm, noise or sensor.noise
    if np.abs(ppm).max(initial=0) > 2 * PURE_GAS_PPM:
        raise InputError(f"Sensor {sensor.name!r} reads {np.abs(ppm).max():g} ppm, more than pure gas.")
    bound = np.zeros(len(ppm), int) if series.bound is None else series.bound.astype(int)
    if sensor.detection_limit_ppm:
        bound[(ppm <= sensor.detection_limit_ppm) & (bound == 0)] = -1
    if sensor.ceiling_ppm:
        bound[(ppm >= sensor.ceiling_ppm) & (bound == 0)] = 1
    ppm = ppm.clip(sensor.detection_limit_ppm or min(LOWEST_PPM, np.expm1(-4 * noise)), sensor.ceiling_ppm)
    return Trace(
        series.times_s.astype(float), np.log1p(ppm), np.full(len(ppm), noise), bound, sensor.background_ppm
    )


def span_s(traces: list[Trace]) -> tuple[float, float]:
    """The times of the first and the last reading."""
    return min(trace.times_s[0] for trace in traces if trace), max(
        trace.times_s[-1] for trace in traces if trace
    )


def at_sample_times(building: Building, traces: list[Trace], warnings: list[str]) -> list[Trace]:
    """Only the readings that the `grid` emulators can predict."""
    samples = np.array(building.sample_times_s)
    kept = []
    for trace in traces:
        columns = sample_columns(building, trace.times_s)
        matching = np.flatnonzero(np.abs(samples[columns] - trace.times_s) <= TIME_TOLERANCE_S)
        kept.append(trace.take(matching[np.unique(columns[matching], return_index=True)[1]]))
    given, usable = (sum(map(len, group)) for group in (traces, kept))
    times = listed([f"{time:g}" for time in samples])
    if not usable:
        raise InputError(
            f"The method grid needs readings at the sample times ({times} s). Use another method."
        )
    if usable < given:
        warnings.append(cautions.off_sample_times(given - usable, times))
    return kept


def sample_columns(building: Building, times_s: Floats) -> Ints:
    """The index of the nearest sample time."""
    samples = np.array(building.sample_times_s)
    return np.searchsorted((samples[1:] + samples[:-1]) / 2, times_s)
