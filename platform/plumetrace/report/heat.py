"""The source's heat map: the smallest regions that hold given shares of its probability."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator

from plumetrace.arrays import Floats
from plumetrace.building.model import Building, Zone
from plumetrace.inference.modes import density_map
from plumetrace.inference.sampler.layout import COUNT, ZONE
from plumetrace.inference.summary import positions_m

PIXELS = 96  # Along a room's longer side.
LEAST_ZONE_SHARE = 0.01
RARE_BLUR_M = 0.3

Blurs = Mapping[tuple[str, int], float]  # By zone id and count. Those too rare for a mode have none.


@dataclass(frozen=True)
class Heat:
    zone: Zone
    regions: list[list[Floats]]  # For each share, closed rings [point, 2] in metres. Holes wind backwards.


def heat_maps(building: Building, draws: Floats, blurs_m: Blurs, shares: list[float]) -> list[Heat]:
    """Rooms share one scale, so an unlikely room never looks as hot as a likely one."""
    maps = {}
    for index, zone in enumerate(building.release_zones):
        own = draws[draws[:, ZONE] == index]
        if zone.shape and len(own) >= LEAST_ZONE_SHARE * len(draws):
            maps[zone] = _density(zone, own, blurs_m)
    if not maps:
        return []
    densities = np.concatenate([density.ravel() for _, density, _ in maps.values()])
    masses = np.concatenate([density.ravel() * pixel_m2 for _, density, pixel_m2 in maps.values()])
    order = np.argsort(-densities)
    levels = densities[order][np.searchsorted(masses[order].cumsum() / masses.sum(), shares)]
    return [
        Heat(zone, [_rings(axes, density, level * (1 - 1e-6)) for level in levels])
        for zone, (axes, density, _) in maps.items()
    ]


def _density(zone: Zone, draws: Floats, blurs_m: Blurs) -> tuple[list[Floats], Floats, float]:
    """The pixels' centres along x and y, draws per m² as [x, y], and a pixel's area."""
    assert zone.shape is not None
    corner, far = np.reshape(zone.shape.bounds, (2, 2))
    columns, rows = np.ceil(PIXELS * (far - corner) / (far - corner).max()).astype(int).clip(min=2)
    pixel_m = (far - corner) / (columns, rows)
    mass = np.zeros((columns, rows))
    for count in np.unique(draws[:, COUNT]).astype(int):
        points = positions_m(zone, draws[draws[:, COUNT] == count], count)
        blur_m = max(blurs_m.get((zone.id, int(count)), RARE_BLUR_M), 0.8 * pixel_m.max())
        mass += len(points) * density_map(points.reshape(-1, 2), zone.shape.bounds, blur_m, (columns, rows))
    x, y = (corner[axis] + pixel_m[axis] * (np.arange(mass.shape[axis]) + 0.5) for axis in range(2))
    inside = sum(
        np.outer((west <= x) & (x < east), (south <= y) & (y < north))
        for west, south, east, north in zone.shape.boxes
    )
    # A rim of zeros on the walls closes the contours there.
    axes = [np.concatenate([[corner[axis]], centres, [far[axis]]]) for axis, centres in enumerate((x, y))]
    return axes, np.pad(mass * inside / pixel_m.prod(), 1), float(pixel_m.prod())


def _rings(axes: list[Floats], density: Floats, level: float) -> list[Floats]:
    contours = contour_generator(axes[0], axes[1], density.T, line_type="Separate").lines(level)
    return [np.asarray(ring) for ring in contours]
