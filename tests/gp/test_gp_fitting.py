import io
import subprocess
import sys

import numpy as np
import pytest

from plumetrace.errors import StoreError
from plumetrace.gp.fitting import _value_and_gradient, fit
from plumetrace.gp.optimizers import adam, lbfgs
from plumetrace.gp.predictor import Dmgp
from plumetrace.gp.settings import NOISY, PAPER, DmgpSettings

SMALL = DmgpSettings(inducing=25, hidden_inducing=12, steps=80)


def changed(settings, **changes):
    return DmgpSettings(**settings.model_dump() | changes)


def fronts(seed, count, emulators=2):
    """A curved front that sharpens over four times, in a room far from the origin."""
    unit = np.random.default_rng(seed).random((emulators, count, 2))
    across = unit[..., :1] - 0.5 + 0.15 * np.sin(4 * unit[..., 1:] + np.arange(emulators)[:, None, None])
    return unit * [8, 3] + [100, -40], 3 + np.arange(1, 5) / 2 * np.tanh(across * np.arange(5, 9))


def held_out_error(model):
    inputs, outputs = fronts(1, 200)
    return np.sqrt(np.mean((model.mean(inputs) - outputs) ** 2))


@pytest.fixture(scope="module")
def fitted():
    return fit(*fronts(0, 120), SMALL)


def test_depth_beats_one_layer_on_a_sharp_front(fitted):
    shallow = fit(*fronts(0, 120), changed(SMALL, layers=1))
    assert held_out_error(fitted.model) < min(0.01, held_out_error(shallow.model) / 2)


def test_moments_cover_held_out_points(fitted):
    inputs, outputs = fronts(1, 200)
    mean, covariance = fitted.model.moments(inputs)
    assert np.linalg.eigvalsh(covariance).min() > 0
    deviation = np.sqrt(np.diagonal(covariance, axis1=2, axis2=3))
    assert np.mean(np.abs(outputs - mean) < 1.645 * deviation) > 0.8
    assert np.median(deviation) < 0.03


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        (changed(SMALL, output_covariance="kernel", hidden_width=1), 0.05),
        (changed(SMALL, output_covariance="independent"), 0.05),
        (changed(SMALL, layers=3, hidden_width=3), 0.05),
        (changed(PAPER, steps=150), 0.1),
        (changed(PAPER, steps=150, layers=1, samples=1, output_covariance="independent"), 0.15),
    ],
)
def test_each_kind_of_model_learns(settings, error):
    untrained, trained = (fit(*fronts(0, 120), each) for each in (changed(settings, steps=1), settings))
    assert held_out_error(trained.model) < min(error, held_out_error(untrained.model))
    assert np.all(trained.bound > untrained.bound)
    assert np.all(trained.history[:, -1] > trained.history[:, 0])


def test_parameter_count():
    # Per layer: Z, lengthscales, linear, bias, A, W, S and Σ.
    hidden, last = 24 + 2 + 8 + 4 + 48 + 4 + 78 + 10, 100 + 4 + 16 + 4 + 100 + 4 + 325 + 10
    assert fit(*fronts(0, 30), changed(SMALL, steps=1)).parameter_count == hidden + last


# Adam's draws are in single precision.
@pytest.mark.parametrize(
    ("settings", "rounding"), [(changed(SMALL, steps=12), 1e-5), (changed(PAPER, steps=12), 5e-3)]
)
def test_a_batch_equals_separate_fits_and_repeats_itself(settings, rounding):
    inputs, outputs = fronts(0, 60)
    batch, again = fit(inputs, outputs, settings), fit(inputs, outputs, settings)
    np.testing.assert_array_equal(batch.model.mean(inputs), again.model.mean(inputs))
    alone = [fit(inputs[[index]], outputs[[index]], settings) for index in range(2)]
    joined = Dmgp.concatenate([each.model for each in alone])
    for ours, theirs in zip(joined.moments(inputs, 3), batch.model.moments(inputs, 3), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=rounding)
    np.testing.assert_allclose([each.bound[0] for each in alone], batch.bound, rtol=10 * rounding)


def test_units_change_only_the_units():
    (inputs, outputs), settings = fronts(0, 60), changed(SMALL, steps=5)
    plain, scaled = fit(inputs, outputs, settings), fit(inputs * [1e3, 1e-2], 50 * outputs - 7, settings)
    mean, covariance = plain.model.moments(inputs, 3)
    scaled_mean, scaled_covariance = scaled.model.moments(inputs * [1e3, 1e-2], 3)
    np.testing.assert_allclose((scaled_mean + 7) / 50, mean, atol=1e-5)
    np.testing.assert_allclose(scaled_covariance / 50**2, covariance, atol=1e-6)
    np.testing.assert_allclose(scaled.bound + outputs[0].size * np.log(50), plain.bound, atol=0.01)
    np.testing.assert_allclose(scaled.history + outputs[0].size * np.log(50), plain.history, atol=0.01)


def test_other_batch_sizes_reuse_the_trace_and_report_progress(fitted):
    traces, fractions = _value_and_gradient.cache_info().misses, []
    result = fit(*fronts(0, 3000, emulators=7), changed(SMALL, steps=2), on_progress=fractions.append)
    assert _value_and_gradient.cache_info().misses == traces
    assert len(result.model) == len(result.bound) == 7
    assert fractions == sorted(set(fractions))
    assert fractions[-1] == 1


@pytest.mark.parametrize("settings", [SMALL, NOISY, changed(PAPER, steps=20)])
@pytest.mark.parametrize("count", [1, 5, 40])
def test_degenerate_data_stays_finite(settings, count):
    inputs, outputs = fronts(0, count, emulators=6)
    outputs[0] = 0
    inputs[1, :, 0] = 0.1
    inputs[2] = 3
    outputs[3, :, :2] = 0
    outputs[4, 0] = 1e9
    result = fit(inputs, outputs, settings)
    mean, covariance = result.model.moments(inputs + 0.01, 3)
    assert all(np.isfinite(part).all() for part in (result.bound, mean, covariance))
    assert np.abs(mean[0]).max() < 1e-9
    moved = inputs + np.array([5, 0])
    np.testing.assert_allclose(result.model.mean(moved)[1], result.model.mean(inputs)[1], atol=1e-9)


def test_noise_shared_by_the_outputs_is_not_taken_for_signal():
    random, shape = np.random.default_rng(0), np.linspace(0.5, 1, 4)
    outputs = random.standard_normal((3, 250, 1)) * shape + 0.02 * random.standard_normal((3, 250, 4))
    mean, covariance = fit(random.random((3, 250, 2)), outputs, NOISY).model.moments(random.random((99, 2)))
    assert np.sqrt(np.mean(mean**2)) < 0.15
    np.testing.assert_allclose(covariance.mean(axis=(0, 1)), np.outer(shape, shape), rtol=0.2)


def test_layers_hold_the_documented_formula(fitted):
    values = inputs = fronts(1, 9)[0]
    for layer in fitted.model.layers:
        offsets = (values[:, :, None] - layer.inducing[:, None]) * layer.inverse_lengthscales[:, None, None]
        values = (
            values @ layer.linear + layer.bias[:, None] + np.exp(-0.5 * (offsets**2).sum(-1)) @ layer.weights
        )
    np.testing.assert_allclose(fitted.model.mean(inputs), values, atol=1e-8)


def test_arrays_round_trip(fitted):
    file, inputs = io.BytesIO(), fronts(1, 9)[0][0]
    np.savez(file, **fitted.model.to_arrays())
    file.seek(0)
    arrays = dict(np.load(file, allow_pickle=False))
    swapped = Dmgp.from_arrays(arrays).take([1, 0])
    for ours, theirs in zip(swapped.moments(inputs), fitted.model.moments(inputs), strict=True):
        np.testing.assert_allclose(ours[::-1], theirs, atol=1e-9)
    assert swapped.take([]).mean(inputs).shape == (0, 9, 4)
    with pytest.raises(StoreError, match="format 99"):
        Dmgp.from_arrays(arrays | {"format_version": np.array(99)})
    del arrays["layer1_bias"]
    with pytest.raises(StoreError, match="layer1_bias"):
        Dmgp.from_arrays(arrays)


def test_bad_arguments_are_refused(fitted):
    inputs, outputs = fronts(0, 10)
    with pytest.raises(ValueError, match="must be"):
        fit(inputs, outputs[:, 1:], SMALL)
    with pytest.raises(ValueError, match="must be"):
        fitted.model.mean(outputs)
    outputs[1, 2, 3] = np.nan
    with pytest.raises(ValueError, match=r"outputs are not finite at \[1, 2, 3\]"):
        fit(inputs, outputs, SMALL)
    with pytest.raises(ValueError, match="correlated_noise needs"):
        changed(NOISY, output_covariance="kernel")


@pytest.mark.parametrize(
    "maximize", [lambda *args: lbfgs(*args, 150), lambda *args: adam(*args, 12_000, 0.02)]
)
def test_optimizers_climb_rosenbrock_beside_a_row_of_nan(maximize):
    def objective(vector, _step):
        x, y = vector.T
        value = -((1 - x) ** 2) - 100 * (y - x**2) ** 2
        gradient = np.stack([2 * (1 - x) + 400 * x * (y - x**2), -200 * (y - x**2)], axis=1)
        value[0] = gradient[0] = np.nan
        return value, gradient

    best = maximize(objective, np.array([[0.0, 0.0], [-1.2, 1.0], [2.0, -1.0]]))
    np.testing.assert_allclose(best, [[0, 0], [1, 1], [1, 1]], atol=0.02)


def test_prediction_needs_no_tensorflow():
    code = (
        "import sys, plumetrace.gp.predictor, plumetrace.gp.settings; sys.exit('tensorflow' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
