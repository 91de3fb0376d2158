"""Ray actors that simulate zones and days in parallel.

They hand their files to the driver, so only the driver needs the store and no disk is shared.
"""

from collections.abc import Generator
from contextlib import closing

import ray
from threadpoolctl import threadpool_limits

from plumetrace.building.model import Building, Zone
from plumetrace.cluster.capacity import Workers
from plumetrace.cluster.pool import map_on_actors
from plumetrace.contam.engine import solve_airflow
from plumetrace.models.jobs import Files
from plumetrace.models.settings import SimulationSettings
from plumetrace.models.version import AIRFLOWS_FILE, DAYS_FOLDER, RESPONSES_FILE, zone_file
from plumetrace.simulation.airflows import solve_airflows
from plumetrace.simulation.days import Days, day_sampler, simulate_days
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.planning import conditions
from plumetrace.simulation.simulator import Simulator
from plumetrace.store.codecs import pack_arrays

# Zones that share one ContamX run, whose time and memory grow with this number.
GROUP = 32


class ZoneSimulator:
    def __init__(self, building: Building, plan: Plan) -> None:
        threadpool_limits(1)  # An actor has one CPU.
        self.building, self.plan = building, plan
        self.group: tuple[Zone, ...] = ()

    def simulate(self, group: tuple[Zone, ...], zones: list[Zone]) -> list[tuple[Zone, Files]]:
        if group != self.group:
            self.simulator, self.group = Simulator(self.building, self.plan, group), group
        return [(zone, self._files(zone)) for zone in zones]

    def _files(self, zone: Zone) -> Files:
        arrays = self.simulator.responses(zone).to_arrays()
        return {zone_file(zone, RESPONSES_FILE): pack_arrays(arrays, compressed=True)}


class DaySimulator:
    def __init__(self, building: Building, seed: int) -> None:
        threadpool_limits(1)
        self.sampler, self.seed = day_sampler(building), seed

    def simulate(self, numbers: range) -> tuple[range, Files]:
        days = simulate_days(self.sampler, self.seed, numbers)
        return numbers, {f"{DAYS_FOLDER}{numbers.start:05}.parquet": days.to_parquet()}


class RoomSolver:
    def __init__(self, building: Building, days: Days, settings: SimulationSettings) -> None:
        threadpool_limits(1)
        self.building, self.days, self.settings = building, days, settings
        self.drawn = solve_airflow(building.project, conditions(building))

    def solve(self, zone: Zone) -> tuple[Zone, Files]:
        settings = self.settings
        airflows = solve_airflows(
            self.building, zone, self.drawn, self.days, settings.airflows, settings.seed
        )
        return zone, {zone_file(zone, AIRFLOWS_FILE): pack_arrays(airflows.to_arrays())}


def solve_rooms(
    building: Building, days: Days, settings: SimulationSettings, zones: list[Zone], workers: Workers
) -> Generator[tuple[Zone, Files]]:
    """Each room's airflows, as they are finished."""
    workers.wait_for_room(1)
    actor_class, shared = ray.remote(num_cpus=1)(RoomSolver), ray.put(days.without_matrices())
    return map_on_actors(
        lambda: actor_class.remote(building, shared, settings),
        lambda actor, zone: actor.solve.remote(zone),
        sorted(zones, key=lambda zone: -zone.volume_m3),
        workers.wanted(),
    )


def sample_days(
    building: Building, seed: int, batches: list[range], workers: Workers
) -> Generator[tuple[range, Files]]:
    """Each batch's file, as it is finished."""
    workers.wait_for_room(1)
    actor_class = ray.remote(num_cpus=1)(DaySimulator)
    return map_on_actors(
        lambda: actor_class.remote(building, seed),
        lambda actor, numbers: actor.simulate.remote(numbers),
        batches,
        workers.wanted(),
    )


def simulate_zones(
    building: Building, plan: Plan, zones: list[Zone], workers: Workers
) -> Generator[tuple[Zone, Files]]:
    """Each zone's files, as they are finished."""
    calls = []
    by_size = sorted(zones, key=lambda zone: -zone.volume_m3 if zone.shape else 0)
    for first in range(0, len(zones), GROUP):
        group = tuple(by_size[first : first + GROUP])
        calls += [(group, [zone]) for zone in group if zone.shape]
        if mixed := [zone for zone in group if zone.shape is None]:
            calls.append((group, mixed))
    workers.wait_for_room(1)
    actor_class = ray.remote(num_cpus=1)(ZoneSimulator)
    results = map_on_actors(
        lambda: actor_class.remote(building, plan),
        lambda actor, call: actor.simulate.remote(*call),
        calls,
        workers.wanted(),
    )
    with closing(results):
        for finished in results:
            yield from finished
