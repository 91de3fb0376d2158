import numpy as np
import pytest

from plumetrace.cfd.grid import Grid
from plumetrace.cfd.staggered import Staggered
from plumetrace.cfd.steady import TOLERANCE, Problem, solve_steady


def slice_mesh(x, z):
    return Staggered(Grid((x, np.array([0.0, 1.0]), z), np.ones((len(x) - 1, 1), dtype=bool)))


def clustered(cells):
    even = np.linspace(0, 1, cells + 1)
    return even - 0.08 * np.sin(2 * np.pi * even)


def solve_laminar(mesh, boundary, viscosity):
    boundary = boundary.reshape(3, -1)
    solution = solve_steady(Problem(mesh, boundary, np.zeros_like(boundary), viscosity, turbulent=False))
    assert solution.residual <= TOLERANCE
    return solution


@pytest.mark.parametrize(
    ("column", "reynolds", "cells", "allowed"), [(1, 100, 32, 0.02), (2, 1000, 64, 0.03)]
)
def test_lid_driven_cavity_matches_ghia(shared, column, reynolds, cells, allowed):
    mesh = slice_mesh(clustered(cells), clustered(cells))
    lid = np.zeros((3, *mesh.shape))
    lid[0, :, :, -1] = 1
    centre_line = mesh.faces(solve_laminar(mesh, lid, 1 / reynolds).velocity, 0)[cells // 2, 0]
    table = np.loadtxt(shared / "validation/ghia-cavity.csv", delimiter=",", skiprows=1)[1:-1]
    assert abs(np.interp(table[:, 0], mesh.grid.z_m, centre_line) - table[:, column]).max() < allowed


def poiseuille_errors(layers):
    mesh = slice_mesh(np.linspace(0, 8, 41), clustered(layers))
    ends = np.zeros((3, mesh.size))
    mesh.faces(ends, 0)[[0, -1]] = 1
    solution = solve_laminar(mesh, ends, 0.1)
    z = mesh.grid.z_m
    pressure = solution.pressure.reshape(mesh.shape)[:, 1, layers // 2]
    profile_error = abs(mesh.faces(solution.velocity, 0)[24, 0] - 6 * z * (1 - z)).max()
    return profile_error, abs((pressure[22] - pressure[27]) / (12 * 0.1) - 1)


def test_channel_flow_tends_to_poiseuille_at_second_order():
    coarse, fine = np.array(poiseuille_errors(10)), np.array(poiseuille_errors(20))
    assert (fine < 0.01).all()
    assert (coarse / fine > 3).all()
