"""The layer and its bounds against dense computations on vec(U), which stacks U's columns."""

import numpy as np
import pytest
import tensorflow as tf
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from plumetrace.gp.bound import sample_bound
from plumetrace.gp.collapsed import collapsed_bound, with_optimal_posterior
from plumetrace.gp.hidden import with_hidden_variances
from plumetrace.gp.kernels import JITTER
from plumetrace.gp.layers import Layer
from plumetrace.gp.predictor import Dmgp
from plumetrace.gp.scaling import export_layer

both_kinds = pytest.mark.parametrize("independent", [False, True])


def points(seed, count, width):
    return tf.constant(np.random.default_rng(seed).uniform(-2, 2, (2, count, width)))


def layer_mean(layer, inputs):
    return marginals(layer, inputs)[0]


def marginals(layer, inputs):
    """With points before coordinates."""
    return [tf.linalg.matrix_transpose(part) for part in layer.marginals(tf.linalg.matrix_transpose(inputs))]


class Dense:
    """The second emulator of a layer, unwhitened."""

    def __init__(self, layer):
        self.layer = one = Layer(*(value.numpy()[1] for value in layer))
        self.sigma = one.output_factor @ one.output_factor.T
        self.gram = self.kernel(one.inducing, one.inducing) + JITTER * np.eye(len(one.inducing))
        root = np.linalg.cholesky(self.gram)
        self.prior = np.kron(self.sigma, self.gram)
        self.shift = (root @ one.q_mean @ one.output_factor.T).T.ravel()
        s = [root @ factor @ factor.T @ root.T for factor in one.q_factor]
        if len(s) == 1:
            self.posterior = np.kron(self.sigma, s[0])
        else:
            self.posterior = block_diag(*(self.sigma[p, p] * s[p] for p in range(len(s))))

    def kernel(self, left, right):
        stretch = self.layer.inverse_lengthscales
        return np.exp(-0.5 * cdist(left * stretch, right * stretch, "sqeuclidean"))

    def prior_mean(self, inputs):
        return inputs @ self.layer.linear + self.layer.bias

    def marginal(self, point):
        cross = np.kron(self.sigma, self.kernel(point[None], self.layer.inducing))
        gain = cross @ np.linalg.inv(self.prior)
        covariance = self.sigma - gain @ cross.T + gain @ self.posterior @ gain.T
        return self.prior_mean(point) + gain @ self.shift, covariance

    def kl(self):
        ratio = np.linalg.solve(self.prior, self.posterior)
        distance = self.shift @ np.linalg.solve(self.prior, self.shift)
        return 0.5 * (np.trace(ratio) + distance - len(ratio) - np.linalg.slogdet(ratio)[1])

    def elbo(self, inputs, outputs):
        total, noise = -self.kl(), self.layer.noise
        for point, output in zip(inputs, outputs, strict=True):
            mean, covariance = self.marginal(point)
            total += multivariate_normal.logpdf(output, mean, noise) - 0.5 * np.sum(
                np.diag(covariance) / noise
            )
        return total


@both_kinds
@pytest.mark.parametrize("seed", range(3))
def test_kl_and_marginals_match_kronecker_algebra(random_layer, independent, seed):
    layer, inputs = random_layer(seed, independent=independent), points(seed, 4, 2)
    dense = Dense(layer)
    assert layer.kl()[1].numpy() == pytest.approx(dense.kl(), rel=1e-8)
    means, variances = (part.numpy()[1] for part in marginals(layer, inputs))
    exported = Dmgp((export_layer(layer),)).moments(inputs.numpy())
    for index, point in enumerate(inputs.numpy()[1]):
        mean, covariance = dense.marginal(point)
        np.testing.assert_allclose(means[index], mean, atol=1e-8)
        np.testing.assert_allclose(variances[index] * dense.sigma, covariance, atol=1e-8)
        np.testing.assert_allclose(exported[0][1, index], mean, atol=1e-8)
        np.testing.assert_allclose(exported[1][1, index], covariance + np.diag(dense.layer.noise), atol=1e-8)


@pytest.mark.parametrize("kind", ["independent", "noise like sigma", "free"])
def test_inducing_points_at_the_data_give_the_exact_gp(random_layer, kind):
    layer = random_layer(1, inducing=8, independent=kind != "free")
    if kind == "noise like sigma":
        noise = 0.2 * tf.linalg.diag_part(layer.output_factor) ** 2
        layer = layer._replace(noise=noise, q_factor=layer.q_factor[:, :1])
    inputs, outputs, new = layer.inducing, points(2, 8, 3), points(3, 1, 2)
    dense, x = Dense(layer), inputs.numpy()[1]
    joint = np.kron(dense.sigma, dense.kernel(x, x)) + np.kron(np.diag(dense.layer.noise), np.eye(8))
    cross = np.kron(dense.sigma, dense.kernel(new.numpy()[1], x))
    residual = (outputs.numpy()[1] - dense.prior_mean(x)).T.ravel()
    evidence = multivariate_normal.logpdf(residual, cov=joint)

    mean, variance = (
        part.numpy()[1, 0] for part in marginals(with_optimal_posterior(layer, inputs, outputs), new)
    )
    exact_mean = dense.prior_mean(new.numpy()[1, 0]) + cross @ np.linalg.solve(joint, residual)
    np.testing.assert_allclose(mean, exact_mean, atol=1e-4)
    bound = collapsed_bound(layer, inputs, outputs).numpy()[1]
    if kind == "free":
        # The exact posterior's covariance is no Kronecker product here, so only its mean is reached.
        assert bound < evidence
    else:
        exact_covariance = dense.sigma - cross @ np.linalg.solve(joint, cross.T)
        np.testing.assert_allclose(variance * dense.sigma, exact_covariance, atol=1e-4)
        assert bound == pytest.approx(evidence, abs=1e-3)


@both_kinds
def test_collapsed_bound_is_the_elbo_at_its_peak(random_layer, independent):
    layer, inputs, outputs = random_layer(4, independent=independent), points(5, 12, 2), points(6, 12, 3)
    best, data = with_optimal_posterior(layer, inputs, outputs), (inputs.numpy()[1], outputs.numpy()[1])
    peak = Dense(best).elbo(*data)
    assert collapsed_bound(layer, inputs, outputs).numpy()[1] == pytest.approx(peak, rel=1e-8)
    for name in ("q_mean", "q_factor"):
        for step in (-1e-3, 1e-3):
            moved = best._replace(**{name: getattr(best, name) + step * getattr(layer, name)})
            assert Dense(moved).elbo(*data) < peak


@both_kinds
def test_collapsed_gradients_match_finite_differences(random_layer, independent):
    layer, outputs = random_layer(7, independent=independent), points(9, 12, 3)
    values = {"inputs": points(8, 12, 2), **layer._asdict()}

    def bound(inputs, **fields):
        return tf.reduce_sum(collapsed_bound(Layer(**fields), inputs, outputs))

    with tf.GradientTape() as tape:
        tape.watch(values)
        value = bound(**values)
    gradients = tape.gradient(value, values)
    for name in ("inputs", "inducing", "inverse_lengthscales", "linear", "output_factor", "noise"):
        step = 1e-6 * values[name] * np.random.default_rng(0).standard_normal(values[name].shape)
        above, below = (bound(**values | {name: values[name] + sign * step}).numpy() for sign in (1, -1))
        assert np.sum(gradients[name] * step) == pytest.approx((above - below) / 2, rel=1e-5), name


def estimate(layers, inputs, outputs, samples, repeats=4000):
    """The second emulator's bound, with its data term averaged over many copies of the points."""
    copies = (tf.tile(part, [1, repeats, 1]) for part in (inputs, outputs))
    kl = sum(layer.kl() for layer in layers)
    return ((sample_bound(layers, *copies, samples, tf.constant([1, 2])) + kl) / repeats - kl).numpy()[1]


def test_bound_rises_with_k_from_the_elbo_to_its_limit(random_layer):
    layer, inputs = random_layer(10), points(11, 3, 2)
    outputs = layer_mean(layer, inputs) + 0.3
    dense, data = Dense(layer), (inputs.numpy()[1], outputs.numpy()[1])
    limit = -dense.kl()
    for point, output in zip(*data, strict=True):
        mean, covariance = dense.marginal(point)
        limit += multivariate_normal.logpdf(output, mean, covariance + np.diag(dense.layer.noise))
    one, ten, many = (estimate([layer], inputs, outputs, samples) for samples in (1, 10, 200))
    assert one == pytest.approx(dense.elbo(*data), abs=0.3)
    assert one + 1 < ten < many
    assert many == pytest.approx(limit, abs=0.1)


@both_kinds
def test_single_precision_changes_the_marginals_only_by_rounding(random_layer, independent):
    layer = random_layer(18, inducing=20, independent=independent)
    inputs = tf.linalg.matrix_transpose(points(19, 50, 2))
    single, double = layer.marginals(tf.cast(inputs, tf.float32)), layer.marginals(inputs)
    for rounded, exact in zip(single, double, strict=True):
        assert rounded.dtype == tf.float32
        np.testing.assert_allclose(rounded, exact, atol=1e-3)


@both_kinds
def test_numpy_predictor_matches_tensorflow_through_two_layers(random_layer, independent):
    layers = [random_layer(12, independent=independent), random_layer(13, dims=3, independent=independent)]
    inputs, model = points(14, 2, 2), Dmgp(tuple(map(export_layer, layers)))
    outputs = layer_mean(layers[1], layer_mean(layers[0], inputs))
    np.testing.assert_allclose(model.mean(inputs.numpy()), outputs, atol=1e-9)

    # The ELBO's data term depends on the predictive distribution only through these two moments.
    mean, covariance = (part[1] for part in model.moments(inputs.numpy(), draws=4000))
    noise = layers[1].noise.numpy()[1]
    misfit = ((outputs.numpy()[1] - mean) ** 2 + np.diagonal(covariance, axis1=1, axis2=2) - noise) / noise
    data_term = estimate(layers, inputs, outputs, 1, 40_000) + sum(layer.kl()[1].numpy() for layer in layers)
    assert data_term == pytest.approx(-0.5 * np.sum(misfit + np.log(2 * np.pi * noise)), rel=0.03)


@both_kinds
def test_solved_hidden_variances_keep_the_mean_and_peak_the_elbo(random_layer, independent):
    first, last = random_layer(15, inducing=10, independent=independent), random_layer(16, dims=3)
    first, inputs = first._replace(q_mean=0.02 * first.q_mean), points(17, 20, 2)
    # With the last layer's variance negligible, the linearized ELBO is the whole of it.
    last = last._replace(output_factor=1e-3 * last.output_factor, noise=1e-3 * last.noise)
    outputs = layer_mean(last, layer_mean(first, inputs))
    solved, _ = with_hidden_variances([first, last], inputs.numpy())
    np.testing.assert_allclose(layer_mean(solved, inputs), layer_mean(first, inputs), atol=1e-10)
    peak = estimate([solved, last], inputs, outputs, 1, 500)
    for factor in (0.7, 1.4):
        rescaled = solved._replace(output_factor=solved.output_factor * factor, q_mean=solved.q_mean / factor)
        for other in (rescaled, solved._replace(q_factor=solved.q_factor * factor)):
            assert estimate([other, last], inputs, outputs, 1, 500) < peak
