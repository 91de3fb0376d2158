"""The answer, as it is printed, served and returned."""

from typing import Literal

from pydantic import BaseModel, Field

Status = Literal["located", "no_release", "poor_fit"]


class ZoneProbability(BaseModel):
    zone: str
    probability: float


class Source(BaseModel):
    zone: str
    x: float | None = Field(description="Metres east. Null in a zone without a shape.")
    y: float | None = Field(description="Metres north.")
    radius_90_m: float | None = Field(
        description="If this mode is right, 90% sure to be within this distance."
    )


class Alternative(BaseModel):
    probability: float
    sources: list[Source]


class Interval(BaseModel):
    """A median and a central 90% interval."""

    median: float
    low: float
    high: float


class ReleaseEstimate(BaseModel):
    rate_g_s: Interval = Field(description="Of each source.")
    start_s: Interval
    duration_s: Interval
    ongoing_probability: float = Field(description="That it had not ended by the last reading.")


class Band(BaseModel):
    """ppm at each time: the median and a central 90% band."""

    median: list[float]
    low: list[float]
    high: list[float]


class Forecast(BaseModel):
    times_s: list[float] = []
    zones: dict[str, Band] = {}


class Diagnostics(BaseModel):
    """R-hat, ESS and acceptance are null when no chain had to run."""

    chains: int
    rhat: float | None = None
    ess: float | None = None
    acceptance: float | None = None
    seconds: float


class Answer(BaseModel):
    building: str
    version: str
    method: str
    status: Status
    zones: list[ZoneProbability] = Field([], description="Most probable first.")
    count: dict[str, float] = Field({}, description="The probability of each number of sources.")
    sources: list[Source] = Field([], description="The best mode of the most probable zone and count.")
    sources_probability: float | None = Field(None, description="The probability of that mode.")
    alternatives: list[Alternative] = Field([], description="The other modes, most probable first.")
    release: ReleaseEstimate | None = None
    forecast: Forecast = Forecast()
    disagreeing_sensors: list[str] = Field([], description="With poor_fit, those that no source explains.")
    diagnostics: Diagnostics
    warnings: list[str] = []
