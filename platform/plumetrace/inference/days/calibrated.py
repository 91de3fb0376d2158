"""The likelihood's tolerances, less the parts that tracer tests have measured.

The usual `level` holds an unknown gain and the gap between sampled days, and `source_level` adds a room that
is not well mixed. Their squares add. After tests each sensor carries what is left of its own gain's error,
the days lie closer together, and the room's part shrinks with the mixing that was seen. What the tests' best
days missed is put back.
"""

import math

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.calibrated import UNKNOWN_GAIN
from plumetrace.building.model import Building
from plumetrace.inference.days.likelihood import Tolerances

# Of the gap between days: what doors and temperatures leave, however little the flows drift. Chosen on a
# simulated office that is never scored.
UNTAUGHT_GAP = 0.3


def tolerances_of(building: Building) -> Tolerances:
    usual, calibration = Tolerances(), building.calibration
    if calibration is None:
        return usual
    closer = UNTAUGHT_GAP + (1 - UNTAUGHT_GAP) * calibration.drift
    between_days = closer**2 * (usual.level**2 - UNKNOWN_GAIN**2) + calibration.misfit**2
    mixing = sum(chance * factor for factor, chance in calibration.mixing)
    unmixed = mixing**2 * (usual.source_level**2 - usual.level**2)
    return usual._replace(level=math.sqrt(between_days), source_level=math.sqrt(between_days + unmixed))


def sensor_gain_errors(building: Building) -> Floats:
    """[sensor]: beyond what `tolerances_of` allows."""
    errors = np.array([sensor.gain_error for sensor in building.sensors], float)
    if calibration := building.calibration:
        for index, sensor in enumerate(building.sensors):
            learned = calibration.sensors.get(sensor.name)
            errors[index] = learned.gain_error if learned else math.hypot(errors[index], UNKNOWN_GAIN)
    return errors
