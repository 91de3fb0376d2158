"""Where the gas came from: the chains' draws, tempered by the chance that no sampled day is like today."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plumetrace.answer import OtherRelease, ReleaseEstimate, Source, WayIn
from plumetrace.arrays import Bools, Floats
from plumetrace.building.model import OUTSIDE_NAME, Building
from plumetrace.forward.prediction import Releases
from plumetrace.forward.releases import PROFILE_NAMES
from plumetrace.inference.days.weighing import Weighed
from plumetrace.inference.observations.sighting import Sighting, Signal
from plumetrace.inference.onset import onset_ranking
from plumetrace.inference.summary import rank_zones, release_estimate

STUCK_BUT_RIGHT = 0.05  # A high sensor that was set aside as stuck may yet be right.
# What a draw counts for if gas showed elsewhere before it did in any of its rooms. That is rarer than the
# likelihood's wide tolerances allow, unless the gas forms layers.
OUT_OF_TURN = 0.05
LISTED_OUTSIDE, PROBABLE = 0.05, 0.5


@dataclass(frozen=True)
class Origins:
    """Arrays are [place]: the release zones, and last the outside."""

    names: list[str]
    chances: Floats  # That the gas came from each. They sum to 1.
    releasing: Floats  # That each holds a source.

    @property
    def indoors(self) -> Floats:
        """[release zone], if the gas is from indoors."""
        return (self.chances[:-1] + 1e-12) / (self.chances[:-1] + 1e-12).sum()

    @property
    def first(self) -> int:
        return int(self.chances.argmax())

    @property
    def others(self) -> list[int]:
        """The places besides the first that probably hold a source too."""
        ranked = np.argsort(-self.releasing, kind="stable")
        return [int(place) for place in ranked if place != self.first and self.releasing[place] > PROBABLE]


def by_onset(building: Building, signals: list[Signal]) -> Origins:
    chances = onset_ranking(building, signals)
    return Origins(_names(building), chances, chances)


def on_days(
    building: Building, sighting: Sighting, weighed: Weighed, unmodelled: float, layering: float
) -> Origins:
    """The less the days are trusted, the less their odds between places are too."""
    places, size = _places(building, weighed.releases), len(building.release_zones) + 1
    in_turn = (_in_turn(building, sighting.signals)[places] & (places >= 0)).any(axis=1)
    weights = np.where(in_turn, 1, OUT_OF_TURN ** (1 - layering))
    weights /= weights.sum()
    shares = np.bincount(places[places >= 0], (weights[:, None] * weighed.shares)[places >= 0], size)
    holding = weights @ (places[..., None] == np.arange(size)).any(axis=1)
    tempered, onset = shares ** (1 - unmodelled), onset_ranking(building, sighting.signals)
    chances = (1 - unmodelled) * tempered / tempered.sum() + unmodelled * onset
    if sighting.doubtful:
        nothing = Signal(np.zeros(0), np.zeros(0), np.zeros(0), 0, 0)
        stuck = [sighting.doubtful.get(index, nothing) for index in range(len(building.sensors))]
        chances = (1 - STUCK_BUT_RIGHT) * chances + STUCK_BUT_RIGHT * onset_ranking(building, stuck)
    # A further source is the first thing that a wrong model invents.
    return Origins(_names(building), chances, (chances + (1 - unmodelled) * (holding - shares)).clip(0, 1))


def rankings(origins: Origins) -> dict[str, Any]:
    """The answer's `zones` and `releasing`."""
    listed = origins.chances if origins.chances[-1] >= LISTED_OUTSIDE else origins.indoors
    return {
        "zones": rank_zones(origins.names, listed),
        "releasing": rank_zones(origins.names, origins.releasing),
    }


def beyond_the_first_room(
    building: Building, origins: Origins, weighed: Weighed, now_s: float
) -> dict[str, Any]:
    """The answer's fields for sources in other rooms, or outdoors."""
    releases, places = weighed.releases, _places(building, weighed.releases)
    fields: dict[str, Any] = {
        "other_releases": [
            OtherRelease(
                zone=origins.names[place],
                probability=round(float(origins.releasing[place]), 4),
                release=estimate(releases, np.nonzero(places == place), now_s),
            )
            for place in origins.others
            if (places == place).any()
        ]
    }
    rooms = len(building.release_zones)
    if origins.releasing[-1] >= LISTED_OUTSIDE:
        visits = np.bincount(releases.origin[places == rooms] - rooms, minlength=len(building.ways_in)) + 1e-9
        fields["ways_in"] = [
            WayIn(intake=intake.name if intake else None, probability=round(visits[way] / visits.sum(), 4))
            for way in np.argsort(-visits, kind="stable")
            for intake in [building.ways_in[way]]
        ]
    if origins.first == rooms:
        fields |= {
            "position": None,
            "sources": [Source(zone=OUTSIDE_NAME, x=None, y=None, radius_90_m=None)],
            "sources_probability": round(float(origins.chances[-1]), 6),
            "alternatives": [],
        }
    return fields


def estimate(releases: Releases, chosen: Any, now_s: float, sharing: int = 1) -> ReleaseEstimate:
    """Of the sources that `chosen` indexes, whose rate is that of `sharing` sources together."""
    timing = releases.start_s[chosen], releases.duration_s[chosen]
    found = release_estimate(releases.rate_g_s[chosen] / sharing, *timing, now_s)
    trends = np.array(PROFILE_NAMES)[releases.profile[chosen]]
    found.trend = {name: round(float(np.mean(trends == name)), 4) for name in dict.fromkeys(PROFILE_NAMES)}
    return found


def _in_turn(building: Building, signals: list[Signal]) -> Bools:
    """[place]: False for a room whose sensors all read no gas when some other sensor already showed it."""
    first_s, timely = min(signal.onset_s for signal in signals), dict[str, bool]()
    for sensor, signal in zip(building.sensors, signals, strict=True):
        if signal:
            late = ((first_s <= signal.times_s) & (signal.times_s < signal.onset_s)).any()
            # A point in a room may lie well away from the plume.
            timely[sensor.zone] = timely.get(sensor.zone, False) or not late or sensor.at is not None
    return np.array([*(timely.get(zone.id, True) for zone in building.release_zones), True])


def _places(building: Building, releases: Releases) -> np.ndarray:
    """[draw, source], or -1 where a draw has no such source."""
    return np.where(releases.rate_g_s > 0, np.minimum(releases.origin, len(building.release_zones)), -1)


def _names(building: Building) -> list[str]:
    return [*(zone.id for zone in building.release_zones), OUTSIDE_NAME]
