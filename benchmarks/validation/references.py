"""The flow solver against the Annex 20 room's measurements and the lid-driven cavity's reference solution."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from benchmarks.pages import table
from benchmarks.validation.pictures import OURS, THEIRS, new_figure, picture
from plumetrace.arrays import Floats
from plumetrace.cfd.flow import solve_flow
from plumetrace.cfd.grid import Grid, make_grid
from plumetrace.cfd.room import Room, Vent
from plumetrace.cfd.staggered import Staggered
from plumetrace.cfd.steady import TOLERANCE, Problem, solve_steady

FILES = ("annex20.csv", "ghia-cavity.csv")
HEIGHT_M, INLET_M_S = 3.0, 0.455
SUPPLY_M3_S = INLET_M_S * 0.168 * 3
ANNEX_20 = Room(
    ((0, 0, 9, 3),),
    HEIGHT_M,
    (Vent((0, 1.5, 2.916), (0, 3, 0.168), SUPPLY_M3_S), Vent((9, 1.5, 0.24), (0, 3, 0.48), -SUPPLY_M3_S)),
)
CAVITY_CELLS = 64


def references(folder: Path) -> dict[str, str]:
    annex, cavity = (np.loadtxt(folder / name, delimiter=",", skiprows=1) for name in FILES)
    return _annex_20(annex) | _cavity(cavity)


def _annex_20(measured: Floats) -> dict[str, str]:
    """`measured` has rows of x / H, depth below the ceiling / H, and u / u0."""
    grids = {"Fitted": _fitted(1), "Fitted, twice as fine": _fitted(2), "The default": make_grid(ANNEX_20)}
    figure, rows = new_figure(8, 3.8), []
    panels = dict(zip((1, 2), figure.subplots(1, 2, sharey=True), strict=True))
    for (name, grid), line in zip(grids.items(), ("-", ":", "--"), strict=True):
        flow, errors = solve_flow(ANNEX_20, grid), []
        if not flow.converged or flow.gust_factor != 1:
            raise RuntimeError(f"The Annex 20 room did not settle on the grid {name!r}.")
        middle = flow.face_velocities(0)[:, grid.shape[1] // 2] / INLET_M_S  # [x, z]
        for station, axes in panels.items():
            speeds = [np.interp(station * HEIGHT_M, grid.edges_m[0], layer) for layer in middle.T]
            _, depth, expected = measured[measured[:, 0] == station].T
            error = np.interp(1 - depth, grid.z_m / HEIGHT_M, speeds) - expected
            errors.append(f"{np.sqrt(np.mean(error**2)):.3f}")
            axes.plot(speeds, grid.z_m / HEIGHT_M, line, color=OURS, label=name)
        rows.append([name, " × ".join(map(str, grid.shape)), *errors])
    for station, axes in panels.items():
        _, depth, expected = measured[measured[:, 0] == station].T
        _mark(axes, expected, 1 - depth, "Measured", f"x = {station} H")
    panels[1].legend(frameon=False, fontsize=9)
    return {
        "annex_errors": table(["Grid", "Cells", "RMS error, x = H", "RMS error, x = 2 H"], rows),
        "annex_profiles": picture(figure, "annex20", "Computed and measured speeds in the Annex 20 room"),
    }


def _cavity(reference: Floats) -> dict[str, str]:
    """`reference` has rows of the height, and u at Re 100 and 1000."""
    even = np.linspace(0, 1, CAVITY_CELLS + 1)
    edges = even - 0.08 * np.sin(2 * np.pi * even)
    mesh = Staggered(_slice(edges, edges))
    lid = np.zeros((3, *mesh.shape))
    lid[0, :, :, -1] = 1
    figure, rows, heights = new_figure(8, 3.4), [], np.r_[0, mesh.grid.z_m, 1]
    panels = figure.subplots(1, 2, sharey=True)
    for axes, reynolds, expected in zip(panels, (100, 1000), reference.T[1:], strict=True):
        problem = Problem(mesh, lid.reshape(3, -1), np.zeros((3, mesh.size)), 1 / reynolds, turbulent=False)
        solution = solve_steady(problem)
        if solution.residual > TOLERANCE:
            raise RuntimeError(f"The cavity did not settle at Re {reynolds}.")
        speeds = np.r_[0, mesh.faces(solution.velocity, 0)[CAVITY_CELLS // 2, 0], 1]
        error = np.interp(reference[:, 0], heights, speeds) - expected
        rows.append([str(reynolds), f"{abs(error).max():.3f}"])
        axes.plot(speeds, heights, color=OURS, label="Plumetrace")
        _mark(axes, expected, reference[:, 0], "Ghia et al.", f"Re {reynolds}")
    panels[0].legend(frameon=False, fontsize=9)
    return {
        "cavity_cells": f"{CAVITY_CELLS} × {CAVITY_CELLS}",
        "cavity_errors": table(["Re", "Largest error in u/u0"], rows),
        "cavity_profiles": picture(figure, "cavity", "Speeds on the cavity's vertical centre line"),
    }


def _fitted(fineness: int) -> Grid:
    """With cell edges on those of the slots, and thin layers in the jet."""
    layers = np.linspace(0, 33, 33 * fineness + 1)
    z = np.interp(layers, [0, 6, 22, 29, 33], [0, 0.48, 2.4, 2.832, HEIGHT_M])
    return _slice(np.linspace(0, 9, 60 * fineness + 1), z)


def _slice(x: Floats, z: Floats) -> Grid:
    return Grid((x, np.array([0.0, 3.0]), z), np.ones((len(x) - 1, 1), bool))


def _mark(axes: Axes, speeds: Floats, heights: Floats, label: str, title: str) -> None:
    axes.plot(speeds, heights, "o", color=THEIRS, markersize=4, label=label)
    axes.set(title=title, xlabel="u / u0", ylabel="z / H", ylim=(0, 1))
    axes.label_outer()
