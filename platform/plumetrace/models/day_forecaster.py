"""A building's DMGP forecaster on sampled days: from a sensor's recent readings to its zone's later gas.

It needs no room, rate or timing, so it errs otherwise than the posterior's draws do. Gas is z = log(1 + ppm).
"""

from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Bools, Floats
from plumetrace.gp.predictor import Dmgp
from plumetrace.store.codecs import Arrays, nest, unnest

FORECASTER_FILE = "day-forecaster.npz"
LEAST_PPM = 2.3  # With less, a sensor's recent readings are mostly its noise.


@dataclass(frozen=True)
class DayForecaster:
    model: Dmgp
    back_s: Floats  # How long before the newest reading each that it takes is.
    leads_s: Floats  # How long after it each output is.
    log_changes: Floats  # [sensor]: of its zone's usual air changes a second
    limits: Floats  # [(lowest, highest), input]: of what it was trained on

    def predict(self, recent_ppm: Floats, age_s: float) -> tuple[Bools, Floats]:
        """The sensors that it can serve, and ppm [sensor, lead]. `age_s` is the release's age."""
        inputs = forecaster_inputs(recent_ppm[None], np.array([age_s]), self.log_changes)[0]
        served = (recent_ppm[:, 0] > LEAST_PPM) & (inputs == inputs.clip(*self.limits)).all(axis=1)
        return served, np.expm1(inputs[:, :1] + self.model.mean(inputs.clip(*self.limits))[0]).clip(min=0)

    def to_arrays(self) -> Arrays:
        own = {name: values for name, values in vars(self).items() if name != "model"}
        return own | nest("dmgp", self.model.to_arrays())

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "DayForecaster":
        own = (arrays[name] for name in ("back_s", "leads_s", "log_changes", "limits"))
        return cls(Dmgp.from_arrays(unnest("dmgp", arrays)), *own)


def forecaster_inputs(recent_ppm: Floats, ages_s: Floats, log_changes: Floats) -> Floats:
    """[incident, sensor, input], from [incident, sensor, back]. A sensor that was not read has no gas.

    The inputs are z now, its rises, how far it is below the highest sensor, that one's rise, the log of the
    incident's age, and the zone's air changes.
    """
    z = np.log1p(recent_ppm.clip(min=0))
    now, top = z[..., :1], z[np.arange(len(z)), z[..., 0].argmax(axis=1)][:, None]
    shared = top[..., :1] - top[..., 2:3], np.log(ages_s)[:, None, None], log_changes[:, None]
    parts = [
        now,
        now - z[..., 1:],
        top[..., :1] - now,
        *(np.broadcast_to(part, now.shape) for part in shared),
    ]
    return np.concatenate(parts, axis=-1)
