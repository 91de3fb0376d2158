"""Fits a batch of independent DMGPs."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import tensorflow as tf

from plumetrace.arrays import Floats
from plumetrace.gp.bound import sample_bound
from plumetrace.gp.collapsed import collapsed_bound, with_optimal_posterior
from plumetrace.gp.hidden import through_means, with_hidden_variances
from plumetrace.gp.initial import starting_layers
from plumetrace.gp.layers import Layer
from plumetrace.gp.optimizers import adam, lbfgs
from plumetrace.gp.parameters import parameter_count, unpack, vector_size
from plumetrace.gp.predictor import Dmgp
from plumetrace.gp.scaling import Scaling
from plumetrace.gp.settings import DmgpSettings

# Kernel entries in one step. A CPU is fastest near its cache's size; a GPU wants all it can hold.
CPU_ENTRIES, GPU_ENTRIES = 400_000, 20_000_000


@dataclass(frozen=True)
class Fit:
    model: Dmgp
    bound: Floats  # [emulator], an estimate of the K-sample bound, in the data's own units
    history: Floats  # [emulator, step], what the optimizer climbed, in the same units
    parameter_count: int  # of one emulator
    seconds: float


def fit(
    inputs: Floats,
    outputs: Floats,
    settings: DmgpSettings,
    seed: int = 0,
    on_progress: Callable[[float], None] | None = None,
) -> Fit:
    """Fit one emulator to each of inputs [emulator, point, dim] and outputs [emulator, point, output].

    `on_progress` is called with the fraction done.
    """
    began = time.perf_counter()
    inputs, outputs = np.asarray(inputs, dtype=float), np.asarray(outputs, dtype=float)
    _check(inputs, outputs)
    chunks = np.array_split(np.arange(len(inputs)), _chunk_count(outputs.shape, settings))
    models, bounds, history = [], [], np.empty((len(inputs), settings.steps))
    for done, chunk in enumerate(chunks):

        def on_step(step: int, value: Floats, done: int = done) -> None:
            history[chunks[done], step] = value
            if on_progress:
                on_progress((done + (step + 1) / settings.steps) / len(chunks))

        scaling = Scaling.of(inputs[chunk], outputs[chunk], principal_axes=settings.correlated_noise)
        data = scaling.normalize(inputs[chunk], outputs[chunk])
        layers = _optimize(data[0], data[1], settings, seed, on_step)
        bound = sample_bound(
            layers, tf.constant(data[0]), tf.constant(data[1]), settings.samples, _key(seed, -1)
        )
        to_own_units = outputs[0].size * np.log(scaling.output_scale)
        bounds.append(bound.numpy() - to_own_units)
        history[chunk] -= to_own_units[:, None]
        models.append(scaling.export(layers))
    count = parameter_count(layers, settings)
    return Fit(Dmgp.concatenate(models), np.concatenate(bounds), history, count, time.perf_counter() - began)


def _check(inputs: Floats, outputs: Floats) -> None:
    if inputs.ndim != 3 or outputs.ndim != 3 or inputs.shape[:2] != outputs.shape[:2]:
        raise ValueError(
            "inputs must be [emulator, point, dim] and outputs [emulator, point, output], "
            f"not {inputs.shape} and {outputs.shape}"
        )
    for name, values in (("inputs", inputs), ("outputs", outputs)):
        if not values.size:
            raise ValueError(f"{name} are empty: {values.shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"{name} are not finite at {np.argwhere(~np.isfinite(values))[0].tolist()}")


def _chunk_count(shape: tuple[int, ...], settings: DmgpSettings) -> int:
    emulators, points, _ = shape
    entries = (
        emulators * points * settings.inducing * (settings.samples if settings.optimizer == "adam" else 1)
    )
    limit = GPU_ENTRIES if tf.config.list_logical_devices("GPU") else CPU_ENTRIES
    return min(emulators, -(-entries // limit))


def _key(seed: int, step: int) -> tf.Tensor:
    return tf.constant([seed % 2**63, step], tf.int64)


def _optimize(
    inputs: Floats, outputs: Floats, settings: DmgpSettings, seed: int, on_step: Callable[[int, Floats], None]
) -> list[Layer]:
    start = tf.nest.map_structure(tf.constant, starting_layers(inputs, outputs, settings, seed))
    points, targets = tf.constant(inputs), tf.constant(outputs)
    if settings.optimizer == "adam":
        start[-1] = with_optimal_posterior(*through_means(start, points), targets)
    layer_specs = tuple(
        Layer(*(tf.TensorSpec([None, *x.shape[1:]], tf.float64) for x in layer)) for layer in start
    )
    # The loop's own settings are no part of the graph, and must not cause another trace.
    graph = _value_and_gradient(settings.model_copy(update={"steps": 1, "learning_rate": 1.0}), layer_specs)

    def objective(vector: Floats, step: int) -> tuple[Floats, Floats]:
        # L-BFGS needs the same function at every step, so its draws are fixed.
        key = _key(seed, step if settings.optimizer == "adam" else 0)
        value, gradient = graph(tf.constant(vector), tuple(start), points, targets, key)
        on_step(step, value.numpy())
        return value.numpy(), gradient.numpy()

    origin = np.zeros((len(inputs), vector_size(start, settings)))
    if settings.optimizer == "adam":
        return unpack(
            tf.constant(adam(objective, origin, settings.steps, settings.learning_rate)), start, settings
        )
    layers = unpack(tf.constant(lbfgs(objective, origin, settings.steps)), start, settings)
    last, values = through_means(layers, points)
    return with_hidden_variances([*layers[:-1], with_optimal_posterior(last, values, targets)], inputs)


@lru_cache(maxsize=32)
def _value_and_gradient(
    settings: DmgpSettings, layer_specs: tuple[Layer, ...]
) -> Callable[..., Sequence[tf.Tensor]]:
    """Traced once, for any number of emulators and points."""

    def evaluate(
        vector: tf.Tensor, start: Sequence[Layer], inputs: tf.Tensor, outputs: tf.Tensor, key: tf.Tensor
    ) -> Sequence[tf.Tensor]:
        layers = unpack(vector, start, settings)
        if settings.optimizer == "adam":
            # Single precision is far finer than the scatter of the draws.
            inputs, outputs = tf.cast(inputs, tf.float32), tf.cast(outputs, tf.float32)
            value = sample_bound(layers, inputs, outputs, settings.samples, key)
        else:
            value = collapsed_bound(*through_means(layers, inputs, key), outputs)
            for layer in layers[:-1]:
                value -= 0.5 * tf.reduce_sum(tf.square(layer.q_mean), [1, 2])
        return value, tf.convert_to_tensor(tf.gradients(value, vector)[0])

    signature = [
        tf.TensorSpec([None, vector_size(layer_specs, settings)], tf.float64),
        layer_specs,
        tf.TensorSpec([None, None, layer_specs[0].inducing.shape[-1]], tf.float64),
        tf.TensorSpec([None, None, layer_specs[-1].bias.shape[-1]], tf.float64),
        tf.TensorSpec([2], tf.int64),
    ]
    return tf.function(evaluate, autograph=False).get_concrete_function(*signature)
