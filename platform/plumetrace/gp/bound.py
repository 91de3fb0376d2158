"""The paper's Monte Carlo objective: the K-sample lower bound on the log marginal likelihood."""

import math
from collections.abc import Sequence

import tensorflow as tf

from plumetrace.gp.layers import Layer


def sample_bound(
    layers: Sequence[Layer], inputs: tf.Tensor, outputs: tf.Tensor, samples: int, key: tf.Tensor
) -> tf.Tensor:
    """An unbiased estimate [e] of the bound, for inputs [e, N, D] and outputs [e, N, P].

    Emulators share their random numbers, so that none depends on its place in the batch.
    """
    emulators, points = tf.shape(inputs)[0], tf.shape(inputs)[1]
    keys = tf.random.split(key, 2 * len(layers))
    values = tf.expand_dims(inputs, 1)  # [e, 1 and then K, N, width]
    for depth, layer in enumerate(layers):
        paths, width = values.shape[1], layer.bias.shape[-1]
        mean, variance = (
            tf.reshape(part, [emulators, paths, points, part.shape[-1]])
            for part in layer.marginals(tf.reshape(values, [emulators, paths * points, values.shape[-1]]))
        )
        shape = [samples, points, width]
        signal = tf.random.stateless_normal(shape, keys[2 * depth], dtype=tf.float64)
        values = mean + tf.sqrt(variance) * tf.einsum("knq,epq->eknp", signal, layer.output_factor)
        noise = tf.reshape(layer.noise, [emulators, 1, 1, width])
        if depth < len(layers) - 1:
            white = tf.random.stateless_normal(shape, keys[2 * depth + 1], dtype=tf.float64)
            values += tf.sqrt(noise) * white
    misfit = tf.square(tf.expand_dims(outputs, 1) - values) / noise
    log_density = -0.5 * tf.reduce_sum(misfit + tf.math.log(2 * math.pi * noise), -1)  # [e, K, N]
    data_term = tf.reduce_sum(tf.reduce_logsumexp(log_density, 1) - math.log(samples), 1)
    return data_term - tf.add_n([layer.kl() for layer in layers])
