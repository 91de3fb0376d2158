"""The building file as users write it, with its defaults. See docs/buildings.md."""

import unicodedata
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field, field_validator

from plumetrace.building.model import Frozen, OpeningKind

FORMAT = 1
SMALLEST_ROOM_M = 0.1


def _check_label(text: str) -> str:
    if not text.strip():
        raise ValueError("cannot be empty")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in text):
        raise ValueError("must be one line of text, without tabs or control characters")
    return text.strip()


Label = Annotated[str, AfterValidator(_check_label)]
Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]  # Room for a national grid's.
Length = Annotated[float, Field(ge=0.001, le=1000)]
Noise = Annotated[float, Field(gt=0, le=10)]
Seconds = Annotated[float, Field(gt=0, le=30 * 86_400)]
Ppm = Annotated[float, Field(ge=0, le=1e6)]
Speed = Annotated[float, Field(ge=0, le=100)]
Bearing = Annotated[float, Field(ge=-360, le=360)]


class WeatherEntry(Frozen):
    temperature_c: float = Field(default=23, ge=-90, le=70)
    wind_speed_m_s: Speed = 3.6
    wind_from_deg: Bearing = 200
    wind_speed_range_m_s: tuple[Speed, Speed] | None = None
    wind_from_range_deg: tuple[Bearing, Bearing] | None = None


class ReleaseEntry(Frozen):
    species: Label = "CO"
    molar_mass_g_mol: float | None = Field(default=None, ge=1, le=2000)
    rate_g_s: float = Field(default=0.2, gt=0, le=1e6)
    duration_s: Seconds = 300
    height_m: float = Field(default=1.2, ge=0)
    max_sources: int = Field(default=3, ge=1, le=3)


class LevelEntry(Frozen):
    name: Label
    height_m: float = Field(default=3.35, ge=SMALLEST_ROOM_M, le=200)


class ZoneEntry(Frozen):
    name: Label
    box: tuple[Coordinate, Coordinate, Coordinate, Coordinate]
    level: Label | None = None
    can_release: bool = True

    @field_validator("box")
    @classmethod
    def _has_room(cls, box: tuple[float, ...]) -> tuple[float, ...]:
        west, south, east, north = box
        if not all(SMALLEST_ROOM_M - 1e-9 <= side <= 1000 for side in (east - west, north - south)):
            raise ValueError(
                f"is [west, south, east, north] in metres: east must exceed west, and north south, "
                f"by {SMALLEST_ROOM_M} to 1000"
            )
        return box


class OpeningEntry(Frozen):
    kind: OpeningKind
    between: tuple[Label, Label]
    at: tuple[Coordinate, Coordinate]
    width_m: Length = 1
    height_m: Length | None = None
    sill_m: float | None = Field(default=None, ge=0)


class SensorTraits(Frozen):
    gain_error: float = Field(default=0, ge=0, le=1)
    lag_s: float = Field(default=0, ge=0, le=3600)
    detection_limit_ppm: Ppm | None = None
    ceiling_ppm: Ppm | None = None


class SensorEntry(SensorTraits):
    name: Label
    zone: Label
    at: tuple[Coordinate, Coordinate, Coordinate] | None = None
    noise: Noise | None = None
    background_ppm: Ppm | None = None
    columns: list[Label] = Field(default=[], max_length=50)


class BuildingFile(Frozen):
    format: int = Field(default=FORMAT, ge=FORMAT, le=FORMAT)
    name: str | None = None
    contam: Label | None = None
    weather: WeatherEntry = WeatherEntry()
    release: ReleaseEntry = ReleaseEntry()
    sample_times_s: list[Seconds] = Field(
        default=[120.0 * n for n in range(1, 10)], min_length=1, max_length=1000
    )
    sensor_noise: Noise = 0.05
    sensor_defaults: SensorTraits = SensorTraits()
    horizon_s: float | None = Field(default=None, ge=60, le=30 * 86_400)
    background_ppm: Ppm | None = None
    threshold_ppm: float | None = Field(default=None, gt=0, le=1e6)
    levels: list[LevelEntry] = Field(default=[LevelEntry(name="ground")], min_length=1, max_length=500)
    zones: list[ZoneEntry] = Field(default=[], max_length=5000)
    openings: list[OpeningEntry] = Field(default=[])
    sensors: list[SensorEntry] | None = Field(default=None, min_length=1)

    @field_validator("sample_times_s")
    @classmethod
    def _increase(cls, times: list[float]) -> list[float]:
        for earlier, later in pairwise(times):
            if later <= earlier:
                raise ValueError(f"must increase, but {later:g} follows {earlier:g}")
        return times
