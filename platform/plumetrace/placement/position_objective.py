"""How well a layout places a source within its room.

Each trial release is set against the same release at rival positions all over the room, so mirror images
count. A rival may change the rate, timing and wind to fit better; those act linearly, and are integrated out.
"""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.placement.scenarios import (
    CIRCUMSTANCES,
    PLACE,
    ZoneScenarios,
    circumstance_ranges,
    reading_times_s,
)

RIVALS = 24
NUDGE = 0.1  # In standard deviations of a circumstance.


@dataclass(frozen=True)
class PositionTelling:
    """For one zone. The sums over time add across sensors; their last row, of zeros, is for any not live."""

    row: Ints  # [sensor]
    apart_m: Floats  # [trial, rival]: the first rival is the truth
    misfit: Floats  # [row, trial, rival]
    pull: Floats  # [row, trial, circumstance, rival]
    information: Floats  # [row, trial, circumstance, circumstance]

    @classmethod
    def of(cls, live: Ints, sensors: int, apart_m: Floats, gaps: Floats, slopes: Floats) -> "PositionTelling":
        """From the change in signal [live, trial, time, rival or circumstance] that each brings."""
        row = np.full(sensors, len(live))
        row[live] = np.arange(len(live))
        sums = (np.square(gaps).sum(axis=2), slopes.mT @ gaps, slopes.mT @ slopes)
        padded = (np.concatenate([part, np.zeros((1, *part.shape[1:]), part.dtype)]) for part in sums)
        return cls(row, apart_m, *padded)

    @property
    def blind_m(self) -> float:
        """The error of a guess."""
        return float(self.apart_m.mean())

    def errors_m(self, layout: list[int], extras: list[int]) -> Floats:
        """[extra, trial]: the posterior's mean distance from the source, with each extra sensor."""
        rows, back = np.unique(self.row[extras], return_inverse=True)
        misfit, pull, information = (
            part[self.row[layout]].sum(axis=0, dtype=float) + part[rows]
            for part in (self.misfit, self.pull, self.information)
        )
        shifts = np.linalg.inv(information + np.eye(information.shape[-1])) @ pull
        # The overlap of the two Gaussians, which stands for averaging the posterior over the noise.
        weights = np.exp(-(misfit - (pull * shifts).sum(axis=-2)).clip(0, 200) / 4)
        return ((weights * self.apart_m).sum(axis=-1) / weights.sum(axis=-1))[back]


def tell_positions(
    zone: ZoneScenarios, sensors: int, trials: Floats, rng: np.random.Generator
) -> PositionTelling:
    """`trials` is [trial, SCENARIO]."""
    rivals, nudged = (np.repeat(trials[:, None], copies, axis=1) for copies in (RIVALS, len(CIRCUMSTANCES)))
    rivals[:, 1:, PLACE] = zone.places(len(trials) * (RIVALS - 1), rng).reshape(len(trials), -1, 2)
    deviations = np.ptp(circumstance_ranges(zone.building, zone.plan), axis=1) / np.sqrt(12)
    nudged[:, np.arange(len(CIRCUMSTANCES)), CIRCUMSTANCES] += NUDGE * deviations
    gas_ppm = zone.gas_ppm(np.concatenate([rivals, nudged], axis=1), reading_times_s(zone.building))
    signals = zone.signal(gas_ppm).transpose(3, 0, 2, 1)  # [live, trial, time, rival or circumstance]
    # The room model's error lasts through the log, so further readings do not average it away.
    signals /= np.sqrt(1 + zone.lasting_errors(trials, rng)).T[..., None, None]
    gaps, nudges = np.split(signals - signals[..., :1], [RIVALS], axis=-1)
    positions_m = zone.lattice.to_metres(rivals[..., PLACE])
    apart_m = np.linalg.norm(positions_m - positions_m[:, :1], axis=-1)
    return PositionTelling.of(zone.live, sensors, apart_m, gaps, nudges / NUDGE)
