"""What `plumetrace localize` answers, with its defaults, when the readings come from OpenFOAM."""

from collections import defaultdict

import numpy as np

import plumetrace
from benchmarks.pages import table
from benchmarks.validation.against_openfoam import ROOMS, compare
from benchmarks.validation.cache import Cache
from benchmarks.validation.hotel import HOTEL, HOTEL_FILE
from benchmarks.validation.locating import NOISE, Table
from plumetrace.arrays import Floats
from plumetrace.inference.answer import Answer
from plumetrace.readings.series import Readings
from plumetrace.simulation.incident import add_noise


def answers(cache: Cache, store: str | None) -> dict[str, str]:
    """Without a store, the hotel is built in the cache."""
    if store is None:
        store = str(cache.folder / "store")
        plumetrace.build(HOTEL_FILE, store=store, methods=["pulse"])
    names, results = [sensor.name for sensor in HOTEL.sensors], defaultdict(list)
    for room in (compare(name, cache) for name in ROOMS):
        readings = {"Our own": Table.of(room.ours).at(room.sources_m), "OpenFOAM": room.peer_ppm}
        for origin, ppm in readings.items():
            noisy = add_noise(ppm[:, : len(names)], NOISE, np.random.default_rng(room.zone.number))
            for truth_m, columns in zip(room.sources_m, noisy, strict=True):
                log = Readings.from_columns(HOTEL.sample_times_s, dict(zip(names, columns, strict=True)))
                answer = plumetrace.localize(HOTEL.name, log, store=store)
                results[origin].append(_marks(answer, room.zone.id, truth_m))
    headings = ["Readings", "Status `located`", "Right room", "One source", "Within a stated radius"]
    rows = [
        [origin, *(f"{count} of {len(marks)}" for count in np.sum(marks, axis=0))]
        for origin, marks in results.items()
    ]
    return {"answers": table(headings, rows), "right_room": rows[-1][headings.index("Right room")]}


def _marks(answer: Answer, zone: str, truth_m: Floats) -> list[bool]:
    offered = [*answer.sources, *(source for mode in answer.alternatives for source in mode.sources)]
    within = any(
        source.zone == zone and np.hypot(*(truth_m - (source.x, source.y))) <= source.radius_90_m
        for source in offered
    )
    named = bool(answer.zones) and answer.zones[0].zone == zone
    return [answer.status == "located", named, len(answer.sources) == 1, within]
