"""How soon a layout first sees gas."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.forward.incidents import window_s
from plumetrace.placement.scenarios import START, ZoneScenarios

INSTANTS = 96


@dataclass(frozen=True)
class Detection:
    delays_s: Floats  # [sensor, scenario]: from the start of the release; the window, for a miss
    window_s: float

    def first_s(self, layout: list[int]) -> Floats:
        """[scenario]"""
        return self.delays_s[layout].min(axis=0, initial=self.window_s)

    def costs(self, layout: list[int], extras: list[int]) -> Floats:
        """[extra]: the mean time to detection of the layout with each extra sensor."""
        return np.minimum(self.delays_s[extras], self.first_s(layout)).mean(axis=1)


def zone_delays_s(zone: ZoneScenarios, sensors: int, scenarios: int, rng: np.random.Generator) -> Floats:
    """[sensor, scenario], for sensors that are watched all the time."""
    states, longest_s = zone.draw(scenarios, rng), window_s(zone.building)
    states[:, START] = 0
    edges_s = longest_s * np.linspace(0, 1, INSTANTS + 1) ** 2
    seen = zone.seen(zone.gas_ppm(states, edges_s[1:]))  # [scenario, time, live]
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    delays_s = np.full((sensors, scenarios), longest_s)
    delays_s[zone.live] = np.where(seen.any(axis=1), middles_s[seen.argmax(axis=1)], longest_s).T
    return delays_s
