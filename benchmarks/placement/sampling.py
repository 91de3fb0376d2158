"""The location error of two-mode answers, before and after one more reading."""

import time

import numpy as np

from benchmarks.placement.incidents import Fresh, Hotel
from benchmarks.placement.layouts import NoForecast
from plumetrace.evaluation.positions import by_count, distances_m
from plumetrace.inference.forecast.next_sample import DELAY_S, next_sample
from plumetrace.inference.localizer import Localization, Localizer
from plumetrace.inference.options import Options
from plumetrace.inference.posterior import GAS_DRAWS
from plumetrace.readings.series import Readings

SECOND_MODE = 0.15  # The least probability of the runner-up.
ASKED_AFTER_S = 240  # The log ends at the first sample time this long after the release starts.


def try_one_more(hotel: Hotel, fresh: Fresh, seed: int) -> dict[str, float] | None:
    """None unless the building's own sensors leave two modes."""
    building, samples_s = hotel.building, np.array(hotel.building.sample_times_s)
    times_s = samples_s[: 1 + np.searchsorted(samples_s, fresh.incident.start_s + ASKED_AFTER_S)]
    log = {s.name: fresh.series(hotel.place(s.zone, s.at), times_s) for s in building.sensors}
    options = Options(
        method="exact", release="known" if fresh.known else "unknown", ideal=False, sources=1, chains=4
    )

    def localize(place: int | None) -> Localization:
        sensors, series = list(building.sensors), dict(log)
        if place is not None:
            sensors.append(hotel.places[place].model_copy(update={"name": "one more"}))
            series["one more"] = fresh.series(place, times_s[-1:] + DELAY_S)
        version = hotel.fitted_with(sensors)
        return Localizer(version, NoForecast(version)).localize(Readings(series), options)

    def error_m(found: Localization) -> float:
        groups = [
            group for zone in building.release_zones for group in by_count(building, zone, found.posterior)
        ]
        return float(np.concatenate([distances_m(own, fresh.incident.positions_m) for own in groups]).mean())

    before = localize(None)
    answer = before.answer
    if answer.status != "located" or not any(mode.probability >= SECOND_MODE for mode in answer.alternatives):
        return None
    started = time.thread_time()
    sample = next_sample(before.version, answer, before.posterior.evenly(GAS_DRAWS), times_s[-1])
    seconds, rng = time.thread_time() - started, np.random.default_rng([4, seed])
    walls = [index for index, s in enumerate(hotel.places) if s.at and s.zone == answer.zones[0].zone]
    places = {
        "next_sample": hotel.place(sample.zone, sample.at) if sample else None,
        "random wall of the likeliest room": int(rng.choice(walls)),
        "random place": int(rng.integers(len(hotel.places))),
    }
    errors_m = {None: error_m(before)} | {
        place: error_m(localize(place)) for place in set(places.values()) - {None}
    }
    facts = {"known": fresh.known, "named": sample is not None, "seconds": seconds, "before": errors_m[None]}
    return facts | {name: errors_m[place] for name, place in places.items()}
