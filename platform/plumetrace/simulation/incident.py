"""The readings of one simulated release, straight from the coupled run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building, Zone
from plumetrace.errors import InputError
from plumetrace.simulation.planning import make_plan, timeline_for
from plumetrace.simulation.simulator import Simulator, ZoneRun
from plumetrace.simulation.units import ppm_per_g_s


@dataclass(frozen=True)
class Incident:
    zone: Zone
    positions_m: Floats  # [source, 2]; in a zone without a shape only their number counts
    rate_g_s: float  # Of each source.
    start_s: float
    duration_s: float


def describe_incident(
    building: Building,
    zone_id: str | int,
    at: list[tuple[float, float]],
    rate_g_s: float | None,
    start_s: float,
    duration_s: float | None,
) -> Incident:
    """Check a user's incident, and fill its gaps from the building's release."""
    zone, release = building.zone(zone_id), building.release
    rate_g_s = release.rate_g_s if rate_g_s is None else rate_g_s
    duration_s = release.duration_s if duration_s is None else duration_s
    if not 0 <= rate_g_s < math.inf:
        raise InputError(f"The rate must be 0 g/s or more, not {rate_g_s:g}.")
    if not duration_s > 0:
        raise InputError(f"The duration must be more than 0 s, not {duration_s:g}.")
    if not math.isfinite(start_s):
        raise InputError(f"The start must be a number of seconds, not {start_s:g}.")
    if zone.shape is None:
        if at:
            raise InputError(f"Zone {zone.id!r} has no shape, so a source in it has no position. Give none.")
        return Incident(zone, np.full((1, 2), 0.5), rate_g_s, start_s, duration_s)
    for x, y in at:
        if not zone.shape.contains(x, y):
            west, south, east, north = zone.shape.bounds
            raise InputError(
                f"{x:g},{y:g} is not in zone {zone.id!r}, which spans x {west:g} to {east:g} "
                f"and y {south:g} to {north:g} in the building's coordinates."
            )
    west, south, east, north = max(zone.shape.boxes, key=lambda box: (box[2] - box[0]) * (box[3] - box[1]))
    positions = np.array(at or [((west + east) / 2, (south + north) / 2)], float)
    return Incident(zone, positions, rate_g_s, start_s, duration_s)


def simulate_incident(
    building: Building, incident: Incident, times_s: Sequence[float], noise: float, seed: int | None
) -> tuple[Floats, list[str]]:
    """The readings in ppm, as [sensor, time], and warnings."""
    if not 0 <= noise <= 10:
        raise InputError(f"The noise is a standard deviation of log(1 + ppm), from 0 to 10, not {noise:g}.")
    if seed is not None and seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    plan = make_plan(building)
    if (longest_s := max(times_s) - incident.start_s) > plan.timeline.horizon_s:
        plan = plan.model_copy(update={"timeline": timeline_for(longest_s)})
    simulator = Simulator(building, plan, [incident.zone])
    run = simulator.run(incident.zone, simulator.network())
    ppm = add_noise(
        concentrations(building, run, incident, np.array(times_s)), noise, np.random.default_rng(seed)
    )
    return ppm, [] if run.converged else [f"The airflow in {incident.zone.id!r} did not converge."]


def concentrations(building: Building, run: ZoneRun, incident: Incident, times_s: Floats) -> Floats:
    """[sensor, time]: the ppm of released gas at each sensor."""
    numbers = {zone.id: zone.number for zone in building.zones}
    points = [tuple(point) for point in run.points]
    channels = [
        run.first_point_channel + points.index(sensor.at)
        if sensor.zone == incident.zone.id and sensor.at in points
        else numbers[sensor.zone] - 1
        for sensor in building.sensors
    ]
    pulse = run.lattice.interpolate(run.coupled.in_room, incident.positions_m).sum(axis=0)
    coupled = replace(run.coupled, in_room=pulse[None, None])
    since_s = times_s - incident.start_s
    step = coupled.step_response(np.concatenate([since_s, since_s - incident.duration_s]), channels)[0, 0]
    switched_on, switched_off = np.split(step, 2, axis=1)
    return (incident.rate_g_s * ppm_per_g_s(building.release) * (switched_on - switched_off)).clip(min=0)


def add_noise(ppm: Floats, noise: float | Floats, rng: np.random.Generator) -> Floats:
    """Gaussian noise on log(1 + ppm), so readings near zero can be slightly negative."""
    return np.expm1(np.log1p(ppm) + noise * rng.standard_normal(ppm.shape))
