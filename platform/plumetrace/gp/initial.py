"""Where fitting starts: hidden layers that pass their inputs on, and a last layer shaped by the data."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.gp.layers import Layer
from plumetrace.gp.settings import DmgpSettings

# All in normalized units. Lengthscales are for two inputs, and grow with the distances among more.
HIDDEN_DEVIATION = 0.3
HIDDEN_LENGTHSCALE = 0.7
LAST_LENGTHSCALE = 0.5
NOISE_SHARE = 0.01


def starting_layers(inputs: Floats, outputs: Floats, settings: DmgpSettings, seed: int) -> list[Layer]:
    """Layers of NumPy arrays, for normalized inputs [e, N, D] and outputs [e, N, P]."""
    random = np.random.default_rng(seed)
    emulators, _, dims = inputs.shape
    width = settings.hidden_width or dims + 2
    layers, values = [], inputs
    for _ in range(settings.layers - 1):
        inducing = spread_points(values, values, min(settings.hidden_inducing, settings.inducing))
        layer = _blank(inducing, width, HIDDEN_LENGTHSCALE, settings)
        linear = np.tile(np.eye(values.shape[-1], width), (emulators, 1, 1))
        layers.append(
            layer._replace(
                linear=linear,
                # Not zero, or a hidden value with no input of its own would have no gradient.
                q_mean=layer.q_mean + 0.1 * random.standard_normal(layer.q_mean.shape[1:]),
                q_factor=0.01 * layer.q_factor,
                output_factor=HIDDEN_DEVIATION * layer.output_factor,
                noise=1e-5 * layer.noise,
            )
        )
        values = values @ linear
    return [*layers, _last_layer(values, outputs, settings)]


def spread_points(points: Floats, places: Floats, count: int) -> Floats:
    """`count` of the points [e, N, D], each the farthest from those before, by their `places` [e, N, any].

    Points repeat once all are taken.
    """
    rows, chosen = np.arange(len(points)), []
    nearest = np.full(points.shape[:2], np.inf)
    index = np.argmin(np.sum(places**2, axis=-1), axis=1)
    for _ in range(count):
        chosen.append(points[rows, index])
        nearest = np.minimum(nearest, np.sum((places - places[rows, index, None]) ** 2, axis=-1))
        index = nearest.argmax(axis=1)
    return np.stack(chosen, axis=1)


def _blank(inducing: Floats, outputs: int, lengthscale: float, settings: DmgpSettings) -> Layer:
    emulators, count, dims = inducing.shape
    groups = outputs if settings.output_covariance == "independent" else 1
    return Layer(
        inducing=inducing,
        inverse_lengthscales=np.full((emulators, dims), 1 / (lengthscale * np.sqrt(dims / 2))),
        linear=np.zeros((emulators, dims, outputs)),
        bias=np.zeros((emulators, outputs)),
        q_mean=np.zeros((emulators, count, outputs)),
        q_factor=np.tile(np.eye(count), (emulators, groups, 1, 1)),
        output_factor=np.tile(np.eye(outputs), (emulators, 1, 1)),
        noise=np.ones((emulators, outputs)),
    )


def _last_layer(inputs: Floats, outputs: Floats, settings: DmgpSettings) -> Layer:
    _, points, width = outputs.shape
    linear = np.linalg.solve(inputs.mT @ inputs + np.eye(inputs.shape[-1]), inputs.mT @ outputs)
    residuals = outputs - inputs @ linear
    # Counting the outputs in the distance crowds the inducing points where the outputs change fast.
    places = np.concatenate([inputs, outputs / np.sqrt(width)], axis=-1)
    layer = _blank(spread_points(inputs, places, settings.inducing), width, LAST_LENGTHSCALE, settings)
    if settings.output_covariance == "free":
        covariance = residuals.mT @ residuals / points + 1e-4 * np.eye(width)
        layer = layer._replace(output_factor=np.linalg.cholesky(covariance))
    noise = settings.noise_floor**2 + NOISE_SHARE * (np.mean(residuals**2, axis=1) + 1e-4)
    return layer._replace(linear=linear, noise=noise)
