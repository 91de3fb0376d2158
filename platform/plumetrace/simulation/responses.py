"""The simulator's stored responses: what a steady source in one zone does, everywhere, at every wind."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building, Point, Zone
from plumetrace.simulation.lattice import Lattice
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.units import ppm_per_g_s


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
            "step": self.step,
            "converged": np.array(self.converged),
        }

    @classmethod
    def from_arrays(cls, zone: Zone, arrays: dict[str, np.ndarray]) -> "ZoneResponses":
        lattice = Lattice.of(zone, arrays["inside"])
        return cls(
            zone, lattice, arrays["reached"], arrays["points"], arrays["step"], bool(arrays["converged"])
        )
