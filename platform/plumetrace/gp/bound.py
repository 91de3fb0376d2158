"""The paper's Monte Carlo objective: the K-sample lower bound on the log marginal likelihood."""

import math
from collections.abc import Sequence

import tensorflow as tf

from plumetrace.gp.layers import Layer


def sample_bound(
    layers: Sequence[Layer], inputs: tf.Tensor, outputs: tf.Tensor, samples: int, key: tf.Tensor
) -> tf.Tensor:
    """An unbiased estimate [e] of the bound, for inputs [e, N, D] and outputs [e, N, P].

    Emulators share their random numbers, so that none depends on its place in the batch. The draws have
    the data's precision.
    """
    emulators, points, dtype = tf.shape(inputs)[0], tf.shape(inputs)[1], inputs.dtype
    keys = tf.random.split(key, 2 * len(layers))
    values = tf.linalg.matrix_transpose(inputs)  # [e, width, N], and then [e, width, K * N]
    for depth, layer in enumerate(layers):
        mean, variance = layer.marginals(values)
        deviation, shape = tf.sqrt(variance), [layer.bias.shape[-1], samples * points]
        if depth == 0:
            mean, deviation = (tf.tile(part, [1, 1, samples]) for part in (mean, deviation))
        signal = tf.random.stateless_normal(shape, keys[2 * depth], dtype=dtype)
        values = mean + deviation * (tf.cast(layer.output_factor, dtype) @ signal)
        noise = tf.cast(layer.noise, dtype)
        if depth < len(layers) - 1:
            white = tf.random.stateless_normal(shape, keys[2 * depth + 1], dtype=dtype)
            values += tf.linalg.diag(tf.sqrt(noise)) @ white
    errors = tf.tile(tf.linalg.matrix_transpose(outputs), [1, 1, samples]) - values
    misfit = tf.reshape(tf.expand_dims(1 / noise, 1) @ tf.square(errors), [emulators, samples, points])
    each_point = tf.cast(tf.reduce_logsumexp(-0.5 * misfit, 1), tf.float64)  # [e, N]
    constant = math.log(samples) + 0.5 * tf.reduce_sum(tf.math.log(2 * math.pi * layers[-1].noise), -1)
    data_term = tf.reduce_sum(each_point - tf.expand_dims(constant, 1), 1)
    return data_term - tf.add_n([layer.kl() for layer in layers])
