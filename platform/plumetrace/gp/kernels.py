"""The ARD squared-exponential kernel. Its variance is 1: the output covariance carries the scale."""

import tensorflow as tf

# Far above rounding error in double precision, so even coincident inducing points factorize.
JITTER = 1e-6


def identity_like(matrices: tf.Tensor) -> tf.Tensor:
    return tf.eye(matrices.shape[-1], dtype=tf.float64)


def correlation(left: tf.Tensor, right: tf.Tensor, inverse_lengthscales: tf.Tensor) -> tf.Tensor:
    """[e, N, D] and [e, M, D] to [e, N, M]."""
    stretch = tf.expand_dims(inverse_lengthscales, 1)
    return unit_correlation(left * stretch, right * stretch, axis=2)


def unit_correlation(left: tf.Tensor, right: tf.Tensor, axis: int) -> tf.Tensor:
    """[e, left's points, right's points], at lengthscales of 1. The coordinates lie along `axis`."""
    left_square, right_square = (-0.5 * tf.reduce_sum(x * x, axis, keepdims=True) for x in (left, right))
    # The squares ride along in the product, which saves two passes over [e, N, M] and their gradients.
    left = tf.concat([left, left_square, tf.ones_like(left_square)], axis)
    right = tf.concat([right, tf.ones_like(right_square), right_square], axis)
    return tf.exp(tf.matmul(left, right, transpose_a=axis == 1, transpose_b=axis == 2))


def gram(points: tf.Tensor, inverse_lengthscales: tf.Tensor) -> tf.Tensor:
    """The points' own correlation with jitter, [e, M, M]."""
    kernel = correlation(points, points, inverse_lengthscales)
    return kernel + JITTER * identity_like(kernel)


def inverse_factor(matrices: tf.Tensor) -> tf.Tensor:
    """The inverse of the Cholesky factor. A matrix that has none gives NaN, and leaves the others alone."""
    return tf.linalg.triangular_solve(tf.linalg.cholesky(matrices), identity_like(matrices))
