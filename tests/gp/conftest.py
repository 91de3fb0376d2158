import numpy as np
import pytest
import tensorflow as tf

from plumetrace.gp.layers import Layer


@pytest.fixture
def random_layer():
    """Makes a layer of two emulators with nothing at a special value."""

    def make(seed, dims=2, outputs=3, inducing=5, independent=False):
        random = np.random.default_rng(seed)

        def triangle(*shape):
            diagonal = random.uniform(0.4, 1.0, shape[:-1])[..., None] * np.eye(shape[-1])
            return np.tril(0.3 * random.standard_normal(shape), -1) + diagonal

        output_factor = triangle(2, outputs, outputs)
        layer = Layer(
            inducing=random.uniform(-2, 2, (2, inducing, dims)),
            inverse_lengthscales=random.uniform(0.8, 1.5, (2, dims)),
            linear=0.5 * random.standard_normal((2, dims, outputs)),
            bias=random.standard_normal((2, outputs)),
            q_mean=random.standard_normal((2, inducing, outputs)),
            q_factor=triangle(2, outputs if independent else 1, inducing, inducing).mT,
            output_factor=output_factor * np.eye(outputs) if independent else output_factor,
            noise=random.uniform(0.1, 0.5, (2, outputs)),
        )
        return Layer(*map(tf.constant, layer))

    return make
