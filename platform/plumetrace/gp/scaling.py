"""From the data's units to the normalized ones that are fitted, and from fitted layers back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.gp.layers import Layer
from plumetrace.gp.predictor import Dmgp, FittedLayer

# Stands for the spread of outputs that have none, so that they are predicted with no doubt to speak of.
LEAST_OUTPUT_SCALE = 1e-12


@dataclass(frozen=True)
class Scaling:
    input_centre: Floats  # [e, D]
    input_stretch: Floats  # [e, D], zero for a constant column, which the model then ignores
    output_centre: Floats  # [e, P]
    output_scale: Floats  # [e], one for all outputs, so that errors keep their relative sizes
    output_axes: Floats  # [e, P, P], orthonormal columns, along which W is diagonal

    @staticmethod
    def of(inputs: Floats, outputs: Floats, principal_axes: bool) -> "Scaling":
        spread = inputs.std(axis=1)
        varies = spread > 1e-12 * np.abs(inputs).max(axis=1)
        stretch = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
        scale = np.maximum(np.sqrt(outputs.var(axis=1).mean(axis=1)), LEAST_OUTPUT_SCALE)
        centre = outputs.mean(axis=1)
        if principal_axes:
            centred = outputs - centre[:, None]
            axes = np.linalg.eigh(centred.mT @ centred).eigenvectors[..., ::-1]
        else:
            axes = np.tile(np.eye(outputs.shape[-1]), (len(outputs), 1, 1))
        return Scaling(inputs.mean(axis=1), stretch, centre, scale, axes)

    def normalize(self, inputs: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        return (
            (inputs - self.input_centre[:, None]) * self.input_stretch[:, None],
            (outputs - self.output_centre[:, None]) @ self.output_axes / self.output_scale[:, None, None],
        )

    def export(self, layers: Sequence[Layer]) -> Dmgp:
        """The predictor that takes and gives the data's own units."""
        fitted = [export_layer(layer) for layer in layers]
        fitted[0] = self._with_raw_inputs(fitted[0])
        fitted[-1] = self._with_raw_outputs(fitted[-1])
        return Dmgp(tuple(fitted))

    def _with_raw_inputs(self, layer: FittedLayer) -> FittedLayer:
        stretch = self.input_stretch[:, None]
        linear = layer.linear * stretch.mT
        offsets = np.divide(layer.inducing, stretch, out=np.zeros_like(layer.inducing), where=stretch > 0)
        return replace(
            layer,
            inducing=self.input_centre[:, None] + offsets,
            inverse_lengthscales=layer.inverse_lengthscales * self.input_stretch,
            linear=linear,
            bias=layer.bias - np.einsum("ed,edp->ep", self.input_centre, linear),
        )

    def _with_raw_outputs(self, layer: FittedLayer) -> FittedLayer:
        to_raw = self.output_axes * self.output_scale[:, None, None]
        return replace(
            layer,
            weights=layer.weights @ to_raw.mT,
            linear=layer.linear @ to_raw.mT,
            bias=np.einsum("eqp,ep->eq", to_raw, layer.bias) + self.output_centre,
            output_factor=to_raw @ layer.output_factor,
            noise_factor=to_raw @ layer.noise_factor,
        )


def export_layer(layer: Layer) -> FittedLayer:
    """The same layer, unwhitened and as arrays."""
    whitener, q_factor = np.array(layer.whitener()), np.array(layer.q_factor)
    reduction = np.eye(whitener.shape[-1]) - q_factor @ q_factor.mT
    return FittedLayer(
        inducing=np.array(layer.inducing),
        inverse_lengthscales=np.array(layer.inverse_lengthscales),
        weights=whitener.mT @ np.array(layer.coefficients()),
        linear=np.array(layer.linear),
        bias=np.array(layer.bias),
        variance_reduction=whitener.mT[:, None] @ reduction @ whitener[:, None],
        output_factor=np.array(layer.output_factor),
        noise_factor=np.sqrt(layer.noise)[:, None] * np.eye(layer.noise.shape[-1]),
    )
