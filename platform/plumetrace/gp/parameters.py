"""The optimizer's view of a DMGP: one unconstrained vector per emulator, zero at the starting layers."""

import math
from collections.abc import Sequence

import tensorflow as tf

from plumetrace.gp.kernels import gram, identity_like
from plumetrace.gp.layers import Layer
from plumetrace.gp.settings import DmgpSettings

# The smallest variance of a hidden layer's noise; hidden values have a spread of about 1.
HIDDEN_NOISE_FLOOR = 1e-10


def free_shapes(start: Sequence[Layer], settings: DmgpSettings) -> list[dict[str, tuple[int, ...]]]:
    """Per layer, the shape of each field's offset, for the fields that the optimizer moves."""
    shapes = []
    for depth, layer in enumerate(start):
        shape = {name: tuple(value.shape[1:]) for name, value in layer._asdict().items()}
        if settings.output_covariance != "free":
            shape["output_factor"] = (2,) if settings.output_covariance == "kernel" else (1,)
        if settings.optimizer == "lbfgs":
            if depth == len(start) - 1:
                moved = ["inducing", "inverse_lengthscales", "output_factor", "noise"]
            else:
                moved = ["inducing", "inverse_lengthscales", "linear", "q_mean"]
            shape = {name: shape[name] for name in moved}
        shapes.append(shape)
    return shapes


def vector_size(start: Sequence[Layer], settings: DmgpSettings) -> int:
    return sum(math.prod(shape) for layer in free_shapes(start, settings) for shape in layer.values())


def parameter_count(layers: Sequence[Layer], settings: DmgpSettings) -> int:
    """How many numbers define one emulator, whether they were optimized or solved for."""
    count = 0
    for layer in layers:
        _, groups, inducing, _ = layer.q_factor.shape
        outputs = layer.bias.shape[-1]
        dense = (
            layer.inducing,
            layer.inverse_lengthscales,
            layer.linear,
            layer.bias,
            layer.q_mean,
            layer.noise,
        )
        count += sum(math.prod(value.shape[1:]) for value in dense) + groups * math.comb(inducing + 1, 2)
        count += {"free": math.comb(outputs + 1, 2), "kernel": 2, "independent": 1}[
            settings.output_covariance
        ]
    return count


def unpack(vector: tf.Tensor, start: Sequence[Layer], settings: DmgpSettings) -> list[Layer]:
    """The layers at `vector` [e, size]."""
    shapes = free_shapes(start, settings)
    pieces = iter(tf.split(vector, [math.prod(shape) for layer in shapes for shape in layer.values()], 1))
    layers = []
    for depth, layer in enumerate(start):
        floor = settings.noise_floor**2 if depth == len(start) - 1 else HIDDEN_NOISE_FLOOR
        moved: dict[str, tf.Tensor] = {}
        for name, shape in shapes[depth].items():
            origin, offset = getattr(layer, name), tf.reshape(next(pieces), [-1, *shape])
            match name:
                case "inverse_lengthscales":
                    moved[name] = origin * tf.exp(offset)
                case "noise":
                    moved[name] = floor + (origin - floor) * tf.exp(2 * offset)
                case "q_factor":
                    moved[name] = origin @ tf.linalg.matrix_transpose(_triangle(offset))
                case "output_factor":
                    moved[name] = origin @ _output_factor(offset, origin, settings)
                case _:
                    moved[name] = origin + offset
        layers.append(layer._replace(**moved))
    return layers


def _triangle(offset: tf.Tensor) -> tf.Tensor:
    """Lower triangular with a positive diagonal."""
    return tf.linalg.set_diag(tf.linalg.band_part(offset, -1, 0), tf.exp(tf.linalg.diag_part(offset)))


def _output_factor(offset: tf.Tensor, origin: tf.Tensor, settings: DmgpSettings) -> tf.Tensor:
    if settings.output_covariance == "free":
        return _triangle(offset)
    scale = tf.exp(offset[:, :1, None])
    if settings.output_covariance == "independent":
        return scale * identity_like(origin)
    # Outputs are taken as evenly spaced in time, and the time scale starts at one spacing.
    times = tf.range(origin.shape[-1], dtype=tf.float64)[None, :, None]
    return scale * tf.linalg.cholesky(gram(times, tf.exp(offset[:, 1:])))
