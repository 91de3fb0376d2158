"""Hidden layers under L-BFGS: their means are optimized first, and their variances solved for after."""

from collections.abc import Sequence

import numpy as np
import tensorflow as tf

from plumetrace.arrays import Floats
from plumetrace.gp.layers import Layer, unexplained
from plumetrace.gp.parameters import HIDDEN_NOISE_FLOOR
from plumetrace.gp.predictor import Dmgp
from plumetrace.gp.scaling import export_layer

# The multiples of its starting value that are tried for a hidden layer's Σ.
SCALES = np.logspace(-6, 2, 49)
NUDGE = 1e-4
# The deviation of a hidden value far from every inducing point, while the means are optimized.
SHAKE = 0.05


def through_means(
    layers: Sequence[Layer], inputs: tf.Tensor, key: tf.Tensor | None = None
) -> tuple[Layer, tf.Tensor]:
    """The last layer and its inputs, with each hidden layer at its mean.

    The last layer's inducing points are carried through too, so that they follow the data as the
    hidden layers move it. With a key, the inputs are shaken by a draw of what each layer's inducing
    points leave unexplained. Otherwise a narrow bump for every awkward point would cost nothing.
    """
    *hidden, last = layers
    if not hidden:
        return last, inputs
    count, dims = last.inducing.shape[1], inputs.shape[-1]
    shared = min(dims, last.inducing.shape[-1])
    values = tf.concat([tf.pad(last.inducing[..., :shared], [[0, 0], [0, 0], [0, dims - shared]]), inputs], 1)
    for depth, layer in enumerate(hidden):
        features = layer.features(values)
        values = layer.prior_mean(values) + features @ layer.coefficients()
        if key is not None:
            shape = [tf.shape(inputs)[1], values.shape[-1]]
            draws = tf.random.stateless_normal(shape, tf.random.fold_in(key, depth), dtype=tf.float64)
            values += SHAKE * tf.sqrt(unexplained(features)) * tf.pad(draws, [[count, 0], [0, 0]])
    inducing, values = tf.split(values, [count, -1], 1)
    return last._replace(inducing=inducing), values


def with_hidden_variances(layers: Sequence[Layer], inputs: Floats) -> list[Layer]:
    """Give each hidden layer the S, and the scale of Σ, that maximize the ELBO. No mean changes.

    The layers above are linearized about its mean, which makes the ELBO quadratic in its draws.
    """
    fitted = tuple(export_layer(layer) for layer in layers)
    solved, values = [], inputs
    for depth, layer in enumerate(layers[:-1]):
        features = np.array(layer.features(tf.constant(values)))
        values = fitted[depth].mean(values)
        sensitivity = _sensitivity(Dmgp(fitted[depth + 1 :]), values, fitted[depth].output_factor)
        if layer.q_factor.shape[1] == 1:
            sensitivity = sensitivity.mean(axis=1, keepdims=True)
        solved.append(_with_variance(layer, features, sensitivity))
    return [*solved, layers[-1]]


def _sensitivity(above: Dmgp, values: Floats, output_factor: Floats) -> Floats:
    """The squared change in the outputs, in noise deviations, along each column of the factor: [e, P, N]."""
    centre, whitener = above.mean(values), np.linalg.inv(above.layers[-1].noise_factor).mT
    changes = (
        above.mean(values + NUDGE * column[:, None]) - centre for column in output_factor.transpose(2, 0, 1)
    )
    return np.stack([np.sum((change @ whitener / NUDGE) ** 2, axis=-1) for change in changes], axis=1)


def _with_variance(layer: Layer, features: Floats, sensitivity: Floats) -> Layer:
    q_mean = np.array(layer.q_mean)
    products = (sensitivity[..., None] * features[:, None]).mT @ features[:, None]  # [e, G, M, M]
    remainder = np.vecdot(sensitivity, 1 - np.sum(features**2, axis=-1)[:, None])  # [e, G]
    eigenvalues = np.maximum(np.linalg.eigvalsh(products), 0)
    spread = np.log1p(eigenvalues[..., None] * SCALES).sum(axis=2) + remainder[..., None] * SCALES
    cost = q_mean.shape[-1] * spread.mean(axis=1) + np.sum(q_mean**2, axis=(1, 2))[:, None] / SCALES
    scale = SCALES[cost.argmin(axis=1), None, None]  # [e, 1, 1]
    precision = np.eye(features.shape[-1]) + scale[:, None] * products
    return layer._replace(
        q_mean=tf.constant(q_mean / np.sqrt(scale)),
        q_factor=tf.constant(np.triu(np.linalg.inv(np.linalg.cholesky(precision)).mT)),
        output_factor=layer.output_factor * np.sqrt(scale),
        noise=HIDDEN_NOISE_FLOOR * tf.ones_like(layer.noise),
    )
