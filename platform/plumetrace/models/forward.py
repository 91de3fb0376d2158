"""The one interface behind every method: for each zone, a table of what the sensors read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from plumetrace.arrays import Floats, Ints
from plumetrace.errors import InputError
from plumetrace.gp.predictor import Dmgp
from plumetrace.simulation.lattice import Lattice

Method = Literal["pulse", "grid", "exact"]


def checked_methods(names: Sequence[str]) -> tuple[Method, ...]:
    if unknown := set(names).difference(get_args(Method)):
        raise InputError(f"There is no method {min(unknown)!r}. Choose from {', '.join(get_args(Method))}.")
    return tuple(method for method in get_args(Method) if method in names)


@dataclass(frozen=True)
class ZoneModel:
    """Sources add, so one source's table serves any number of them."""

    lattice: Lattice
    sensors: Ints  # [live]: the indexes of the sensors that gas from this zone reaches
    # [speed, direction, x, y, live, column]: ppm per g/s of a steady source at the knots or, for `grid`,
    # ppm of the building's own release at the sample times
    table: Floats
    # By count: DMGPs, one for each live sensor, from sorted positions to what they add to log(1 + ppm).
    emulators: dict[int, Dmgp] = field(default_factory=dict)
    errors: Floats | None = None  # [count - 1, live, time, time]: the covariance of held-out errors
