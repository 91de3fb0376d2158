"""Where in its room a source is, given draws of the day and the release.

The room's airflows predict each sensor for a source at each place, and differ among themselves about as much
as any of them differs from the real room. Some belief always goes to none of them holding, and all of it if
none fits: the source is then near the sensors that rose first and highest or, without several, anywhere.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from plumetrace.arrays import Floats, Ints
from plumetrace.building.model import Building, Zone
from plumetrace.forward.in_room import carriers
from plumetrace.forward.sources import MAX_SOURCES
from plumetrace.inference.days.weighing import Weighed
from plumetrace.inference.observations.sighting import Signal
from plumetrace.inference.room.candidates import Candidates
from plumetrace.inference.room.likelihood import Fit, Seen, Tolerances, fit_places
from plumetrace.inference.room.nearness import log_nearness
from plumetrace.inference.room.scenes import Widths, draw_scenes
from plumetrace.models.forward import Method
from plumetrace.models.room_emulator import RoomEmulator
from plumetrace.models.version import OpenVersion
from plumetrace.simulation.airflows import Airflows, source_places, splits
from plumetrace.simulation.lattice import Lattice

COUNT_CHANCES = np.array([0.85, 0.11, 0.04])
TOTAL_RATE_ERROR = 0.25
LEAST_SHARE = 0.2  # Of the draws: a room that is less likely, and not the first, is not worth its airflows.
ALONE_SHARE = 0.9  # Of the gas.
MOST_BEYOND, MOST_POINTS = 2, 32  # Sensors in other rooms, and at points in this one.
MOST_VALUES, FEWEST_NODES = 130, 7  # Sensors times nodes, and nodes.
# The belief that no airflow holds rises from the least to all as either measure of the best fit passes its
# range.
LEAST_DOUBT, DOUBTFUL_MISFITS, DOUBTFUL_SHARES = 0.02, (1.5, 4.0), (0.4, 0.8)
# Even where an airflow holds, nearness counts: by this power with so many sensors at points.
POINTS, NEARNESS_POWERS = (2, 4, 16), (0.25, 0.5, 0.7)


@dataclass(frozen=True)
class PositionRequest:
    method: Method
    weighed: Weighed
    signals: list[Signal]
    zones: Ints  # [draw]: indexes of release zones, for which places are wanted
    sources: int | None  # If their number is known.
    known_release: bool
    seed: int


def place_sources(
    version: OpenVersion, request: PositionRequest, use_cfd: bool = True
) -> tuple[Ints, Floats]:
    """For each of the request's draws, a count and places [draw, MAX_SOURCES, 2]."""
    building, rng = version.building, np.random.default_rng(request.seed)
    counts, places = np.ones(len(request.zones), int), np.full((len(request.zones), MAX_SOURCES, 2), 0.5)
    indexes, draws = np.unique(request.zones, return_counts=True)
    for index, count in zip(indexes, draws, strict=True):
        zone, wanted = building.release_zones[index], request.zones == index
        by_count = _count_chances(building, index, request)
        if zone.shape is None:
            counts[wanted] = 1 + rng.choice(MAX_SOURCES, count, p=by_count / by_count.sum())
            continue
        matters = use_cfd and count >= min(LEAST_SHARE * len(request.zones), draws.max())
        airflows = version.airflows(zone) if matters else None
        inside = airflows.inside if airflows else source_places(zone.shape)
        candidates = Candidates.of(Lattice.of(zone, inside), by_count, rng)
        chances = _without_airflow(building, zone, request.signals, candidates)
        emulator = version.room_emulator(zone) if airflows and request.method == "pulse" else None
        if airflows and (fit := fit_room(building, index, airflows, emulator, request, candidates, rng)):
            chances = _with_airflow(building, zone, request, candidates, fit, chances)
        counts[wanted], places[wanted] = candidates.draw(zone.shape, chances, count, rng)
    return counts, places


def fit_room(
    building: Building,
    index: int,
    airflows: Airflows,
    emulator: RoomEmulator | None,
    request: PositionRequest,
    candidates: Candidates,
    rng: np.random.Generator,
    widths: Widths = Widths(),  # noqa: B008
    tolerances: Tolerances = Tolerances(),  # noqa: B008
) -> Fit | None:
    """None if the chains never put the source in this release zone, or no sensor tells of it."""
    zone, weighed = building.release_zones[index], request.weighed
    own = np.flatnonzero(weighed.releases.origin[weighed.gas_draws, 0] == index)
    # Gas in other rooms may be from their own sources.
    alone = weighed.shares[:, 0].mean() >= ALONE_SHARE
    sensors = _telling_sensors(building, zone, request.signals, MOST_BEYOND * alone)
    if not (len(own) and any(request.signals[at].has_gas for at in sensors)):
        return None
    nodes_s = _nodes_s(weighed.curves.times_s, request.signals, len(sensors))
    seen = Seen.of(
        [building.sensors[at] for at in sensors], [request.signals[at] for at in sensors], zone, nodes_s
    )
    timed = request.known_release or bool((seen.in_room & ~seen.at_point).any())
    if request.known_release:
        widths = widths._replace(start=0)
    scenes, split, solves, log_weights = draw_scenes(
        zone, airflows, weighed, own, sensors, timed, widths, rng
    )
    carried = seen.in_bins(carriers(building, zone, airflows, scenes, sensors, nodes_s))
    ratios = candidates.mean_of(np.exp(airflows.log_ratios))  # [solve, candidate, output, age]
    ppm = np.empty((*solves.shape, len(candidates.prior), *seen.gas_ppm.shape), np.float32)
    for scene, chosen in enumerate(solves):
        own_ratios = ratios[chosen]
        # Only the file's own split has many solves. For another, the DMGP adds what lies between them.
        if (
            emulator
            and widths.emulated
            and not np.array_equal(split[scene], splits(airflows.changes_per_s[0]))
        ):
            drawn = emulator.draw(airflows.places_m(zone), split[scene], widths.emulated, rng)
            own_ratios[-widths.emulated :] = candidates.mean_of(drawn)
        ppm[scene] = carried.ppm(scene, own_ratios.reshape(-1, *ratios.shape[2:])).reshape(ppm.shape[1:])
    return fit_places(seen, ppm, log_weights, candidates.prior, tolerances)


def _count_chances(building: Building, index: int, request: PositionRequest) -> Floats:
    """[count - 1], in proportion."""
    allowed, release = np.arange(1, MAX_SOURCES + 1), building.release
    if request.sources:
        return (allowed == request.sources) * 1.0
    # In a well-mixed zone, two sources at an unknown rate are one at twice the rate.
    most = release.max_sources if building.release_zones[index].shape or request.known_release else 1
    releases = request.weighed.releases
    if request.known_release and len(totals := releases.rate_g_s[releases.origin[:, 0] == index, 0]):
        apart = np.log(totals[:, None] / (allowed * release.rate_g_s)) / TOTAL_RATE_ERROR
        return (allowed <= most) * (np.exp(-0.5 * apart**2).mean(axis=0) + 1e-9)
    return COUNT_CHANCES * (allowed <= most)


def _with_airflow(
    building: Building,
    zone: Zone,
    request: PositionRequest,
    candidates: Candidates,
    fit: Fit,
    without: Floats,
) -> Floats:
    """[candidate]: chances, of which some stay as they are `without` the room's airflows."""
    release, points = building.release, len(_points(building, zone, request.signals))
    nearness = np.interp(points, POINTS, NEARNESS_POWERS) * np.log(without / candidates.prior)
    logs = np.log(candidates.prior) + nearness + fit.log_likelihood
    if request.known_release:
        known_g = candidates.counts * release.rate_g_s * release.duration_s
        logs -= 2 * np.log1p(((fit.log_mass_g - np.log(known_g)) / TOTAL_RATE_ERROR) ** 2 / 3)
    doubt = max(
        np.interp(fit.misfit, DOUBTFUL_MISFITS, (LEAST_DOUBT, 1)),
        np.interp(fit.unexplained, DOUBTFUL_SHARES, (0, 1)),
    )
    return doubt * without + (1 - doubt) * softmax(logs)


def _points(
    building: Building, zone: Zone, signals: list[Signal]
) -> list[tuple[Signal, tuple[float, float]]]:
    return [
        (signal, sensor.at[:2])
        for sensor, signal in zip(building.sensors, signals, strict=True)
        if sensor.zone == zone.id and sensor.at and signal
    ]


def _without_airflow(building: Building, zone: Zone, signals: list[Signal], candidates: Candidates) -> Floats:
    own = _points(building, zone, signals)
    if len(own) < 2:
        return candidates.prior
    lattice = candidates.lattice
    logs = log_nearness(
        [signal for signal, _ in own], np.array([at for _, at in own]), lattice.centres_m[lattice.inside]
    )
    chances = candidates.prior * candidates.mean_of(softmax(logs)[:, None, None]).ravel()
    return chances / chances.sum()


def _telling_sensors(building: Building, zone: Zone, signals: list[Signal], most_beyond: int) -> Ints:
    """The room's average, the highest in other rooms, and then its points: the surest are judged first."""
    read = sorted((at for at, signal in enumerate(signals) if signal), key=lambda at: -signals[at].peak_ppm)
    own = [at for at in read if building.sensors[at].zone == zone.id]
    points = [at for at in own if building.sensors[at].at]
    beyond = [at for at in read if at not in own and signals[at].has_gas]
    return np.array(
        [at for at in own if at not in points] + beyond[:most_beyond] + sorted(points[:MOST_POINTS])
    )


def _nodes_s(times_s: Floats, signals: list[Signal], sensors: int) -> Floats:
    """The chains' times, from just before the first gas. With many sensors, fewer, and mostly early."""
    times_s = np.unique(times_s)
    times_s = times_s[max(np.searchsorted(times_s, min(signal.onset_s for signal in signals)) - 1, 0) :]
    count = min(max(MOST_VALUES // sensors, FEWEST_NODES), len(times_s))
    return times_s[
        np.arange(count) + ((len(times_s) - count) * np.linspace(0, 1, count) ** 1.5).round().astype(int)
    ]
