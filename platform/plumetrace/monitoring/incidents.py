"""An incident, and telling a second release from the tail of the first."""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, Field

from plumetrace.readings.series import Readings
from plumetrace.report.events import UNANSWERED

WINDOW_S = 300.0  # A plume wanders, so the building's level is its highest over this long.
# Gas has waned at this share of its peak, and is renewed at this multiple of its lowest level since.
WANED, RENEWED = 0.5, 2.0
WANED_Z, RENEWED_Z = 6.0, 10.0  # Each change must also be this many times the noise.


class Summary(BaseModel):
    id: str
    alarm_s: float
    cleared_s: float | None = Field(None, description="Null while any of its sensors shows gas.")
    sensors: list[str] = Field(description="Those that have shown gas, in that order.")
    peak_ppm: float = Field(0, description="The highest confirmed rise above a baseline.")
    status: str | None = Field(None, description="Of the newest answer.")
    zone: str | None = Field(None, description="That answer's first zone, and its probability.")
    probability: float | None = None


class Incident(Summary):
    from_s: float  # Its answers use the readings from here...
    until_s: float  # ...to here.
    offsets_ppm: dict[str, float] = {}  # By sensor: what it read beyond its background beforehand.
    revision: int = 1  # Counts changes to its readings.
    answered: int = 0  # The revision that was last answered.
    answer: dict[str, Any] | None = None
    answer_s: float | None = None
    finding: str | None = None  # The answer in a line.
    failure: str | None = None
    levels: list[tuple[float, float]] = []  # Times and the building's highest excess, over the last window.
    blind: dict[str, float] = {}  # By sensor: when it last failed while it showed gas.
    trough: tuple[float, float] | None = None  # The time and the level, once the gas has waned.

    def summary(self) -> Summary:
        return Summary(**{name: getattr(self, name) for name in Summary.model_fields})

    def note_level(self, now_s: float, excess_ppm: float, noise_ppm: float) -> None:
        self.peak_ppm = max(self.peak_ppm, excess_ppm)
        # A level that a newer one has passed can never be the highest again.
        self.levels = [
            (at_s, ppm) for at_s, ppm in self.levels if at_s >= now_s - WINDOW_S and ppm > excess_ppm
        ]
        self.levels.append((now_s, excess_ppm))
        level = self.levels[0][1]
        if now_s < self.alarm_s + WINDOW_S:
            return
        waned_ppm = min(WANED * self.peak_ppm, self.peak_ppm - WANED_Z * noise_ppm)
        if level <= (waned_ppm if self.trough is None else self.trough[1]):
            self.trough = (now_s, level)

    def renewal_ppm(self, noise_ppm: Any) -> Any:
        """The excess that shows a new release. Without a source, mixing cannot raise the highest level."""
        return float("inf") if self.trough is None else RENEWED * self.trough[1] + RENEWED_Z * noise_ppm

    def take_answer(self, answer: dict[str, Any], time_s: float, finding: str) -> None:
        self.finding = finding
        first = answer["zones"][0] if answer["zones"] else {}
        self.answer, self.answer_s, self.status, self.failure = answer, time_s, answer["status"], None
        self.zone, self.probability = first.get("zone"), first.get("probability")


@dataclass(frozen=True)
class Inquiry:
    """An incident's readings so far, to be localized."""

    building: str
    incident: str
    revision: int
    time_s: float
    readings: Readings


@dataclass(frozen=True)
class Reply:
    """Without an answer, `detail` says why."""

    incident: str
    revision: int
    time_s: float
    answer: dict[str, Any] | None
    detail: str

    @classmethod
    def failed(cls, inquiry: Inquiry, reason: str) -> "Reply":
        return cls(inquiry.incident, inquiry.revision, inquiry.time_s, None, UNANSWERED.format(reason))
