"""Fits a building as it may be today, in three layers. Each serves if the next, which is less sure, fails.

1. The sensors alone say whether there is gas, and where it showed first.
2. The sampled days say which room, how much and since when.
3. The room's CFD says where in the room.
"""

import numpy as np

from plumetrace.answer import FirstGas, Inferred, ReleaseEstimate
from plumetrace.arrays import Ints
from plumetrace.building.days import Known
from plumetrace.building.model import Building
from plumetrace.building.species import AIR_MOLAR_MASS_G_MOL
from plumetrace.inference.assumptions import Assumptions
from plumetrace.inference.days.origins import (
    Origins,
    beyond_the_first_room,
    by_onset,
    estimate,
    on_days,
    rankings,
)
from plumetrace.inference.days.problem import Question
from plumetrace.inference.days.today import known_today
from plumetrace.inference.days.weighing import Weighed
from plumetrace.inference.doubts import unseen_warnings
from plumetrace.inference.observations.sighting import Sighting, Signal, sight_gas
from plumetrace.inference.observations.traces import Trace, span_s
from plumetrace.inference.options import Options
from plumetrace.inference.parts import Parts
from plumetrace.inference.position import PositionRequest
from plumetrace.inference.posterior import Finding, Posterior
from plumetrace.inference.room.averaging import room_averages
from plumetrace.inference.summary import interval, summarize
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Readings
from plumetrace.report import cautions

DRAWS = 2000
# The share of belief that no sampled day is like today is at least this...
LEAST_UNMODELLED = 0.02
# ...and up to this much more as the misfit of the sensors with the most gas goes from usual to hopeless, in
# nats.
MISFIT_UNMODELLED, USUAL_MISFIT, HOPELESS_MISFIT = 0.8, 4.0, 16.0
# Gas that is heavy or light enough forms layers, which a well-mixed zone cannot show. Its buoyancy is counted
# as the warming that would give as much, from what rooms differ by anyway to ten times that.
LAYERED_UNMODELLED, LAYERING_K, ROOM_K = 0.6, (0.25, 2.5), 293
DISAGREEING_MISFIT, SILENT_MISFIT = 14.0, 9.0


def fit_on_days(
    version: OpenVersion,
    parts: Parts,
    readings: Readings,
    traces: list[Trace],
    assumptions: Assumptions,
    options: Options,
    earlier: Posterior | None,
) -> Finding:
    building, horizon_s, now_s = version.building, version.plan.timeline.horizon_s, span_s(traces)[1]
    known = known_today(building, options)
    sighting = sight_gas(building, readings, traces, horizon_s, options.noise, version.record.standing_ppm)
    signals, warnings = sighting.signals, sighting.warnings
    used = [signal.as_trace() for signal in signals]
    if not sighting.has_gas:
        return _without_proof(version, sighting, used if any(used) else traces)

    question = Question(
        room_averages(building, signals),
        known,
        options,
        assumptions.known_release,
        now_s,
        horizon_s,
        np.log(parts.zone_prior(used)) if options.prior == "dbm" else None,
        _layering(building, signals),
        np.column_stack([earlier.start_s, np.log(earlier.duration_s), 0 * earlier.start_s])
        if earlier
        else None,
    )
    weighed = parts.weigh_days(question)
    misfit = _misfit(weighed)
    unmodelled = _unmodelled_share(question.layering, misfit)
    origins = on_days(building, sighting, weighed, unmodelled, question.layering)
    posterior = _posterior(parts, weighed, origins, signals, options, assumptions)
    fields = summarize(building, posterior, now_s, origins.indoors, not assumptions.known_release) | rankings(
        origins
    )
    fields |= beyond_the_first_room(building, origins, weighed, now_s)
    if not options.sources:
        fields["count"] = _counts(building, posterior, weighed, unmodelled)
    elif origins.others:
        fields["count"] = {count: float(count == str(options.sources)) for count in fields["count"]}

    def names(chosen: np.ndarray) -> list[str]:
        return [building.sensors[index].name for index in weighed.sensors[chosen]]

    fitted = misfit < HOPELESS_MISFIT
    disagreeing = [] if fitted else names(weighed.misfits >= min(DISAGREEING_MISFIT, weighed.misfits.max()))
    if disagreeing:
        warnings.append(cautions.unexplained(disagreeing, assumptions.known_release))
    elif silent := names(~weighed.curves.has_gas & (weighed.misfits > SILENT_MISFIT)):
        warnings.append(cautions.silent(silent))
    fields |= {
        "release": _release(building, weighed, len(fields["sources"]), assumptions, now_s),
        "first_gas": _first_gas(building, signals),
        "inferred": _inferred(building, weighed, known) if unmodelled < 0.25 else [],
        "unmodelled_probability": round(unmodelled, 4),
        "disagreeing_sensors": disagreeing,
    }
    return Finding(
        "located" if fitted else "poor_fit", used, warnings, fields, posterior, weighed.gas, weighed.mixing
    )


def _without_proof(version: OpenVersion, sighting: Sighting, traces: list[Trace]) -> Finding:
    """No sensor confirms gas. One that reads high all the same is never an all-clear."""
    building = version.building
    if not sighting.doubtful:
        read = {sensor.zone for sensor, trace in zip(building.sensors, traces, strict=True) if trace}
        return Finding(
            "no_release", traces, sighting.warnings + unseen_warnings(version, _unwatched(version, read)), {}
        )
    signals = [sighting.doubtful.get(index, signal) for index, signal in enumerate(sighting.signals)]
    fields = rankings(by_onset(building, signals)) | {
        "first_gas": _first_gas(building, signals),
        "unmodelled_probability": 1.0,
        "disagreeing_sensors": [building.sensors[index].name for index in sighting.doubtful],
    }
    return Finding("poor_fit", [signal.as_trace() for signal in signals], sighting.warnings, fields)


def _unwatched(version: OpenVersion, read: set[str]) -> list[bool]:
    """[release zone]: on most days, its gas reaches no zone that was `read`."""
    reach = version.record.reached_zones
    return [
        zone.id not in read and read.isdisjoint(reach.get(zone.id, read))
        for zone in version.building.release_zones
    ]


def _misfit(weighed: Weighed) -> float:
    """The mean over the sensors that show gas, those with more counting for more."""
    curves = weighed.curves
    weights = curves.has_gas * np.sqrt(curves.level.clip(min=0))
    return float(np.average(np.minimum(weighed.misfits, 2 * HOPELESS_MISFIT), weights=weights + 1e-12))


def _layering(building: Building, signals: list[Signal]) -> float:
    density_excess = abs(building.release.molar_mass_g_mol / AIR_MOLAR_MASS_G_MOL - 1)
    like_warming_k = ROOM_K * density_excess * 1e-6 * max(signal.peak_ppm for signal in signals)
    return float(np.interp(np.log(like_warming_k + 1e-9), np.log(LAYERING_K), (0, 1)))


def _unmodelled_share(layering: float, misfit: float) -> float:
    unlike = np.interp(misfit, (USUAL_MISFIT, HOPELESS_MISFIT), (0, MISFIT_UNMODELLED))
    return float(1 - (1 - LEAST_UNMODELLED) * (1 - LAYERED_UNMODELLED * layering) * (1 - unlike))


def _posterior(
    parts: Parts,
    weighed: Weighed,
    origins: Origins,
    signals: list[Signal],
    options: Options,
    assumptions: Assumptions,
) -> Posterior:
    """Of a source indoors. A zone that the chains never visited borrows its release from the others."""
    releases, rng = weighed.releases, np.random.default_rng(options.seed)
    chances = origins.indoors
    zones = rng.permutation(
        np.searchsorted(chances.cumsum() / chances.sum(), (np.arange(DRAWS) + 0.5) / DRAWS)
    )
    draws: Ints = rng.integers(len(weighed.day), size=DRAWS)
    for zone in np.unique(zones):
        if len(own := np.flatnonzero(releases.origin[:, 0] == zone)):
            draws[zones == zone] = rng.choice(own, np.count_nonzero(zones == zone))
    request = PositionRequest(
        assumptions.method,
        weighed,
        signals,
        zones,
        options.sources and max(options.sources - len(origins.others), 1),
        assumptions.known_release,
        options.seed,
    )
    counts, places = parts.place_sources(request)
    day = weighed.day[draws]
    return Posterior(
        zone=zones,
        count=counts,
        places=places,
        rate_g_s=releases.rate_g_s[draws, 0] / counts,
        start_s=releases.start_s[draws, 0],
        duration_s=releases.duration_s[draws, 0],
        wind_speed_m_s=weighed.days.wind_speed_m_s[day],
        wind_from_deg=weighed.days.wind_from_deg[day],
        model_error=np.zeros(DRAWS),
    )


def _counts(
    building: Building, posterior: Posterior, weighed: Weighed, unmodelled: float
) -> dict[str, float]:
    """Of sources in all: those in the first room, and one for each further room."""
    most, further = building.release.max_sources, (weighed.releases.rate_g_s > 0).sum(axis=1) - 1
    rooms = (1 - unmodelled) * np.bincount(further) / len(further)
    rooms[0] += unmodelled
    summed = np.convolve(np.bincount(posterior.count - 1) / len(posterior), rooms)
    totals = np.bincount(np.arange(len(summed)).clip(max=most - 1), summed, most)
    return {str(index + 1): round(share, 6) for index, share in enumerate(totals.tolist())}


def _release(
    building: Building, weighed: Weighed, count: int, assumptions: Assumptions, now_s: float
) -> ReleaseEstimate:
    """For the number of sources that the answer gives."""
    release = estimate(weighed.releases, np.s_[:, 0], now_s, count)
    if assumptions.known_release:
        release.rate_g_s = interval(np.full(1, building.release.rate_g_s))
    return release


def _first_gas(building: Building, signals: list[Signal]) -> list[FirstGas]:
    """Of those that rise at the same reading, the one that rises most comes first."""
    seen = sorted(
        (pair for pair in zip(building.sensors, signals, strict=True) if pair[1].has_gas),
        key=lambda pair: (pair[1].onset_s, -np.interp(pair[1].onset_s, pair[1].times_s, pair[1].gas_ppm)),
    )
    return [
        FirstGas(
            sensor=sensor.name,
            zone=sensor.zone,
            time_s=signal.onset_s,
            peak_ppm=float(f"{signal.peak_ppm:.4g}"),
        )
        for sensor, signal in seen
    ]


def _inferred(building: Building, weighed: Weighed, known: Known) -> list[Inferred]:
    doors = [
        Inferred(
            name=door.name,
            kind="window" if door.kind == "window" else "door",
            state="open" if door.closed else "closed",
            probability=round(chance, 2),
        )
        for index, chance in weighed.turned_doors.items()
        if index not in known.open | known.closed
        for door in [building.doors[index]]
    ]
    return doors + [
        Inferred(name=building.fans[index].name, kind="fan", state="off", probability=round(chance, 2))
        for index, chance in weighed.stopped_fans.items()
        if index not in known.off
    ]
