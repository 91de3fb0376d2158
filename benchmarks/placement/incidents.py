"""Fresh incidents from the coupled simulator, read at every place where a sensor could go."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Sensor, Zone
from plumetrace.forward.incidents import DURATION_SHARES, LATEST_START_SHARE, RATE_FACTOR
from plumetrace.models.version import OpenVersion
from plumetrace.placement.candidates import candidates
from plumetrace.placement.proposal import Wishes
from plumetrace.readings.series import Series
from plumetrace.simulation.design import random_positions
from plumetrace.simulation.incident import Incident, add_noise, concentrations
from plumetrace.simulation.simulator import Simulator

TIMES_S = np.arange(10.0, 1141, 10)
UNKNOWN, KNOWN = 6, 4  # Incidents in each zone: of any rate and timing, and of the building's own release.


@dataclass(frozen=True)
class Fresh:
    incident: Incident
    known: bool
    wind: tuple[float, float]
    gas_ppm: Floats  # [place, time]
    read_ppm: Floats  # With noise.

    def series(self, place: int, times_s: Floats) -> Series:
        return Series(times_s, self.read_ppm[place, np.searchsorted(TIMES_S, times_s)])


class Hotel:
    def __init__(self, version: OpenVersion) -> None:
        self.version, self.building = version, version.building
        self.places = candidates(self.building, Wishes(count=1))
        self._responses = cache(version.responses)

    def place(self, zone: str, at: list[float] | tuple[float, ...] | None = None) -> int:
        return [(place.zone, place.at) for place in self.places].index((zone, at and tuple(at)))

    def fitted_with(self, sensors: list[Sensor]) -> OpenVersion:
        """The version with other sensors. The method `exact` needs no new build for them."""
        version = OpenVersion(self.version.store, self.version.record)
        version.building = self.building.model_copy(update={"sensors": tuple(sensors)})
        version.responses = self._responses
        return version

    def incidents(self, folder: Path) -> list[Fresh]:
        found = []
        for zone in self.building.release_zones:
            path = folder / f"{self.version.record.version}-{zone.number}.npz"
            if not path.exists():
                np.savez(path, **self._simulate(zone))
            with np.load(path) as saved:
                for index, (rate, start, duration, count) in enumerate(saved["releases"]):
                    incident = Incident(
                        zone, saved["positions_m"][index, : int(count)], rate, start, duration
                    )
                    gas_ppm, rng = saved["gas_ppm"][index], np.random.default_rng([2, zone.number, index])
                    read_ppm = add_noise(gas_ppm, self.building.sensor_noise, rng)
                    found.append(Fresh(incident, index >= UNKNOWN, tuple(saved["wind"]), gas_ppm, read_ppm))
        return found

    def _simulate(self, zone: Zone) -> dict[str, Floats]:
        """The zone's incidents share one random wind, and so one run of the CFD."""
        building, rng = self.building, np.random.default_rng([1, zone.number])
        weather, release, last_s = building.weather, building.release, building.sample_times_s[-1]
        wind = rng.uniform(*weather.wind_speed_range_m_s), rng.uniform(*weather.wind_from_range_deg)
        simulator = Simulator(building, self.version.plan, [zone])
        run = simulator.run(zone, simulator.network(*wind))
        # Walls of other rooms show their room's average.
        distinct = [place for place in self.places if place.at is None or place.zone == zone.id]
        rows = {(place.zone, place.at): row for row, place in enumerate(distinct)}
        spread = [rows.get((place.zone, place.at), rows[place.zone, None]) for place in self.places]
        probed = building.model_copy(update={"sensors": tuple(distinct)})
        releases = [
            (
                release.rate_g_s * RATE_FACTOR ** rng.uniform(-1, 1),
                last_s * rng.uniform(0, LATEST_START_SHARE),
                last_s * np.exp(rng.uniform(*np.log(DURATION_SHARES))),
                1 + index % release.max_sources,
            )
            for index in range(UNKNOWN)
        ] + [(release.rate_g_s, 0, release.duration_s, 1)] * KNOWN
        positions_m = random_positions(run.lattice, 1, 3 * len(releases), rng).reshape(-1, 3, 2)
        gas_ppm = [
            concentrations(probed, run, Incident(zone, at[:count], *timing), TIMES_S)[spread]
            for at, (*timing, count) in zip(positions_m, releases, strict=True)
        ]
        return {"wind": wind, "releases": releases, "positions_m": positions_m, "gas_ppm": gas_ppm}
