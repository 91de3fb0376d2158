import io

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.interpolate import RegularGridInterpolator

from plumetrace.building.loading import load_building
from plumetrace.simulation.incident import Incident, concentrations
from plumetrace.simulation.lattice import Lattice
from plumetrace.simulation.plan import Timeline
from plumetrace.simulation.planning import make_plan
from plumetrace.simulation.responses import ZoneResponses
from plumetrace.simulation.simulator import Simulator
from plumetrace.simulation.training_sets import TrainingSet, make_training_sets
from plumetrace.store.codecs import pack_arrays, unpack_arrays


@pytest.fixture(scope="module")
def flat(flat_file):
    building = load_building(flat_file)
    return Simulator(building, make_plan(building), building.release_zones)


@pytest.fixture(scope="module")
def bedroom_sets(flat):
    return make_training_sets(
        flat.building, flat.plan, flat.responses(flat.building.zone("bedroom")), 40, 32, 0
    )


def test_the_lattice_interpolates_like_scipy():
    rng = np.random.default_rng(0)
    lattice, values = Lattice((2, 1, 7, 4), np.ones((6, 5), bool)), rng.random((6, 5, 3))
    x, y = lattice.centres_m[:, 0, 0], lattice.centres_m[0, :, 1]
    points = rng.uniform((2, 1), (7, 4), (50, 2, 2))
    expected = RegularGridInterpolator((x, y), values)(points.clip((x[0], y[0]), (x[-1], y[-1])))
    np.testing.assert_allclose(lattice.interpolate(values, points), expected)


def test_knots_carry_any_release_of_a_stirred_room():
    timeline, times = Timeline(step_s=2, steps=1500), np.linspace(0, 3000, 301)

    def step(age_s):
        return 1 - np.exp(-np.clip(age_s, 0, None) / 150)

    ours = timeline.release_weights(times, 47, 33) @ step(timeline.knots_s)
    np.testing.assert_allclose(ours, step(times - 47) - step(times - 80), rtol=0.01, atol=1e-5)


def test_training_rows_equal_coupled_runs(flat, bedroom_sets):
    building, zone = flat.building, flat.building.zone("bedroom")
    run = flat.run(zone, flat.network())
    for data in bedroom_sets.values():
        for point in (0, 17, 50):
            incident = Incident(zone, data.positions_m[point], 0.2, 0, 300)
            direct = concentrations(building, run, incident, np.array(building.sample_times_s))
            np.testing.assert_allclose(np.log1p(data.ppm[point]), np.log1p(direct), atol=0.004)


def test_held_out_points_are_not_training_points(bedroom_sets):
    data = bedroom_sets[2]
    assert (len(data.held_out), data.held_out.sum()) == (72, 32)
    assert len(np.unique(data.positions_m.reshape(72, -1), axis=0)) == 72
    assert (np.diff(data.positions_m[..., 0], axis=1) >= 0).all()


def test_sensors_upwind_are_left_out(flat):
    sets = make_training_sets(flat.building, flat.plan, flat.responses(flat.building.zone("study")), 8, 32, 0)
    assert sets[1].sensors == ("study", "study-wall")


def test_parquet_round_trip_and_schema(bedroom_sets):
    data = bedroom_sets[2]
    again = TrainingSet.from_parquet(data.to_parquet())
    assert (again.zone, again.sensors, again.times_s) == (data.zone, data.sensors, data.times_s)
    np.testing.assert_array_equal(again.positions_m, data.positions_m)
    np.testing.assert_array_equal(again.held_out, data.held_out)
    np.testing.assert_allclose(again.ppm, data.ppm, rtol=1e-6)
    names = pq.read_schema(io.BytesIO(data.to_parquet())).names
    assert names == ["point", "held_out", "x_m", "y_m", "sensor", "ppm"]


def test_stored_responses_are_small_and_keep_a_late_puff_in_every_channel(flat):
    zone = flat.building.zone("bedroom")
    responses = flat.responses(zone)
    stored = pack_arrays(responses.to_arrays(), compressed=True)
    step = ZoneResponses.from_arrays(zone, unpack_arrays(stored)).step
    assert len(stored) < responses.step.nbytes / 4
    highest = responses.step.max(axis=(0, 1, 2, 3, 5))[:, None]
    assert (abs(step - responses.step) <= 1e-3 * abs(responses.step) + 1e-5 * highest).all()
    # A release that has ended is the difference of two large levels.
    rises, kept = np.diff(responses.step), np.diff(step)
    assert (abs(kept - rises) <= 1e-3 * abs(rises) + 1e-6 * highest).all()
