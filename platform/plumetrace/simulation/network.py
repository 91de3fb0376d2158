"""The building as ContamX sees it: well-mixed zones, and how a pulse in one reaches the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from plumetrace.arrays import Floats, Ints
from plumetrace.contam.engine import Airflow, Conditions
from plumetrace.contam.pulses import pulse_responses
from plumetrace.simulation.plan import Timeline

# A response is smooth after its first steps, so few of them are kept.
READS = 200


@dataclass(frozen=True)
class Network:
    airflow: Airflow
    timeline: Timeline
    source_row: dict[int, int]  # By zone number.
    read_steps: Ints  # [read]
    reads: Floats  # [source, zone, read], mass fraction per kg
    weather: Conditions

    def pulse(self, sources: Sequence[int]) -> Floats:
        """[source, zone, step]: mass fraction per kg put in before the first step. Zone n is row n - 1."""
        reads = self.reads[[self.source_row[number] for number in sources]]
        return CubicSpline(self.read_steps, reads, axis=-1)(np.arange(1, self.timeline.steps + 1))


def simulate_network(
    project: str, weather: Conditions, timeline: Timeline, sources: Sequence[int]
) -> Network:
    read_steps = np.unique(np.ceil(timeline.steps * np.linspace(0, 1, READS + 1)[1:] ** 2.5).astype(int))
    transport = pulse_responses(project, weather, sources, timeline.step_s, read_steps.tolist())
    return Network(
        airflow=transport.airflow,
        timeline=timeline,
        source_row={number: row for row, number in enumerate(sources)},
        read_steps=read_steps,
        reads=transport.mass_fraction,
        weather=weather,
    )
