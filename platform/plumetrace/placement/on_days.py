"""Releases on the sampled days. In the source's room, each takes one of the room's airflows."""

from collections.abc import Iterator

import numpy as np

from plumetrace.arrays import Bools, Floats, Ints
from plumetrace.building.model import Sensor, Zone
from plumetrace.forward.incidents import IncidentsOnDays, window_s
from plumetrace.inference.observations.sighting import PROOF_STEPS, usual_offset_ppm
from plumetrace.inference.room.points import shares_of_mixed
from plumetrace.models.version import OpenVersion
from plumetrace.placement.scenarios import (
    DAY,
    LOG_DURATION,
    PLACE,
    RELEASE,
    SCENARIO,
    SOLVE,
    START,
    ZoneScenarios,
    reading_times_s,
)
from plumetrace.simulation.lattice import Lattice

MOST_DAYS = 256
REACHED_SHARE = 1e-6  # Of the highest response: a sensor that never shows this much is left out.
TRIED_SOLVES = 12  # To measure how much they differ.


def zones_on_days(version: OpenVersion, sensors: list[Sensor]) -> Iterator[ZoneScenarios]:
    building, days = version.building, version.days()
    # Sensors in one well-mixed room show the same, which is worked out once.
    distinct = {(sensor.zone, sensor.lag_s): sensor for sensor in sensors}
    signal = np.array([list(distinct).index((sensor.zone, sensor.lag_s)) for sensor in sensors])
    incidents = IncidentsOnDays(
        building.model_copy(update={"sensors": tuple(distinct.values())}),
        days.take(np.arange(min(len(days), MOST_DAYS))),
        window_s(building),
    )
    return (ZoneOnDays(version, zone, sensors, incidents, signal) for zone in building.release_zones)


class ZoneOnDays(ZoneScenarios):
    def __init__(
        self,
        version: OpenVersion,
        zone: Zone,
        sensors: list[Sensor],
        incidents: IncidentsOnDays,
        signal: Ints,
    ) -> None:
        """`signal` [sensor] indexes the sensors of `incidents`."""
        self._index, self._incidents = version.building.release_zones.index(zone), incidents
        highest = incidents.responses[self._index].max(axis=(0, 2))[signal]
        live = np.flatnonzero(highest > REACHED_SHARE * highest.max())
        self._signal, self._airflows = signal[live], version.airflows(zone)
        lattice = (
            Lattice.of(zone, self._airflows.inside) if self._airflows else version.responses(zone).lattice
        )
        super().__init__(version, zone, sensors, live, lattice)
        # As in an answer, sensors are taken as bought: an offset and whole steps hide faint gas.
        offsets_ppm = np.array([usual_offset_ppm(sensor.noise) for sensor in self.sensors])
        self._hidden_ppm = (PROOF_STEPS * offsets_ppm).astype(np.float32)
        self._in_room = [index for index, sensor in enumerate(self.sensors) if sensor.zone == zone.id]

    def gas_ppm(self, states: Floats, times_s: Floats) -> Floats:
        flat = states.reshape(-1, SCENARIO)
        day = (flat[:, DAY] * len(self._incidents.days)).astype(int)
        ppm = self._incidents.gas_ppm(self._index, day, flat[:, RELEASE], times_s)[:, self._signal]
        ppm[:, self._in_room] *= self._shares(flat, times_s)
        return ppm.mT.astype(np.float32).reshape(*states.shape[:-1], len(times_s), len(self.live))

    def seen(self, gas_ppm: Floats) -> Bools:
        return super().seen(gas_ppm) & (gas_ppm > self._hidden_ppm)

    def signal(self, gas_ppm: Floats) -> Floats:
        return super().signal((gas_ppm - self._hidden_ppm / 2).clip(min=0))

    def lasting_errors(self, trials: Floats, rng: np.random.Generator) -> Floats:
        tried, times_s = np.repeat(trials, TRIED_SOLVES, axis=0), reading_times_s(self.building)
        tried[:, SOLVE] = rng.random(len(tried))
        signals = self.signal(self.gas_ppm(tried, times_s))
        return signals.reshape(len(trials), TRIED_SOLVES, *signals.shape[1:]).var(axis=1, ddof=1).sum(axis=1)

    def _shares(self, states: Floats, times_s: Floats) -> Floats | float:
        """[scenario, sensor in the room, time]: its gas over that of the room well mixed."""
        if not (airflows := self._airflows):
            return 1
        points = [(x, y, z) for x, y, z in airflows.points.tolist()]
        first = airflows.coded.shape[2] - len(points)
        places = [self.sensors[index].at for index in self._in_room]
        outputs = np.array([first + points.index(at) if at else 0 for at in places], int)
        solves = (states[:, SOLVE] * len(airflows.coded)).astype(int)
        sources_m, since_s = self.lattice.to_metres(states[:, PLACE]), times_s - states[:, START, None]
        durations_s = np.exp(states[:, LOG_DURATION])
        return shares_of_mixed(self.zone, airflows, solves, sources_m, since_s, durations_s)[:, outputs]
