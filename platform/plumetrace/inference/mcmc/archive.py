"""Builds the archive from which chains propose jumps and difference moves."""

from collections.abc import Mapping

import numpy as np

from plumetrace.forward.sources import MAX_SOURCES
from plumetrace.inference.mcmc.exploration import Populations
from plumetrace.inference.mcmc.ridges import AXES, pixel_gas
from plumetrace.inference.mcmc.state import (
    LOG_ERROR,
    PARAMETERS,
    PIXELS,
    POSITIONS,
    Archive,
    Problem,
)
from plumetrace.inference.modes import density_map

MEMBERS = 96
BLUR_PIXELS, ANYWHERE_SHARE = 0.7, 0.05


def build_archive(
    problem: Problem,
    populations: Populations,
    chances: Mapping[tuple[int, int], float],
    rng: np.random.Generator,
    earlier: Archive | None = None,
) -> Archive:
    """`chances` says, up to a factor, how often a jump should aim at each model.

    An `earlier` archive of the same models saves work.
    """
    models, size = len(populations), PARAMETERS - POSITIONS
    chance = np.array([chances[model] for model in populations])
    chance /= chance.sum()
    # With the release or the wind free as well, a source can seldom move far by itself.
    pixels = PIXELS if set(problem.prior.free) <= {LOG_ERROR} else 0
    archive = Archive(
        model=np.full((len(problem.tables.offset), MAX_SOURCES), -1),
        members=np.stack(
            [states[np.resize(rng.permutation(len(states)), MEMBERS)] for states in populations.values()]
        ),
        cumulative=chance.cumsum(),
        log_chance=np.log(chance),
        dimensions=np.zeros(models, int),
        active=np.zeros((models, size), int),
        mean=np.zeros((models, size)),
        colour=np.zeros((models, size, size)),
        whiten=np.zeros((models, size, size)),
        white=np.zeros((models, size, MEMBERS)),
        log_volume=np.zeros(models),
        place_cumulative=np.zeros((models, pixels**2)),
        log_place=np.zeros((models, pixels, pixels)),
        pixel_gas=earlier.pixel_gas if earlier else np.zeros((models, AXES, pixels**2), np.float32),
    )
    for index, ((zone, count), states) in enumerate(populations.items()):
        archive.model[zone, count - 1] = index
        positions = POSITIONS + np.arange(2 * count * problem.tables.shaped[zone])
        active = np.concatenate([positions, problem.prior.free])
        used = archive.dimensions[index] = len(active)
        mean = states[:, active].mean(axis=0)
        centred = states[:, active] - mean
        covariance = centred.T @ centred / len(states)
        # A population can collapse, and a jump must still have somewhere to land.
        covariance += np.diag(1e-4 * covariance.diagonal() + (1e-4 * problem.prior.reach[active]) ** 2)
        colour = np.linalg.cholesky(covariance)
        whiten = np.linalg.inv(colour)
        archive.active[index, :used], archive.mean[index, :used] = active, mean
        archive.colour[index, :used, :used], archive.whiten[index, :used, :used] = colour, whiten
        archive.white[index, :used] = whiten @ (archive.members[index][:, active] - mean).T
        archive.log_volume[index] = np.log(colour.diagonal()).sum()
        if pixels and len(positions):
            places = states[:, positions].reshape(-1, 2)
            seen = density_map(places, (0, 0, 1, 1), BLUR_PIXELS / PIXELS, (PIXELS, PIXELS))
            shares = (1 - ANYWHERE_SHARE) * seen + ANYWHERE_SHARE / PIXELS**2
            archive.place_cumulative[index], archive.log_place[index] = shares.cumsum(), np.log(shares)
            if count > 1 and not earlier:
                archive.pixel_gas[index] = pixel_gas(problem, states)
    return archive
