"""One sparse matrix-variate GP layer, batched over emulators.

The inducing outputs are whitened: U = m(Z) + L V Cᵀ, with K = L Lᵀ and Σ = C Cᵀ. The prior on V is
standard normal, and q(V) = MN(q_mean, R Rᵀ, I) with R = q_factor is the paper's q(U) = MN(A, S, Σ).
"""

from typing import NamedTuple

import tensorflow as tf

from plumetrace.gp.kernels import correlation, gram, inverse_factor


def unexplained(features: tf.Tensor) -> tf.Tensor:
    """The prior variance that the inducing points leave, from [e, N, M] to [e, N, 1]."""
    return tf.maximum(1 - tf.reduce_sum(tf.square(features), -1, keepdims=True), 1e-9)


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
        """The mean [e, N, P], and the factor r [e, N, G] of the covariance r Σ."""
        features = self.features(inputs)
        kept = tf.reduce_sum(tf.square(tf.expand_dims(features, 1) @ self.q_factor), -1)
        variance = unexplained(features) + tf.linalg.matrix_transpose(kept)
        return self.prior_mean(inputs) + features @ self.coefficients(), variance

    def kl(self) -> tf.Tensor:
        """KL(q(U) ‖ p(U)), [e]. Σ is common to both and cancels."""
        inducing, outputs = self.q_mean.shape[1:]
        trace = tf.reduce_sum(tf.square(self.q_factor), [2, 3])
        log_determinant = tf.reduce_sum(tf.math.log(tf.square(tf.linalg.diag_part(self.q_factor))), -1)
        spread = outputs * tf.reduce_mean(trace - log_determinant - inducing, 1)
        return 0.5 * (spread + tf.reduce_sum(tf.square(self.q_mean), [1, 2]))
