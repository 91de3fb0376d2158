"""What a caller may choose when localizing."""

from typing import Any

from pydantic import Field, ValidationError

from plumetrace.building.model import Frozen
from plumetrace.errors import InputError
from plumetrace.models.forward import Method

MAX_CHAINS = 64
MAX_SAMPLES = 20_000


class Options(Frozen):
    method: Method | None = Field(None, description="What predicts the readings.")
    noise: float | None = Field(
        None, ge=1e-4, le=3, description="Every sensor's noise: the standard deviation of log(1 + ppm)."
    )
    chains: int = Field(8, ge=1, le=MAX_CHAINS)
    samples: int | None = Field(
        None, ge=20, le=MAX_SAMPLES, description="Draws kept from each chain. By default, until they agree."
    )
    seed: int = Field(0, ge=0, lt=2**63)

    @classmethod
    def checked(cls, **values: Any) -> "Options":
        """Options from a user's values, where None means the default."""
        try:
            return cls(**{name: value for name, value in values.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                f"The option {first['loc'][0]} is {first['input']!r}. {first['msg']}."
            ) from error
