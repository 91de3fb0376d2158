"""What an evaluation tries."""

from typing import Literal

from pydantic import Field

from plumetrace.building.model import Frozen
from plumetrace.models.forward import Method


class Trial(Frozen):
    incidents: int = Field(300, ge=1, le=100_000)
    seed: int = Field(0, ge=0, lt=2**63)
    noise: float | None = Field(None, ge=1e-4, le=3)  # By default, the building's.

    # What happens.
    kind: Literal["release", "noise", "shuffled"] = "release"
    sources: int | None = Field(None, ge=1, le=3)  # By default, any number. The method is told.
    cell_m: float | None = Field(None, ge=0.05, le=5)  # The truth's CFD grid; by default, the version's.
    gain_error: float = Field(0, ge=0, le=1)  # The method is not told.
    sensors: tuple[str, ...] | None = None  # By default, all.
    until_s: float | None = Field(None, gt=0)  # Leave out later readings.

    # How it is localized.
    method: Method | None = None
    release: Literal["known", "unknown"] | None = None
    prior: Literal["uniform", "dbm"] = "uniform"
    known_wind: bool = False
    exact: bool = True  # Whether to run `exact` beside the method.
