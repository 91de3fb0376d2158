"""Ray actors that simulate zones, sample days and solve rooms in parallel.

They hand their files to the driver, so only the driver needs the store and no disk is shared.
"""

from collections.abc import Generator
from contextlib import closing
from functools import cached_property
from typing import Any

import ray
from threadpoolctl import threadpool_limits

from plumetrace.building.days import DaySampler
from plumetrace.building.model import Building, Zone
from plumetrace.cluster.capacity import Workers
from plumetrace.cluster.pool import ActorPool
from plumetrace.models.jobs import Files
from plumetrace.models.settings import SimulationSettings
from plumetrace.models.version import AIRFLOWS_FILE, DAYS_FOLDER, RESPONSES_FILE, zone_file
from plumetrace.simulation.airflows import solve_airflows
from plumetrace.simulation.days import Days, day_sampler, simulate_days
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.simulator import Simulator
from plumetrace.store.codecs import pack_arrays

# Zones that share one ContamX run, whose time and memory grow with this number.
GROUP = 32


class SimulatingActor:
    def __init__(self, building: Building, plan: Plan, settings: SimulationSettings) -> None:
        threadpool_limits(1)  # An actor has one CPU.
        self.building, self.plan, self.settings = building, plan, settings
        self.group: tuple[Zone, ...] = ()

    def simulate(self, group: tuple[Zone, ...], zones: list[Zone]) -> list[tuple[Zone, Files]]:
        if group != self.group:
            self.simulator, self.group = Simulator(self.building, self.plan, group), group
        return [(zone, self._responses(zone)) for zone in zones]

    def sample(self, numbers: range) -> tuple[range, Files]:
        days = simulate_days(self._sampler, self.settings.seed, numbers)
        return numbers, {f"{DAYS_FOLDER}{numbers.start:05}.parquet": days.to_parquet()}

    def solve(self, zone: Zone, days: Days) -> list[tuple[Zone, Files]]:
        settings, drawn = self.settings, self._sampler.drawn
        airflows = solve_airflows(self.building, zone, drawn, days, settings.airflows, settings.seed)
        return [(zone, {zone_file(zone, AIRFLOWS_FILE): pack_arrays(airflows.to_arrays())})]

    def _responses(self, zone: Zone) -> Files:
        arrays = self.simulator.responses(zone).to_arrays()
        return {zone_file(zone, RESPONSES_FILE): pack_arrays(arrays, compressed=True)}

    @cached_property
    def _sampler(self) -> DaySampler:
        return day_sampler(self.building)


class Simulation:
    """One build's actors. Each method yields files as they are finished."""

    def __init__(
        self, building: Building, plan: Plan, settings: SimulationSettings, workers: Workers
    ) -> None:
        workers.wait_for_room(1)
        actor_class = ray.remote(num_cpus=1)(SimulatingActor)
        self._pool = ActorPool(lambda: actor_class.remote(building, plan, settings), workers.wanted())

    def close(self) -> None:
        self._pool.close()

    def sample_days(self, batches: list[range]) -> Generator[tuple[range, Files]]:
        return self._pool.map(lambda actor, numbers: actor.sample.remote(numbers), batches)

    def simulate(
        self, zones: list[Zone], rooms: list[Zone], days: Days | None
    ) -> Generator[tuple[Zone, Files]]:
        """The responses of `zones` as drawn, and the airflows of `rooms` on the `days`."""
        calls: list[tuple[Any, ...]] = []
        by_size = sorted(zones, key=lambda zone: -zone.volume_m3 if zone.shape else 0)
        for first in range(0, len(zones), GROUP):
            group = tuple(by_size[first : first + GROUP])
            calls += [("simulate", group, [zone]) for zone in group if zone.shape]
            if mixed := [zone for zone in group if zone.shape is None]:
                calls.append(("simulate", group, mixed))
        shared = ray.put(days.without_matrices()) if days else None
        calls += [("solve", zone, shared) for zone in sorted(rooms, key=lambda zone: -zone.volume_m3)]
        results = self._pool.map(lambda actor, call: getattr(actor, call[0]).remote(*call[1:]), calls)
        with closing(results):
            for finished in results:
                yield from finished
