"""Making a velocity field divergence-free, by a direct solution of the pressure equation."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, splu

from plumetrace.arrays import Floats
from plumetrace.cfd.staggered import Staggered


def factorize(matrix: sparse.sparray) -> SuperLU:
    """LU of a diagonally dominant matrix with a symmetric pattern, which needs no pivoting."""
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


class Projection:
    """Every layer has the same floor plan, so vertical modes split the 3-D problem into cheap 2-D ones."""

    def __init__(self, mesh: Staggered) -> None:
        self._mesh = mesh
        grid = mesh.grid
        dx, dy, dz = (sparse.diags_array(np.diff(edges)) for edges in grid.edges_m)
        along_x, along_y, along_z = (_stiffness(grid.centres(axis)) for axis in range(3))
        rates, self._modes = linalg.eigh(along_z.toarray(), dz.toarray())  # [layer, mode]
        inside = np.flatnonzero(grid.inside)
        plan = (sparse.kron(along_x, dy) + sparse.kron(dx, along_y)).tocsr()[inside][:, inside]
        plan = plan - sparse.diags_array(plan.sum(axis=1))  # nothing crosses to the cells left out
        areas = sparse.diags_array(sparse.kron(dx, dy).diagonal()[inside])
        # Pressure has no level of its own: tie the uniform mode down in one column.
        anchor = sparse.coo_array(([1.0], ([0], [0])), shape=plan.shape)
        self._factors = factorize(sparse.block_diag([plan + anchor, *(plan + r * areas for r in rates[1:])]))
        self._gradient = mesh.free / mesh.spacings

    def apply(self, velocity: Floats) -> Floats:
        """Correct `velocity` [axis, cell] in place, and return the potential [cell] that did it."""
        mesh = self._mesh
        flow = velocity * mesh.areas
        gain = -flow.sum(axis=0)
        for axis, stride in enumerate(mesh.strides):
            gain[stride:] += flow[axis, :-stride]
        layers = len(self._modes)
        by_mode = self._modes.T @ gain[mesh.cells].reshape(-1, layers).T  # [mode, column]
        solved = self._factors.solve(by_mode.ravel()).reshape(layers, -1)
        solved[0] -= solved[0].mean()
        potential = np.zeros(mesh.size)
        potential[mesh.cells] = (solved.T @ self._modes.T).ravel()
        for axis, stride in enumerate(mesh.strides):
            rise = potential[stride:] - potential[:-stride]
            velocity[axis, :-stride] -= rise * self._gradient[axis, :-stride]
        return potential


def _stiffness(centres: Floats) -> sparse.sparray:
    count = len(centres)
    difference = sparse.csr_array(np.diff(np.eye(count), axis=0))
    return difference.T @ sparse.csr_array(np.diag(1 / np.diff(centres))) @ difference
