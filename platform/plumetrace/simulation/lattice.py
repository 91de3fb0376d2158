"""The source positions at which a zone's responses are known."""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Bools, Floats
from plumetrace.building.model import Box, Zone


@dataclass(frozen=True)
class Lattice:
    """The centres of equal cells that fill `bounds`. A zone without a shape has one cell."""

    bounds: Box
    inside: Bools  # [x, y]

    @classmethod
    def of(cls, zone: Zone, inside: Bools) -> "Lattice":
        return cls(zone.shape.bounds if zone.shape else (0.0, 0.0, 1.0, 1.0), inside)

    @property
    def long_axis(self) -> int:
        west, south, east, north = self.bounds
        return int(north - south > east - west)

    def to_metres(self, fractions: Floats) -> Floats:
        """[..., 2], from fractions of the bounds."""
        corner = np.array(self.bounds[:2])
        return corner + fractions * (self.bounds[2:] - corner)

    def to_fractions(self, positions_m: Floats) -> Floats:
        corner = np.array(self.bounds[:2])
        return (positions_m - corner) / (self.bounds[2:] - corner)

    @property
    def axes_m(self) -> list[Floats]:
        """The cells' centres along x, and along y."""
        return [
            np.linspace(self.bounds[axis], self.bounds[axis + 2], 2 * cells + 1)[1::2]
            for axis, cells in enumerate(self.inside.shape)
        ]

    @property
    def centres_m(self) -> Floats:
        """[x, y, 2]"""
        return np.stack(np.meshgrid(*self.axes_m, indexing="ij"), axis=-1)

    def contains(self, positions_m: Floats) -> Bools:
        cells = np.array(self.inside.shape)
        index = np.clip((self.to_fractions(positions_m) * cells).astype(int), 0, cells - 1)
        return self.inside[index[..., 0], index[..., 1]]

    def interpolate(self, values: Floats, positions_m: Floats) -> Floats:
        """Bilinear, from [x, y, ...] at positions [*shape, 2] to [*shape, ...]; level beside the walls."""
        last = np.array(self.inside.shape) - 1
        place = np.clip(self.to_fractions(positions_m) * (last + 1) - 0.5, 0, last)
        low = place.astype(int)
        high, share = np.minimum(low + 1, last), place - low
        return sum(
            np.expand_dims(x_weight * y_weight, tuple(range(2 - values.ndim, 0))) * values[x_index, y_index]
            for x_index, x_weight in ((low[..., 0], 1 - share[..., 0]), (high[..., 0], share[..., 0]))
            for y_index, y_weight in ((low[..., 1], 1 - share[..., 1]), (high[..., 1], share[..., 1]))
        )  # type: ignore[return-value]
