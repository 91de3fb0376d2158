"""The DBM's chance for each zone. It steers the search on sampled days, and on request is the prior."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.errors import InputError
from plumetrace.inference.observations.traces import Trace
from plumetrace.models.dbm.inputs import DBM_FILE, gas_levels, visible_units
from plumetrace.models.dbm.machine import Dbm
from plumetrace.models.version import OpenVersion

FLOOR = 0.01
# Beyond 50 zones the floor is lowered, or it would leave the DBM little or nothing to give.
MOST_IN_FLOORS = 0.5


class ZonePrior:
    def __init__(self, version: OpenVersion) -> None:
        if DBM_FILE not in version.record.files:
            raise InputError(
                f"This version of '{version.record.building}' was built without the DBM. "
                "Use the uniform prior, or build it again with the DBM enabled."
            )
        self._dbm = Dbm.from_arrays(version.arrays(DBM_FILE))

    def probabilities(self, traces: list[Trace]) -> Floats:
        return zone_chances(self._dbm, traces)


def zone_chances(dbm: Dbm, traces: list[Trace]) -> Floats:
    """[release zone], from a trace for each of the building's sensors."""
    chances = dbm.classify(visible_units(_levels(traces)[None]))[0].astype(float)
    return with_floor(chances / chances.sum())


def with_floor(chances: Floats) -> Floats:
    floor = min(FLOOR, MOST_IN_FLOORS / len(chances))
    return floor + (1 - floor * len(chances)) * chances


def _levels(traces: list[Trace]) -> Floats:
    """[sensor, time], at the times of the sensor that was read most often. NaN for one that was not read."""
    times_s = max(traces, key=len).times_s
    last_s = max(trace.times_s[-1] for trace in traces if trace)
    times_s = np.union1d(times_s, [min(trace.times_s[0] for trace in traces if trace), last_s])
    levels = np.full((len(traces), len(times_s)), np.nan)
    for row, trace in zip(levels, traces, strict=True):
        if trace:
            own = gas_levels(trace.excess, trace.noise, trace.background_ppm)
            row[:] = np.interp(times_s, trace.times_s, own)
    return levels
