"""What a build simulates and trains."""

from pathlib import Path
from typing import Any

import yaml
from pydantic import Field, PositiveInt, ValidationError

from plumetrace.building.model import Frozen
from plumetrace.errors import InputError
from plumetrace.gp.settings import NOISY, PAPER, DmgpSettings
from plumetrace.models.forward import Method
from plumetrace.models.pulse import PulseSettings
from plumetrace.simulation.airflows import SOLVES


class SimulationSettings(Frozen):
    cell_m: float | None = Field(None, ge=0.05, le=5)
    two_way: bool | None = None
    days: int | None = Field(None, ge=32, le=20_000)  # By default, from the building's size.
    airflows: int = Field(SOLVES, ge=4, le=400)  # Coarse solves of each room, on the sampled days.
    # For each zone and number of sources. One source has at most one point for each cell.
    design_points: int = Field(1024, ge=8, le=16384)
    held_out_points: int = Field(256, ge=32, le=16384)
    seed: int = Field(0, ge=0)


class GridSettings(Frozen):
    one_source: DmgpSettings = DmgpSettings(inducing=200)
    several_sources: DmgpSettings = NOISY
    # Several sources' emulators learn only what the sum of one-source predictions misses.
    superpose: bool = True


class DbmSettings(Frozen):
    """What is left out grows with the building, up to a bound."""

    enabled: bool = True
    incidents: int | None = Field(None, ge=10, le=100_000)  # For each zone.
    hidden: int | None = Field(None, ge=1, le=4096)  # Units in each hidden layer.
    steps: int | None = Field(None, ge=1)


class ForecasterSettings(Frozen):
    enabled: bool = True
    dmgp: DmgpSettings = DmgpSettings(inducing=20, steps=40, correlated_noise=True)
    on_days: DmgpSettings = DmgpSettings(inducing=60, steps=60, correlated_noise=True)
    # Each is a window: that many of the first sample times.
    readings: tuple[PositiveInt, ...] | None = None
    incidents: int = Field(512, ge=8, le=16384)  # For each source zone.
    # For each window. The source zones share them evenly, and each gets at least one.
    most: PositiveInt = 128


class BuildSettings(Frozen):
    simulation: SimulationSettings = SimulationSettings()
    # `exact` needs no training, and is always there.
    methods: tuple[Method, ...] = ("pulse", "grid")
    grid: GridSettings = GridSettings()
    pulse: PulseSettings = PulseSettings()
    dbm: DbmSettings = DbmSettings()
    forecaster: ForecasterSettings = ForecasterSettings()
    seed: int = Field(0, ge=0)  # Of training.


PRESETS = {
    "default": BuildSettings(),
    "paper": BuildSettings(
        simulation=SimulationSettings(design_points=256),
        methods=("grid",),
        grid=GridSettings(one_source=PAPER, several_sources=PAPER, superpose=False),
        forecaster=ForecasterSettings(dmgp=PAPER, incidents=256),
    ),
}


def load_settings(source: str | Path | None) -> BuildSettings:
    """A preset by name, or a YAML file of changes to the preset that its `preset` key names."""
    if source is None or source in PRESETS:
        return PRESETS[str(source or "default")]
    try:
        changes = yaml.safe_load(Path(source).read_bytes()) or {}
    except OSError as error:
        presets = ", ".join(PRESETS)
        raise InputError(f"{source} is not a preset ({presets}) or a file: {error.strerror}.") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{source} is not YAML: {' '.join(str(error).split())}") from error
    if not isinstance(changes, dict) or (preset := str(changes.pop("preset", "default"))) not in PRESETS:
        raise InputError(
            f"{source} must hold keys and values, and its preset be one of {', '.join(PRESETS)}."
        )
    try:
        return BuildSettings.model_validate(_merged(PRESETS[preset].model_dump(), changes))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{source}: {'.'.join(map(str, first['loc']))}: {first['msg']}.") from error


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
    return changes
