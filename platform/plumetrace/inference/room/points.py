"""What a reading at a point in the source's room would show, with the room model's error."""

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Zone
from plumetrace.forward.sources import Sources
from plumetrace.simulation.airflows import AGES, NEAR_SPLIT, Airflows, pace_per_s, splits


def shares_at_points(zone: Zone, airflows: Airflows, draws: Sources, time_s: float, as_drawn: bool) -> Floats:
    """[point, draw]: the gas there over the room's average, for a steady release.

    Each draw takes a solve of its own, so the shares scatter as much as room models do. With
    `as_drawn`, only from those whose split is like the file's.
    """
    apart = np.linalg.norm(splits(airflows.changes_per_s) - splits(airflows.changes_per_s[0]), axis=1)
    offered = np.flatnonzero(apart < (2 * NEAR_SPLIT if as_drawn else np.inf))
    solves = np.random.default_rng(0).choice(offered, len(draws))
    since_s, gas = time_s - draws.start_s[:, None], np.full((1, 1), 1e-30)
    for source, at_m in enumerate(draws.positions_m(zone, draws.count.max()).swapaxes(0, 1)):
        shares = shares_of_mixed(zone, airflows, solves, at_m, since_s, draws.duration_s)
        gas = gas + (source < draws.count) * shares[..., 0].T
    return gas[len(gas) - len(airflows.points) :] / gas[0]


def shares_of_mixed(
    zone: Zone, airflows: Airflows, solves: Ints, sources_m: Floats, since_s: Floats, durations_s: Floats
) -> Floats:
    """[draw, output, time]: the gas over a well-mixed room's, `since_s` [draw, time] after the start."""
    changes, since_s = airflows.changes_per_s[solves], since_s.clip(min=1)[..., None]
    edges_s = np.r_[AGES[:-1], np.inf] / pace_per_s(changes)[:, None, None]
    ended_s = (since_s - durations_s[:, None, None]).clip(min=0)
    # [draw, time, age]: how much of a well-mixed room's gas is that old.
    through_per_s = changes[..., 0].sum(axis=1)[:, None, None] + 1e-9
    mixed = np.diff(-np.expm1(-through_per_s * (edges_s.clip(ended_s, since_s) - ended_s)))
    places = np.linalg.norm(sources_m[:, None] - airflows.places_m(zone), axis=-1).argmin(axis=-1)
    return np.exp(airflows.log_ratios[solves, places]) @ (mixed / mixed.sum(axis=-1, keepdims=True)).mT
