"""Faults that a sensor's own readings give away. The likelihood handles those that only others can show."""

import numpy as np

from plumetrace.arrays import Bools
from plumetrace.inference.observations.traces import Trace

# A run of identical readings is frozen if it is this long, in readings and in share of the horizon...
FROZEN_READINGS, FROZEN_SHARE = 4, 0.1
# ...and this far above background, where even a sensor that rounds to whole ppm would move.
WELL_ABOVE_PPM = 10
# Gas cannot fall from there to exactly nothing in this share of the horizon.
SUDDEN_SHARE = 0.1


def frozen(trace: Trace, horizon_s: float, well_above_ppm: float = WELL_ABOVE_PPM) -> Bools:
    """[reading]: part of a run in which the sensor was stuck, or had died."""
    ppm = np.expm1(trace.values)
    high = ppm > 1.5 * trace.background_ppm + well_above_ppm
    faulty = np.zeros(len(trace), bool)
    if not (high.any() or trace.background_ppm > WELL_ABOVE_PPM):
        return faulty
    edges = np.flatnonzero(np.diff(trace.values, prepend=np.nan, append=np.nan))
    starts, ends = edges[:-1], edges[1:]
    for start, end in zip(starts[ends - starts > 1], ends[ends - starts > 1], strict=True):
        if trace.bound[start]:
            continue
        lasting = trace.times_s[end - 1] - trace.times_s[start] >= FROZEN_SHARE * horizon_s
        stuck = high[start] and lasting and end - start >= FROZEN_READINGS
        sudden = start > 1 and trace.times_s[start] - trace.times_s[start - 1] < SUDDEN_SHARE * horizon_s
        fell = sudden and high[start - 2 : start].all()  # One high reading alone is a spike.
        dead = ppm[start] == 0 and (trace.background_ppm > WELL_ABOVE_PPM or fell)
        faulty[start:end] = stuck or dead
    return faulty
