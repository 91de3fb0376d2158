"""The ELBO with the last layer's q(U) at its optimum, which has a closed form.

Rotating the outputs so that W is I and Σ is diagonal leaves one ridge regression per output.
"""

import math

import tensorflow as tf

from plumetrace.gp.kernels import gram, identity_like, inverse_factor
from plumetrace.gp.layers import Layer


def _signal(layer: Layer) -> tf.Tensor:
    """W^(-1/2) C, [e, P, P]."""
    return layer.output_factor * tf.expand_dims(tf.math.rsqrt(layer.noise), -1)


def _signal_to_noise(layer: Layer) -> tf.Tensor:
    """The mean of Σ / W over the outputs that share each variational covariance, [e, G]."""
    ratio = tf.reduce_sum(tf.square(_signal(layer)), -1)
    return tf.reduce_mean(ratio, -1, keepdims=True) if layer.q_factor.shape[1] == 1 else ratio


def _precisions(products: tf.Tensor, ratios: tf.Tensor) -> tf.Tensor:
    """I + ratio ΦᵀΦ, from [e, M, M] and [e, G] to [e, G, M, M]."""
    return identity_like(products) + ratios[:, :, None, None] * tf.expand_dims(products, 1)


def _optimum(layer: Layer, features: tf.Tensor, products: tf.Tensor, residuals: tf.Tensor) -> Layer:
    signal = _signal(layer)
    square = tf.matmul(signal, signal, transpose_a=True)
    # One overflowing emulator would make the decomposition raise for the whole batch.
    ratios, rotation = tf.linalg.eigh(tf.where(tf.math.is_finite(square), square, tf.zeros_like(square)))
    scaled = residuals * tf.expand_dims(tf.math.rsqrt(layer.noise), 1)
    targets = tf.matmul(features, scaled, transpose_a=True) @ signal @ rotation  # [e, M, P]
    factors = tf.linalg.cholesky(_precisions(products, tf.nn.relu(ratios)))
    rotated = tf.linalg.cholesky_solve(factors, tf.expand_dims(tf.linalg.matrix_transpose(targets), -1))
    return layer._replace(
        q_mean=tf.matmul(tf.squeeze(rotated, -1), rotation, transpose_a=True, transpose_b=True),
        q_factor=tf.linalg.matrix_transpose(inverse_factor(_precisions(products, _signal_to_noise(layer)))),
    )


def with_optimal_posterior(layer: Layer, inputs: tf.Tensor, outputs: tf.Tensor) -> Layer:
    """The layer with the q(U) that maximizes its ELBO on these points."""
    features = layer.features(inputs)
    products = tf.matmul(features, features, transpose_a=True)
    return _optimum(layer, features, products, outputs - layer.prior_mean(inputs))


def collapsed_bound(layer: Layer, inputs: tf.Tensor, outputs: tf.Tensor) -> tf.Tensor:
    """The layer's ELBO [e] at its optimal q(U), with exact first derivatives.

    At an optimum q(U) may be held fixed while differentiating. The derivatives in the two kernel
    matrices are written out, which halves the large products and differentiates no factorization.
    """
    kernel, own_kernel = layer.kernel(inputs), gram(layer.inducing, layer.inverse_lengthscales)
    residuals = outputs - layer.prior_mean(inputs)
    whitener = inverse_factor(tf.stop_gradient(own_kernel))
    features = tf.matmul(tf.stop_gradient(kernel), whitener, transpose_b=True)
    products = tf.matmul(features, features, transpose_a=True)
    fixed = _optimum(Layer(*map(tf.stop_gradient, layer)), features, products, tf.stop_gradient(residuals))
    coefficients = fixed.coefficients()
    covariances = tf.matmul(fixed.q_factor, fixed.q_factor, transpose_b=True)  # [e, G, M, M]
    reduction = identity_like(products) - covariances

    points, sharing = tf.cast(tf.shape(inputs)[1], tf.float64), outputs.shape[-1] / covariances.shape[1]
    errors = residuals - features @ coefficients
    weighted_errors = errors / tf.expand_dims(layer.noise, 1)
    variance_sums = points - tf.reduce_sum(reduction * tf.expand_dims(products, 1), [2, 3])  # [e, G]
    # The coefficients are what stays fixed, not q_mean: this keeps the derivative in Σ well conditioned.
    q_mean = tf.linalg.triangular_solve(layer.output_factor, tf.linalg.matrix_transpose(coefficients))
    bound = (
        -0.5 * tf.reduce_sum(errors * weighted_errors, [1, 2])
        - 0.5 * points * tf.reduce_sum(tf.math.log(2 * math.pi * layer.noise), -1)
        - 0.5 * sharing * tf.reduce_sum(_signal_to_noise(layer) * variance_sums, -1)
        - fixed._replace(q_mean=tf.linalg.matrix_transpose(q_mean)).kl()
    )

    # The slope in the features is  pull @ coefficientsᵀ + features @ curvature.
    pull = tf.stop_gradient(weighted_errors)
    curvature = sharing * tf.reduce_sum(_signal_to_noise(fixed)[:, :, None, None] * reduction, 1) @ whitener
    weights = tf.matmul(coefficients, whitener, transpose_a=True)  # [e, P, M]
    kernel_slope = pull @ weights + features @ curvature
    projected = tf.matmul(features, pull, transpose_a=True) @ weights + products @ curvature
    own_slope = -0.5 * tf.matmul(whitener, projected, transpose_a=True)
    tangent = tf.reduce_sum(kernel_slope * kernel, [1, 2]) + tf.reduce_sum(own_slope * own_kernel, [1, 2])
    return tf.stop_gradient(bound) + _slope_only(bound + tangent)


@tf.custom_gradient
def _slope_only(value: tf.Tensor) -> tuple[tf.Tensor, object]:
    return tf.zeros_like(value), lambda upstream: upstream
