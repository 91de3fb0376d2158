"""How a pulse of gas in one zone spreads to the others, without stepping ContamX through every moment.

On steady flows each step multiplies the zones' concentrations by the same matrix. So ContamX takes one
step from every zone, and the matrix's powers give the rest. Ducts hold gas that the engine does not
report, so a project with ducts is stepped all the way.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.contam.engine import Airflow, Conditions, Injection, Transport, run_transport, solve_airflow

_PULSE_KG = 1e-3
_TRACERS_PER_RUN = 256
_NOTHING = 1e-100  # Products of smaller numbers are denormal, and a hundred times slower.


def pulse_responses(
    project: str, conditions: Conditions, sources: Sequence[int], step_s: int, read_steps: Sequence[int]
) -> Transport:
    """Mass fractions per kg put in each source zone before the first step. `read_steps` must rise."""
    airflow, matrix = _one_step(project, conditions, step_s)
    if matrix is None:
        return Transport(airflow, _stepped(project, conditions, sources, step_s, read_steps))
    rows = np.array(sources, int) - 1
    state = np.eye(len(matrix))[rows] / airflow.zone_air_kg  # [source, zone]
    powers, reads = [matrix], []  # The matrix to the power of 1, 2, 4 and so on.
    for gap in np.diff(read_steps, prepend=0).tolist():
        for bit in range(gap.bit_length()):
            if bit == len(powers):
                powers.append(_product(powers[-1], powers[-1]))
            if gap >> bit & 1:
                state = _product(state, powers[bit])
        reads.append(state)
    return Transport(airflow, np.stack(reads, axis=-1))


@lru_cache(maxsize=32)  # A build asks again for each group of zones, at each of its winds.
def _one_step(project: str, conditions: Conditions, step_s: int) -> tuple[Airflow, Floats | None]:
    """The matrix is [zone before, zone after]."""
    airflow = solve_airflow(project, conditions)
    if len(airflow.duct_zones):
        return airflow, None
    zones = range(1, len(airflow.zone_air_kg) + 1)
    matrix = _stepped(project, conditions, zones, step_s, [1])[..., 0] * airflow.zone_air_kg[:, None]
    return airflow, np.where(matrix > _NOTHING, matrix, 0)


def _stepped(
    project: str, conditions: Conditions, sources: Sequence[int], step_s: int, read_steps: Sequence[int]
) -> Floats:
    pulses = [Injection(zone, _PULSE_KG) for zone in sources]
    runs = [
        run_transport(project, conditions, pulses[first : first + _TRACERS_PER_RUN], step_s, read_steps)
        for first in range(0, len(pulses), _TRACERS_PER_RUN)
    ]
    return np.concatenate([run.mass_fraction for run in runs]) / _PULSE_KG


def _product(first: Floats, second: Floats) -> Floats:
    product = first @ second
    return np.where(product > _NOTHING, product, 0)
