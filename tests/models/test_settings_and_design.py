import numpy as np
import pytest

from plumetrace.models.grid_fitting import fit_grid
from plumetrace.models.settings import load_settings
from plumetrace.simulation.design import cell_positions
from plumetrace.simulation.lattice import Lattice
from plumetrace.simulation.training_sets import make_training_sets

ROOM = Lattice((0, 0, 10, 10), np.ones((10, 10), bool))


def test_one_source_is_designed_on_every_cell_that_interpolation_reads():
    inside = ROOM.inside.copy()
    inside[5:, 5:] = False
    design = cell_positions(
        Lattice(ROOM.bounds, inside), np.zeros((10, 10, 1)), 1000, np.random.default_rng(0)
    )
    centres = {(x + 0.5, y + 0.5) for x in range(10) for y in range(10) if x < 6 or y < 6}
    assert sorted(map(tuple, design[:, 0])) == sorted(centres)


def test_a_design_of_fewer_points_than_cells_keeps_the_sharp_spot():
    values = np.zeros((10, 10, 2))
    values[7, 2, 1] = 1
    design = set(map(tuple, cell_positions(ROOM, values, 12, np.random.default_rng(0))[:, 0]))
    assert len(design) == 12
    assert design > {(7.5, 2.5), (6.5, 2.5), (8.5, 2.5), (7.5, 1.5), (7.5, 3.5)}


def test_a_settings_file_chooses_the_model(flat_version, tmp_path):
    path = tmp_path / "settings.yaml"
    path.write_text(
        "preset: paper\n"
        "grid:\n"
        "  one_source: {layers: 3, inducing: 7, output_covariance: kernel, samples: 1, steps: 3}\n"
        "  several_sources: {layers: 1, output_covariance: independent, steps: 3}\n"
    )
    building, settings = flat_version.building, load_settings(path)
    responses = flat_version.responses(building.zone("study"))
    sets = make_training_sets(building, flat_version.plan, responses, 40, 32, seed=0)
    emulators, scores = fit_grid(building, responses.lattice, sets, settings.grid, seed=0)
    one, several = (emulators.by_count[count].layers for count in (1, 2))
    assert [layer.inducing.shape[1] for layer in one] == [7, 7, 7]
    covariance = one[-1].output_factor[0] @ one[-1].output_factor[0].T
    assert covariance[1:, 1:] == pytest.approx(covariance[:-1, :-1]), "a kernel depends only on the lag"
    assert [layer.variance_reduction.shape[1:] for layer in several] == [(6, 20, 20)]
    assert [row["sources"] for row in scores] == [1, 2]
    trained_on, held_out = (
        sets[1].positions_m[chosen, 0] for chosen in (~sets[1].held_out, sets[1].held_out)
    )
    assert not set(map(tuple, trained_on)) & set(map(tuple, held_out))
