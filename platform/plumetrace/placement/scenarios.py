"""Releases that might happen, and what sensors would show of them."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from plumetrace.arrays import Bools, Floats, Ints
from plumetrace.building.model import Building, Sensor, Zone
from plumetrace.forward.incidents import release_ranges
from plumetrace.forward.rooms import channel_ppm
from plumetrace.forward.sources import MAX_SOURCES, Sources
from plumetrace.inference.forecast.next_sample import MODEL_ERROR
from plumetrace.models.version import OpenVersion
from plumetrace.simulation.design import random_positions
from plumetrace.simulation.lattice import Lattice
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.visibility import is_seen

# A scenario is one vector: a release's circumstances, its place, and its day and airflow, from 0 to 1.
CIRCUMSTANCES = LOG_RATE, START, LOG_DURATION, SPEED, DIRECTION = [0, 1, 2, 3, 4]
RELEASE, PLACE, DAY, SOLVE, SCENARIO = slice(0, 3), slice(5, 7), 7, 8, 9
MOST_READINGS = 12


def reading_times_s(building: Building) -> Floats:
    """The sample times, thinned if there are many: readings close together share the model's error."""
    times_s = np.array(building.sample_times_s)
    return times_s[np.linspace(len(times_s) - 1, 0, min(len(times_s), MOST_READINGS)).astype(int)[::-1]]


def circumstance_ranges(building: Building, plan: Plan) -> Floats:
    """[circumstance, (lowest, highest)]"""
    winds = plan.winds
    directions_deg = winds.directions_deg[0], winds.directions_deg[-1]
    return np.array([*release_ranges(building), winds.speed_range_m_s, directions_deg])


class ZoneScenarios(ABC):
    """Single sources in one zone. Its arrays cover only the `live` sensors, which the zone's gas reaches."""

    def __init__(
        self, version: OpenVersion, zone: Zone, sensors: list[Sensor], live: Ints, lattice: Lattice
    ) -> None:
        self.building, self.plan, self.zone = version.building, version.plan, zone
        self.live, self.lattice, self.sensors = live, lattice, [sensors[index] for index in live]

    @abstractmethod
    def gas_ppm(self, states: Floats, times_s: Floats) -> Floats:
        """[..., time, live], from states [..., SCENARIO]."""

    def lasting_errors(self, trials: Floats, rng: np.random.Generator) -> Floats:
        """[trial, live]: the variance of a signal among room models, summed over the readings."""
        return np.zeros((len(trials), len(self.live)))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """[scenario, SCENARIO]"""
        low, high = circumstance_ranges(self.building, self.plan).T
        states = np.zeros((count, SCENARIO))
        states[:, CIRCUMSTANCES] = low + (high - low) * qmc.Halton(len(low), rng=rng).random(count)
        states[:, PLACE] = self.places(count, rng)
        states[:, DAY:] = rng.random((count, 2))
        return states

    def places(self, count: int, rng: np.random.Generator) -> Floats:
        """[place, 2], as fractions of the room's bounds."""
        return self.lattice.to_fractions(random_positions(self.lattice, 1, count, rng)[:, 0])

    def seen(self, gas_ppm: Floats) -> Bools:
        return is_seen(self.sensors, gas_ppm)

    def signal(self, gas_ppm: Floats) -> Floats:
        """Of the shape [..., live]: the rise that a sensor shows, in standard deviations of its error."""
        background, noise, gain_error, floor, ceiling = (
            np.array([getattr(sensor, trait) or absent for sensor in self.sensors], np.float32)
            for trait, absent in (
                ("background_ppm", 0),
                ("noise", 0),
                ("gain_error", 0),
                ("detection_limit_ppm", 0),
                ("ceiling_ppm", np.inf),
            )
        )
        shown = np.log1p((background + gas_ppm).clip(floor, ceiling))
        rise = shown - np.log1p(background.clip(floor, ceiling))
        return rise / np.sqrt(noise**2 + gain_error**2 + np.float32(MODEL_ERROR) ** 2)


class ZoneAsDrawn(ZoneScenarios):
    """From the stored responses, for a version without sampled days."""

    def __init__(self, version: OpenVersion, zone: Zone, sensors: list[Sensor]) -> None:
        stored, zones = version.responses(zone), {zone.id: zone for zone in version.building.zones}
        channels = [stored.channel(zones[sensor.zone], sensor.at) for sensor in sensors]
        live = np.flatnonzero([channel is not None for channel in channels])
        super().__init__(version, zone, sensors, live, stored.lattice)
        # Sensors in one well-mixed room show the same, which is worked out once.
        signals: dict[tuple[int | None, float], int] = {}
        self._signal = np.array(
            [signals.setdefault((channels[index], sensors[index].lag_s), len(signals)) for index in live], int
        )
        step = stored.step[..., np.array([channel for channel, _ in signals], int), :]
        lags_s = np.array([lag_s for _, lag_s in signals])
        for lag_s in np.unique(lags_s[lags_s > 0]):
            step[..., lags_s == lag_s, :] @= self.plan.timeline.lag_weights(lag_s).T.astype(step.dtype)
        self._responses = replace(stored, step=step)

    def gas_ppm(self, states: Floats, times_s: Floats) -> Floats:
        flat = states.reshape(-1, SCENARIO)
        sources = Sources(
            zone=np.full(len(flat), self.building.release_zones.index(self.zone)),
            count=np.ones(len(flat), int),
            places=np.repeat(flat[:, None, PLACE], MAX_SOURCES, axis=1),
            rate_g_s=np.exp(flat[:, LOG_RATE]),
            start_s=flat[:, START],
            duration_s=np.exp(flat[:, LOG_DURATION]),
            wind_speed_m_s=flat[:, SPEED],
            wind_from_deg=flat[:, DIRECTION],
        )
        ppm = channel_ppm(self.building, self.plan, self._responses, sources, times_s)
        return ppm.mT.astype(np.float32)[..., self._signal].reshape(
            *states.shape[:-1], len(times_s), len(self.live)
        )
