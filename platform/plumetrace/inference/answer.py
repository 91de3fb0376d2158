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
        description="If this mode is right, and air moves in the room as modelled, 90% sure to be within "
        "this distance. A real room can add metres."
    )


class Alternative(BaseModel):
    probability: float
    sources: list[Source]


class Interval(BaseModel):
    """A median and a central 90% interval."""

    median: float
    low: float
    high: float


class TimeInterval(Interval):
    clock: dict[str, str] | None = Field(
        None, description="The same three as clock times, if the log has them."
    )


class ReleaseEstimate(BaseModel):
    rate_g_s: Interval = Field(description="Of each source.")
    start_s: TimeInterval
    duration_s: Interval
    ongoing_probability: float = Field(description="That it had not ended by the last reading.")


class Band(BaseModel):
    """ppm at each time: the median and a central 90% band."""

    median: list[float]
    low: list[float]
    high: list[float]


class Forecast(BaseModel):
    times_s: list[float] = []
    clock: list[str] | None = Field(None, description="The same as clock times, if the log has them.")
    zones: dict[str, Band] = {}
    dmgp_zones: list[str] = Field(
        [],
        description="The zones forecast by the DMGP forecaster. For the others, the posterior is pushed "
        "through the simulator's responses.",
    )


class ZoneExposure(BaseModel):
    probability: float = Field(description="That the zone's average is above the threshold at some time.")
    time_s: TimeInterval | None = Field(description="When it first is, if it is. `from_s` means already.")


class Exposure(BaseModel):
    threshold_ppm: float
    from_s: float = Field(description="The time of the last reading.")
    until_s: float
    zones: dict[str, ZoneExposure]


class NextSample(BaseModel):
    """Where one more reading would help most."""

    zone: str
    at: tuple[float, float, float] | None = Field(description="x, y and height. Null for the zone's average.")
    time_s: float
    information_bits: float = Field(description="What the reading is expected to tell about the source.")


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
    exposure: Exposure | None = Field(None, description="Null without a source or a threshold.")
    next_sample: NextSample | None = Field(None, description="Null unless the answer is ambiguous.")
    time_origin: str | None = Field(None, description="The clock time at 0 s, if the log has clock times.")
    disagreeing_sensors: list[str] = Field([], description="With poor_fit, those that no source explains.")
    diagnostics: Diagnostics
    warnings: list[str] = []
