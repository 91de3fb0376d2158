"""A batch of fitted DMGPs as arrays in the data's own units. NumPy only."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from plumetrace.arrays import Floats
from plumetrace.errors import StoreError

FORMAT_VERSION = 1


def correlation(left: Floats, right: Floats, inverse_lengthscales: Floats) -> Floats:
    """The unit-variance ARD kernel of [e, N, D] and [e, M, D], as [e, N, M]."""
    # Centring keeps the expanded square accurate far from the origin.
    centre, stretch = right.mean(axis=1, keepdims=True), inverse_lengthscales[:, None]
    left, right = (left - centre) * stretch, (right - centre) * stretch
    exponent = left @ right.mT
    exponent -= 0.5 * np.sum(left**2, axis=-1)[:, :, None]
    exponent -= 0.5 * np.sum(right**2, axis=-1)[:, None, :]
    return np.exp(exponent, out=exponent)


@dataclass(frozen=True)
class FittedLayer:
    """Axes: e emulators, M inducing points, D inputs, P outputs, G variational covariances (1 or P)."""

    inducing: Floats  # [e, M, D]
    inverse_lengthscales: Floats  # [e, D]
    weights: Floats  # [e, M, P]
    linear: Floats  # [e, D, P]
    bias: Floats  # [e, P]
    variance_reduction: Floats  # [e, G, M, M], K⁻¹ (K − S) K⁻¹
    output_factor: Floats  # [e, P, P], a square root of Σ
    noise_factor: Floats  # [e, P, P], a square root of W

    def mean(self, inputs: Floats) -> Floats:
        """[e, N, D] to [e, N, P]."""
        return self._mean(inputs, correlation(inputs, self.inducing, self.inverse_lengthscales))

    def marginals(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation s, both [e, N, P]. The covariance is diag(s) Σ diag(s)."""
        kernel = correlation(inputs, self.inducing, self.inverse_lengthscales)
        explained = np.einsum("egnm,enm->eng", kernel[:, None] @ self.variance_reduction, kernel)
        mean = self._mean(inputs, kernel)
        return mean, np.broadcast_to(np.sqrt(np.maximum(1 - explained, 0)), mean.shape)

    def sample(self, inputs: Floats, random: np.random.Generator) -> Floats:
        """One draw with noise, [e, N, P]. All emulators and points share its random numbers."""
        mean, deviation = self.marginals(inputs)
        signal, noise = random.standard_normal((2, mean.shape[-1]))
        return (
            mean + deviation * (self.output_factor @ signal)[:, None] + (self.noise_factor @ noise)[:, None]
        )

    def _mean(self, inputs: Floats, kernel: Floats) -> Floats:
        return inputs @ self.linear + self.bias[:, None] + kernel @ self.weights


_FIELDS = tuple(field.name for field in fields(FittedLayer))


@dataclass(frozen=True)
class Dmgp:
    """Independent emulators of one shape. Inputs are [emulator, point, dim], or [point, dim] for all."""

    layers: tuple[FittedLayer, ...]

    def __len__(self) -> int:
        return len(self.layers[0].bias)

    def mean(self, inputs: ArrayLike) -> Floats:
        """Each layer's mean pushed through the next: [emulator, point, output]."""
        values = self._batched(inputs)
        for layer in self.layers:
            values = layer.mean(values)
        return values

    def moments(self, inputs: ArrayLike, draws: int = 50, seed: int = 0) -> tuple[Floats, Floats]:
        """The predictive mean and covariance [emulator, point, output, output], noise included.

        Hidden layers are sampled and the last is integrated exactly. The draws depend on the seed
        alone, so the moments are smooth in the inputs and the same in any batch.
        """
        if draws < 1:
            raise ValueError(f"draws must be at least 1, not {draws}")
        *hidden, last = self.layers
        points, random = self._batched(inputs), np.random.default_rng(seed)
        marginals = []
        for _ in range(draws if hidden else 1):
            values = points
            for layer in hidden:
                values = layer.sample(values, random)
            marginals.append(last.marginals(values))
        means, deviations = (np.stack(part, axis=2) for part in zip(*marginals, strict=True))  # [e, N, K, P]
        mean = means.mean(axis=2)
        spread = means - mean[:, :, None]
        output_covariance = (last.output_factor @ last.output_factor.mT)[:, None]
        covariance = (spread.mT @ spread + deviations.mT @ deviations * output_covariance) / len(marginals)
        return mean, covariance + (last.noise_factor @ last.noise_factor.mT)[:, None]

    def take(self, indices: ArrayLike) -> "Dmgp":
        """The emulators at these indices, or where this mask is true."""
        chosen = np.atleast_1d(indices) if np.size(indices) else np.zeros(0, dtype=int)
        return Dmgp(
            tuple(FittedLayer(*(getattr(layer, name)[chosen] for name in _FIELDS)) for layer in self.layers)
        )

    @staticmethod
    def concatenate(models: Sequence["Dmgp"]) -> "Dmgp":
        """One batch from several of the same shape."""
        return Dmgp(
            tuple(
                FittedLayer(*(np.concatenate([getattr(layer, name) for layer in level]) for name in _FIELDS))
                for level in zip(*(model.layers for model in models), strict=True)
            )
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {"format_version": np.array(FORMAT_VERSION), "layers": np.array(len(self.layers))}
        for depth, layer in enumerate(self.layers):
            arrays |= {f"layer{depth}_{name}": getattr(layer, name) for name in _FIELDS}
        return arrays

    @staticmethod
    def from_arrays(arrays: Mapping[str, np.ndarray]) -> "Dmgp":
        try:
            if (version := int(arrays["format_version"])) != FORMAT_VERSION:
                raise StoreError(
                    f"The emulators have format {version}, not {FORMAT_VERSION}. Build them again."
                )
            return Dmgp(
                tuple(
                    FittedLayer(*(np.asarray(arrays[f"layer{depth}_{name}"]) for name in _FIELDS))
                    for depth in range(int(arrays["layers"]))
                )
            )
        except KeyError as error:
            raise StoreError(f"The emulators lack the array {error}. Build them again.") from error

    def _batched(self, inputs: ArrayLike) -> Floats:
        points, dims = np.asarray(inputs, dtype=float), self.layers[0].inducing.shape[-1]
        if points.ndim not in (2, 3) or points.shape[-1] != dims:
            raise ValueError(
                f"inputs must be [emulator, point, {dims}] or [point, {dims}], not {points.shape}"
            )
        return np.broadcast_to(points, (len(self), *points.shape[-2:]))
