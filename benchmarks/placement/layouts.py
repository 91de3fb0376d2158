"""Placed, evenly spread and random layouts, scored by the real localizer on the same fresh incidents."""

import numpy as np

from benchmarks.placement.incidents import TIMES_S, Fresh, Hotel
from plumetrace.answer import Forecast
from plumetrace.inference.forecast.forecaster import ForecastRequest
from plumetrace.inference.localizer import Localizer
from plumetrace.inference.options import Options
from plumetrace.inference.parts import LocalParts, Outlook
from plumetrace.placement.search import choose
from plumetrace.readings.series import Readings
from plumetrace.simulation.visibility import is_seen

# Short chains: only the most probable zone is scored.
OPTIONS = Options(method="exact", release="unknown", chains=2, samples=40)


class NoForecast(LocalParts):
    def outlook(self, request: ForecastRequest) -> Outlook:
        return Outlook(Forecast(), None, None)


def evenly_spread(hotel: Hotel, count: int) -> list[int]:
    """The zones whose middles are nearest, on average, to every square metre of the floor."""
    zones = hotel.building.zones
    boxes = np.array([zone.floor.bounds for zone in zones])
    floor = np.concatenate([np.mgrid[w:e:0.5, s:n:0.5].reshape(2, -1).T + 0.25 for w, s, e, n in boxes])
    apart_m = np.linalg.norm((boxes[:, None, :2] + boxes[:, None, 2:]) / 2 - floor, axis=-1)

    def costs(layout: list[int], extras: list[int]) -> np.ndarray:
        return np.minimum(apart_m[extras], apart_m[layout].min(axis=0, initial=np.inf)).mean(axis=1)

    return [hotel.place(zones[index].id) for index in choose(costs, [], list(range(len(zones))), count)]


def at_random(hotel: Hotel, count: int, seed: int) -> list[int]:
    """Any of the places, but never two in one zone."""
    order = np.random.default_rng([3, seed]).permutation(len(hotel.places)).tolist()
    by_zone: dict[str, int] = {}
    for place in order:
        by_zone.setdefault(hotel.places[place].zone, place)
    return list(by_zone.values())[:count]


def score(hotel: Hotel, layout: list[int], incidents: list[Fresh], localized: set[int]) -> dict[str, list]:
    """The time to detection of every incident, and for those `localized`, whether the zone was named."""
    sensors, times_s = [hotel.places[place] for place in layout], np.array(hotel.building.sample_times_s)
    version = hotel.fitted_with(sensors)
    localizer, delays_s, right = Localizer(version, NoForecast(version)), [], []
    for index, fresh in enumerate(incidents):
        seen_s = TIMES_S[is_seen(sensors, fresh.gas_ppm[layout].T).any(axis=1)]
        delays_s.append(float((seen_s - fresh.incident.start_s).min(initial=times_s[-1])))
        if index not in localized:
            continue
        right.append(False)
        if np.isin(times_s, seen_s).any():
            series = {hotel.places[place].name: fresh.series(place, times_s) for place in layout}
            answer = localizer.localize(Readings(series), OPTIONS).answer
            right[-1] = answer.status == "located" and answer.zones[0].zone == fresh.incident.zone.id
    return {"sensors": [sensor.name for sensor in sensors], "delays_s": delays_s, "right": right}
