"""One sparse matrix-variate GP layer, batched over emulators.

The inducing outputs are whitened: U = m(Z) + L V Cᵀ, with K = L Lᵀ and Σ = C Cᵀ. The prior on V is
standard normal, and q(V) = MN(q_mean, R Rᵀ, I) with R = q_factor is the paper's q(U) = MN(A, S, Σ).
"""

from typing import NamedTuple

import tensorflow as tf

from plumetrace.gp.kernels import correlation, gram, inverse_factor, unit_correlation


def unexplained(features: tf.Tensor, axis: int = -1) -> tf.Tensor:
    """The prior variance that the inducing points leave, from [e, N, M] to [e, N, 1]."""
    return tf.maximum(1 - tf.reduce_sum(tf.square(features), axis, keepdims=True), 1e-9)


class Layer(NamedTuple):
    """Axes: e emulators, M inducing points, D inputs, P outputs.

    G is 1, or P for independent outputs, where Σ is diagonal and each output has its own S.
    """

    inducing: tf.Tensor  # [e, M, D]
    inverse_lengthscales: tf.Tensor  # [e, D]
    linear: tf.Tensor  # [e, D, P]
    bias: tf.Tensor  # [e, P]
    q_mean: tf.Tensor  # [e, M, P]
    q_factor: tf.Tensor  # [e, G, M, M], upper triangular
    output_factor: tf.Tensor  # [e, P, P], lower triangular
    noise: tf.Tensor  # [e, P], the diagonal of W

    def whitener(self) -> tf.Tensor:
        """L⁻¹, [e, M, M]."""
        return inverse_factor(gram(self.inducing, self.inverse_lengthscales))

    def kernel(self, inputs: tf.Tensor) -> tf.Tensor:
        """[e, N, D] to [e, N, M]."""
        return correlation(inputs, self.inducing, self.inverse_lengthscales)

    def features(self, inputs: tf.Tensor) -> tf.Tensor:
        """The whitened kernel, [e, N, M]."""
        return tf.matmul(self.kernel(inputs), self.whitener(), transpose_b=True)

    def prior_mean(self, inputs: tf.Tensor) -> tf.Tensor:
        return inputs @ self.linear + tf.expand_dims(self.bias, 1)

    def coefficients(self) -> tf.Tensor:
        """What multiplies the features in the mean, [e, M, P]."""
        return tf.matmul(self.q_mean, self.output_factor, transpose_b=True)

    def marginals(self, inputs: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """From [e, D, N] to the mean [e, P, N], and the factor r [e, G, N] of the covariance r Σ.

        Points come last, as broadcasts and sums along a short last axis are slow. Whatever has an entry
        for each point has the inputs' precision; the factorization is always in double.
        """
        groups, count = self.q_factor.shape[1:3]
        stretch = tf.expand_dims(self.inverse_lengthscales, -1)
        inducing = tf.linalg.matrix_transpose(self.inducing) * stretch
        factors = tf.reshape(tf.linalg.matrix_transpose(self.q_factor), [-1, groups * count, count])
        stretch, inducing, factors, whitener, coefficients, linear, bias = (
            tf.cast(part, inputs.dtype)
            for part in (
                stretch,
                inducing,
                factors,
                self.whitener(),
                self.coefficients(),
                self.linear,
                self.bias,
            )
        )
        features = whitener @ unit_correlation(inducing, inputs * stretch, axis=1)  # [e, M, N]
        spread = tf.reshape(factors @ features, [-1, groups, count, tf.shape(inputs)[-1]])
        mean = tf.matmul(linear, inputs, transpose_a=True) + tf.matmul(
            coefficients, features, transpose_a=True
        )
        return mean + tf.expand_dims(bias, -1), unexplained(features, 1) + tf.reduce_sum(tf.square(spread), 2)

    def kl(self) -> tf.Tensor:
        """KL(q(U) ‖ p(U)), [e]. Σ is common to both and cancels."""
        inducing, outputs = self.q_mean.shape[1:]
        trace = tf.reduce_sum(tf.square(self.q_factor), [2, 3])
        log_determinant = tf.reduce_sum(tf.math.log(tf.square(tf.linalg.diag_part(self.q_factor))), -1)
        spread = outputs * tf.reduce_mean(trace - log_determinant - inducing, 1)
        return 0.5 * (spread + tf.reduce_sum(tf.square(self.q_mean), [1, 2]))
