"""The shape of a DMGP and how it is fitted."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, PositiveFloat, PositiveInt, model_validator

OutputCovariance = Literal["free", "kernel", "independent"]


class DmgpSettings(BaseModel):
    """The defaults suit a few hundred noise-free points of a field with sharp features."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    layers: PositiveInt = 2
    inducing: PositiveInt = 100
    # Hidden layers have this many inducing points, or `inducing` if that is fewer.
    hidden_inducing: PositiveInt = 50
    # None: two wider than the inputs, which leaves room to pull apart the two sides of a front.
    hidden_width: PositiveInt | None = None
    # "independent" is the plain deep GP, in which each output has its own variational covariance.
    output_covariance: OutputCovariance = "free"
    # Makes W diagonal along the outputs' principal axes. Without it, noise that the outputs share
    # looks like signal, and is overfitted.
    correlated_noise: bool = False
    # K in the K-sample bound; 1 is the ELBO.
    samples: PositiveInt = 10
    # "adam" climbs the K-sample bound in every parameter. "lbfgs" climbs the collapsed bound.
    optimizer: Literal["lbfgs", "adam"] = "lbfgs"
    steps: PositiveInt = 100
    # Adam's alone: L-BFGS finds its own step.
    learning_rate: PositiveFloat = 0.01
    # The least noise deviation, as a fraction of the outputs' spread.
    noise_floor: PositiveFloat = 0.003

    @model_validator(mode="after")
    def _rotation_needs_free_covariance(self) -> Self:
        if self.correlated_noise and self.output_covariance != "free":
            raise ValueError('correlated_noise needs output_covariance="free"')
        return self


PAPER = DmgpSettings(layers=2, inducing=20, samples=10, optimizer="adam", steps=1000, learning_rate=0.03)
# For outputs that are mostly noise, such as what another emulator leaves unexplained.
NOISY = DmgpSettings(inducing=12, steps=30, correlated_noise=True)
