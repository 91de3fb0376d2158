"""Design points: the source positions that emulators are trained and scored on."""

import numpy as np
from scipy.ndimage import binary_dilation, laplace

from plumetrace.arrays import Floats
from plumetrace.simulation.lattice import Lattice


def cell_positions(lattice: Lattice, values: Floats, points: int, rng: np.random.Generator) -> Floats:
    """[point, 1, 2]: the cells' centres, between which one source's response is interpolated.

    Of more than `points`, half are those where `values` [x, y, ...] bend most, and half are random.
    """
    # A cell just beyond a wall is read for sources beside that wall.
    needed = binary_dilation(lattice.inside, np.ones((3, 3), bool))
    bends = np.square(laplace(values, axes=(0, 1))).reshape(*needed.shape, -1).sum(axis=-1)
    ranked = np.argsort(-bends[needed], kind="stable")
    rng.shuffle(ranked[points // 2 :])
    return lattice.centres_m[needed][np.sort(ranked[:points]), None]


def sobol_positions(lattice: Lattice, sources: int, points: int, rng: np.random.Generator) -> Floats:
    """[point, source, 2]: a Sobol design, crowded towards the walls, where responses change fastest."""
    from scipy.stats import qmc  # It takes most of a second, and few of this module's users need it.

    needed = 4 * points / lattice.inside.mean() ** sources
    fractions = qmc.Sobol(2 * sources, rng=rng).random_base2(int(np.ceil(np.log2(needed))))
    positions = lattice.to_metres((1 - np.cos(np.pi * fractions.reshape(-1, sources, 2))) / 2)
    return in_order(lattice, positions[lattice.contains(positions).all(axis=1)][:points])


def random_positions(lattice: Lattice, sources: int, points: int, rng: np.random.Generator) -> Floats:
    """[point, source, 2]: independent draws from the prior."""
    cells = np.argwhere(lattice.inside)
    chosen = cells[rng.integers(len(cells), size=(points, sources))]
    return in_order(lattice, lattice.to_metres((chosen + rng.random(chosen.shape)) / lattice.inside.shape))


def in_order(lattice: Lattice, positions_m: Floats) -> Floats:
    """Sources are exchangeable, so each set is sorted along the room's longer side."""
    order = np.argsort(positions_m[..., lattice.long_axis], axis=-1)
    return np.take_along_axis(positions_m, order[..., None], axis=-2)
