"""The simulator's stored responses: what a steady source in one zone does, everywhere, at every wind."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building, Point, Zone
from plumetrace.simulation.lattice import Lattice
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.units import ppm_per_g_s

# Each rise from one knot to the next is stored to within half this share of itself...
PRECISION = 1e-3
FAINT_SHARE = 1e-4  # ...or, if that is more, of this share of its channel's highest level.
_STORED_ORDER, _SMOOTH_AXES = (5, 2, 3, 0, 1, 4), (0, 1, 2)  # Knot, x and y come first.


@dataclass(frozen=True)
class ZoneResponses:
    """Its channels are the averages of the zones that the gas reaches, then points in the source's room."""

    zone: Zone
    lattice: Lattice
    reached: Ints  # [channel]: zone numbers
    points: Floats  # [point, 3]
    step: Floats  # [speed, direction, x, y, channel, knot], mass fraction per kg/s
    converged: bool

    def channel(self, zone: Zone, at: Point | None = None) -> int | None:
        """Where to read a place, or None if no gas gets there. Other rooms are well mixed."""
        if at is not None and zone.id == self.zone.id and len(self.points):
            return len(self.reached) + int(np.linalg.norm(self.points - at, axis=1).argmin())
        found = np.flatnonzero(self.reached == zone.number)
        return int(found[0]) if len(found) else None

    def at_sensors(self, building: Building, plan: Plan) -> tuple[Ints, Floats]:
        """The indexes of the sensors that gas reaches, and their steps in ppm per g/s."""
        zones = {zone.id: zone for zone in building.zones}
        channels = [self.channel(zones[sensor.zone], sensor.at) for sensor in building.sensors]
        live = np.array([index for index, channel in enumerate(channels) if channel is not None], int)
        step = self.step[..., np.array([channels[index] for index in live], int), :]
        lags_s = np.array([building.sensors[index].lag_s for index in live])
        for lag_s in set(lags_s[lags_s > 0].tolist()):
            step[..., lags_s == lag_s, :] = step[..., lags_s == lag_s, :] @ plan.timeline.lag_weights(lag_s).T
        return live, step * np.float32(ppm_per_g_s(building.release))

    def known_release(self, building: Building, plan: Plan) -> tuple[Ints, Floats]:
        """The same sensors, and their ppm [x, y, sensor, sample time] for the building's release and wind."""
        live, step = self.at_sensors(building, plan)
        weights = plan.timeline.release_weights(
            np.array(building.sample_times_s), 0, building.release.duration_s
        )
        return live, (building.release.rate_g_s * step[plan.winds.nominal] @ weights.T).clip(min=0)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {
            "inside": self.lattice.inside,
            "reached": self.reached,
            "points": self.points,
            **_coded(self.step),
            "converged": np.array(self.converged),
        }

    @classmethod
    def from_arrays(cls, zone: Zone, arrays: dict[str, np.ndarray]) -> "ZoneResponses":
        lattice = Lattice.of(zone, arrays["inside"])
        # Before format 3, the steps were stored as they are.
        step = arrays["step"] if "step" in arrays else _decoded(arrays["bytes"], arrays["faint"])
        return cls(zone, lattice, arrays["reached"], arrays["points"], step, bool(arrays["converged"]))


def _coded(step: Floats) -> dict[str, np.ndarray]:
    """The logs of the rises change smoothly with time and place, so their differences compress well."""
    if not np.isfinite(step).all():
        return {"step": step}  # For the build's validation to refuse.
    faint = FAINT_SHARE * np.abs(step).max(axis=(0, 1, 2, 3, 5)).clip(min=1e-25)
    rises = np.diff(step.transpose(_STORED_ORDER), axis=0, prepend=np.float32(0))
    codes = np.round(np.arcsinh(rises / faint) / PRECISION).astype(np.int16, order="C")
    for axis in _SMOOTH_AXES:
        codes = np.diff(codes, axis=axis, prepend=np.int16(0))
    # Small numbers of either sign then have the same high byte.
    high, low = np.divmod((codes + np.int16(128)).view(np.uint16), np.uint16(256))
    return {"bytes": np.array([high, low], np.uint8), "faint": faint}


def _decoded(high_and_low: np.ndarray, faint: Floats) -> Floats:
    codes = high_and_low[0] * np.uint16(256) + high_and_low[1] - np.uint16(128)
    for axis in _SMOOTH_AXES:
        _accumulate(codes.swapaxes(0, axis))
    step = _rises()[codes]
    _accumulate(step)
    step *= faint
    return np.ascontiguousarray(step.transpose(np.argsort(_STORED_ORDER)))


def _accumulate(values: np.ndarray) -> None:
    """A cumulative sum along the first axis, in place. NumPy's own is ten times slower."""
    for before, after in pairwise(values):
        after += before


@cache
def _rises() -> Floats:
    """[code]"""
    codes = np.arange(2**16).astype(np.int16)
    return np.sinh(PRECISION * codes).astype(np.float32)
