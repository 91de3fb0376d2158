"""The zones in which a release would go unseen."""

import math

import numpy as np

from plumetrace.arrays import Bools, Floats
from plumetrace.building.model import Building, Sensor
from plumetrace.contam.engine import Injection, run_transport
from plumetrace.simulation.planning import conditions
from plumetrace.simulation.units import ppm_per_g_s

# A sensor sees gas that raises it by this many times its noise.
SEEN_NOISES = 4
COARSE_STEPS = 12


def is_seen(sensors: list[Sensor], gas_ppm: Floats) -> Bools:
    """Of the same shape as `gas_ppm`, which is [..., sensor]."""
    background = np.array([sensor.background_ppm for sensor in sensors])
    noise = np.array([sensor.noise for sensor in sensors])
    limit = np.array([sensor.detection_limit_ppm or 0 for sensor in sensors])
    return (np.log1p(gas_ppm / (1 + background)) > SEEN_NOISES * noise) & (background + gas_ppm > limit)


def unseen_zones(building: Building, horizon_s: float) -> list[str]:
    """A quick estimate for the building's own release, with every room well mixed."""
    release, zones = building.release, building.release_zones
    numbers = {zone.id: zone.number for zone in building.zones}
    scale = ppm_per_g_s(release) * 1e3

    def seen_in_own_room(zone_id: str, volume_m3: float) -> bool:
        own = [sensor for sensor in building.sensors if sensor.zone == zone_id]
        # Were a tenth of the gas still in the room.
        tenth = 0.1 * 1e-3 * release.rate_g_s * release.duration_s / (1.2 * volume_m3)
        return bool(is_seen(own, np.full(len(own), tenth * scale)).any())

    doubtful = [zone for zone in zones if not seen_in_own_room(zone.id, zone.volume_m3)]
    if not doubtful:
        return []
    step_s = min(math.ceil(horizon_s / COARSE_STEPS), 3600)
    steps = math.ceil(release.duration_s / step_s)
    kg_per_step = 1e-3 * release.rate_g_s * release.duration_s / steps
    injections = [Injection(zone.number, kg_per_step, steps) for zone in doubtful]
    transport = run_transport(
        building.project, conditions(building), injections, step_s, range(1, COARSE_STEPS + 1)
    )
    peaks = transport.mass_fraction.max(axis=-1)[:, [numbers[sensor.zone] - 1 for sensor in building.sensors]]
    seen = is_seen(list(building.sensors), peaks * scale).any(axis=1)
    return [zone.id for zone, visible in zip(doubtful, np.ravel(seen), strict=True) if not visible]


def unseen_warnings(zone_ids: list[str]) -> list[str]:
    return [f"A release would go unseen by every sensor in: {', '.join(zone_ids)}."] if zone_ids else []
