"""The two objectives, each drawn up for a list of sensors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Sensor
from plumetrace.forward.incidents import window_s
from plumetrace.models.version import OpenVersion
from plumetrace.placement.detection import Detection, zone_delays_s
from plumetrace.placement.on_days import zones_on_days
from plumetrace.placement.position_objective import PositionTelling, tell_positions
from plumetrace.placement.scenarios import ZoneAsDrawn, ZoneScenarios, reading_times_s
from plumetrace.placement.zone_objective import ZoneTelling

# Scenarios: about this many in the building, but in each zone no fewer and no more than these.
DETECTIONS, TRIALS, REFERENCES = (2304, 32, 512), (576, 6, 96), (3456, 24, 384)
# Knowing the room but nothing of the place in it loses this much of the credit for a release.
POSITION_SHARE = 0.25


@dataclass(frozen=True)
class Localization:
    zones: ZoneTelling
    positions: list[PositionTelling | None]  # [zone]; None without a shape

    def costs(self, layout: list[int], extras: list[int]) -> Floats:
        """[extra]: from 0, if every source is pinpointed, to 1, if none is traced to its room."""
        credit = np.zeros(len(extras))
        for zone, telling in enumerate(self.positions):
            chances = self.zones.chances(zone, layout, extras)
            if telling:
                chances *= 1 - POSITION_SHARE * telling.errors_m(layout, extras) / telling.blind_m
            credit += chances.mean(axis=1)
        return 1 - credit / len(self.positions)

    def figures(self, layout: list[int]) -> tuple[float, float | None]:
        """The mean probability given to the true zone, and the error in metres where it is given."""
        *others, last = layout
        chances = [self.zones.chances(zone, others, [last])[0] for zone in range(len(self.positions))]
        shaped = [(own, telling) for own, telling in zip(chances, self.positions, strict=True) if telling]
        weight = sum(own.sum() for own, _ in shaped)
        error_m = sum(own @ telling.errors_m(others, [last])[0] for own, telling in shaped)
        return float(np.mean(chances)), float(error_m / weight) if weight else None


def detection(version: OpenVersion, sensors: list[Sensor], rng: np.random.Generator) -> Detection:
    """Its scenarios run zone by zone."""
    each = _per_zone(version, *DETECTIONS)
    delays_s = [zone_delays_s(zone, len(sensors), each, rng) for zone in _zones(version, sensors)]
    return Detection(np.concatenate(delays_s, axis=1), window_s(version.building))


def localization(version: OpenVersion, sensors: list[Sensor], rng: np.random.Generator) -> Localization:
    times_s, zones = reading_times_s(version.building), len(version.building.release_zones)
    trials, references = _per_zone(version, *TRIALS), _per_zone(version, *REFERENCES)
    signals = np.zeros((zones, trials + references, len(sensors), len(times_s)), np.float32)
    seen, positions = np.zeros((zones, trials, len(sensors)), bool), []
    for index, zone in enumerate(_zones(version, sensors)):
        states = np.concatenate([zone.draw(trials, rng), zone.draw(references, rng)])
        gas_ppm = zone.gas_ppm(states, times_s)
        signals[index][:, zone.live] = zone.signal(gas_ppm).mT
        seen[index][:, zone.live] = zone.seen(gas_ppm[:trials]).any(axis=1)
        positions.append(
            tell_positions(zone, len(sensors), states[:trials], rng) if zone.zone.shape else None
        )
    return Localization(ZoneTelling.of(signals[:, :trials].copy(), seen, signals[:, trials:]), positions)


def _zones(version: OpenVersion, sensors: list[Sensor]) -> Iterator[ZoneScenarios]:
    if version.has_days:
        return zones_on_days(version, sensors)
    return (ZoneAsDrawn(version, zone, sensors) for zone in version.building.release_zones)


def _per_zone(version: OpenVersion, total: int, fewest: int, most: int) -> int:
    return min(max(total // len(version.building.release_zones), fewest), most)
