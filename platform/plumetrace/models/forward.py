"""The one interface behind every method: for each zone, a table of what the sensors read."""

from dataclasses import dataclass, field
from typing import Literal

from plumetrace.arrays import Floats, Ints
from plumetrace.gp.predictor import Dmgp
from plumetrace.simulation.lattice import Lattice

Method = Literal["pulse", "grid", "exact"]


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
