"""Where the gas goes: posterior draws pushed through the simulator's stored responses."""

from collections.abc import Callable

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.building.model import Building, Zone
from plumetrace.inference.sampler.layout import (
    COUNT,
    DIRECTION,
    LOG_DURATION,
    LOG_RATE,
    MAX_SOURCES,
    POSITIONS,
    SPEED,
    START,
    ZONE,
)
from plumetrace.simulation.plan import Plan
from plumetrace.simulation.responses import ZoneResponses
from plumetrace.simulation.units import ppm_per_g_s


def evenly(draws: Floats, most: int) -> Floats:
    """At most this many of the draws, from all through the chains."""
    return draws[np.linspace(0, len(draws) - 1, min(most, len(draws))).astype(int)]


def channel_ppm(
    building: Building, plan: Plan, responses: ZoneResponses, draws: Floats, times_s: Floats
) -> Floats:
    """[draw, channel, time]: released gas at the zone's channels, for draws with sources in that zone."""
    lattice, winds = responses.lattice, plan.winds
    fractions = draws[:, POSITIONS : POSITIONS + 2 * MAX_SOURCES].reshape(len(draws), MAX_SOURCES, 2)
    present = np.arange(MAX_SOURCES) < draws[:, COUNT, None]
    shares = winds.weights(draws[:, SPEED], draws[:, DIRECTION])
    step = np.zeros((len(draws), *responses.step.shape[-2:]))
    for speed, direction in np.argwhere(shares.any(axis=0)):
        used, source = np.nonzero(present & (shares[:, speed, direction, None] > 0))
        single = lattice.interpolate(
            responses.step[speed, direction], lattice.to_metres(fractions[used, source])
        )
        np.add.at(step, used, shares[used, speed, direction, None, None] * single)
    pace = winds.pace(draws[:, SPEED])[:, None]
    ages_s = (times_s - draws[:, START, None]) * pace
    on, off = (
        plan.timeline.step_weights((ages_s - shift).ravel())
        for shift in (0, np.exp(draws[:, LOG_DURATION, None]) * pace)
    )
    scale = ppm_per_g_s(building.release) * np.exp(draws[:, LOG_RATE, None]) / pace
    return (scale[:, None] * (step @ (on - off).reshape(*ages_s.shape, -1).mT)).clip(min=0)


def zone_ppm(
    building: Building, plan: Plan, responses: Callable[[Zone], ZoneResponses], draws: Floats, times_s: Floats
) -> Floats:
    """[draw, zone, time]: released gas in each of the building's zones."""
    position = {zone.number: index for index, zone in enumerate(building.zones)}
    ppm = np.zeros((len(draws), len(position), len(times_s)))
    for source_zone in np.unique(draws[:, ZONE]).astype(int):
        stored, own = (
            responses(building.release_zones[source_zone]),
            np.flatnonzero(draws[:, ZONE] == source_zone),
        )
        reached = np.array([position[number] for number in stored.reached])
        ppm[np.ix_(own, reached)] = channel_ppm(building, plan, stored, draws[own], times_s)[
            :, : len(reached)
        ]
    return ppm
