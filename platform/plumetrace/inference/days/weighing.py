"""Runs the chains over days and sources, and says what they found."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from plumetrace.arrays import Bools, Floats, Ints
from plumetrace.building.model import Building
from plumetrace.forward.days import origin_pulses, sensor_gains, sensor_lags_s, sensor_rows, standing_levels
from plumetrace.forward.prediction import Releases
from plumetrace.forward.sources import evenly_spaced
from plumetrace.inference.days.calibrated import tolerances_of
from plumetrace.inference.days.chain import run_chain
from plumetrace.inference.days.density import evaluate
from plumetrace.inference.days.echoes import without_echoes
from plumetrace.inference.days.gas import GasOnDays
from plumetrace.inference.days.likelihood import Curves, misfits
from plumetrace.inference.days.problem import Question, Setting, set_up
from plumetrace.inference.days.search import (
    log_mass,
    make_guide,
    released_for_s,
    search,
    with_further_sources,
)
from plumetrace.inference.days.state import (
    COUNT,
    DAY,
    LOG_LIKELIHOOD,
    MOST_SOURCES,
    ORIGIN,
    STATE,
    Guide,
    new_work,
    sources_of,
)
from plumetrace.inference.days.today import SampledDays
from plumetrace.inference.diagnostics import WANTED_ESS, WANTED_RHAT, Mixing, rhat_and_ess
from plumetrace.inference.posterior import GAS_DRAWS
from plumetrace.simulation.days import Days

THINNING, WARM_UP_DRAWS = 20, 25
FIRST_DRAWS, MOST_DRAWS, GROWTH, KEPT_SHARE = 110, 3200, 1.5, 0.75
KEPT_DRAWS = 2000
MOST_MATRIX_ENTRIES = 1_000_000  # Of the days that a forecast is drawn from.
# A door or fan is reported as changed if it is so on these shares of the draws, and of so many of the best
# days.
SURE_SHARE, BEST_DAYS_SHARE, BEST_DAYS = 0.85, 0.6, 20
# Outdoor gas reaches every sensor, so their errors average away, but not that of the air drawn in. This is
# the spread of its log, chosen on days that are never scored.
OUTDOOR_RATE_ERROR = 0.1


@dataclass(frozen=True)
class Weighed:
    """Evenly thinned draws. Each lists the likeliest origin first if it has it, and then its strongest."""

    releases: Releases  # Their origins index the building's release zones, and then its ways in.
    shares: Floats  # [draw, source]: of the gas released so far
    day: Ints  # [draw]
    days: Days  # Those that were drawn, without their matrices.
    gas: GasOnDays
    gas_draws: Ints  # Which of the draws `gas` holds.
    curves: Curves
    sensors: Ints  # [sensor of `curves`]: indexes of the building's
    misfits: Floats  # [sensor of `curves`]: nats short of a perfect fit, in the best draw
    turned_doors: dict[int, float]  # By index: the chance that it stands the other way, where that is clear.
    stopped_fans: dict[int, float]
    mixing: Mixing


def weigh_days(sampled: SampledDays, question: Question) -> Weighed:
    rng, building = np.random.default_rng(question.options.seed), sampled.building
    setting = set_up(sampled, question, tolerances_of(building).in_layers(question.layering))
    problem, days = setting.problem, setting.days
    found = search(problem, setting.level_scores, question.earlier, rng)
    found = with_further_sources(setting, found, rng)
    draws, mixing = _sample(setting, found, question.options.chains, question.options.samples, rng)
    # More sources always fit better, so the fit is judged at their likeliest number.
    usual = draws[draws[:, COUNT] == np.bincount(draws[:, COUNT].astype(int)).argmax()]
    best, work = usual[usual[:, LOG_LIKELIHOOD].argmax()].copy(), new_work(problem)
    evaluate(problem, best, False, work)

    draws = draws[evenly_spaced(len(draws), KEPT_DRAWS)]
    (releases, shares), day = _in_order(*_releases(setting, draws)), draws[:, DAY].astype(int)
    used, day_of_draw = np.unique(day, return_inverse=True)
    alike = (_origins(found) == _origins(best)).all(axis=1)
    best_days = np.array(list(dict.fromkeys(found[alike, DAY]))[:BEST_DAYS], int)
    gas, gas_draws = _gas(building, question, days, releases, day, problem.prior.now_s)
    releases, shares = _in_order(*without_echoes(building, days, day, releases, shares, problem.prior.now_s))
    errors = (
        OUTDOOR_RATE_ERROR
        * rng.standard_normal(shares.shape)
        * (releases.origin >= len(building.release_zones))
    )
    releases = replace(releases, rate_g_s=releases.rate_g_s * np.exp(errors))
    drawn = np.array([door.closed for door in building.doors], bool)
    return Weighed(
        releases=releases,
        shares=shares,
        day=day_of_draw,
        days=days.take(used).without_matrices(),
        gas=gas,
        gas_draws=gas_draws,
        curves=problem.curves,
        sensors=setting.sensors,
        misfits=misfits(problem.tolerances, work.fits[:, 0], work.fits[:, 1]),
        turned_doors=_clearly(days.closed != drawn, day, best_days),
        stopped_fans=_clearly(days.off, day, best_days),
        mixing=mixing,
    )


def _sample(
    setting: Setting, found: Floats, chains: int, samples: int | None, rng: np.random.Generator
) -> tuple[Floats, Mixing]:
    """[draw, STATE]: `samples` of each chain, or without it as many as R-hat and ESS call for."""
    problem = setting.problem
    # Flattened, so that chains start in rival rooms and R-hat can tell if they stay there.
    luck = log_mass(found).clip(min=-1e9)[None] / 2 + rng.gumbel(size=(chains, len(found)))
    states = found[luck.argmax(axis=1)]

    generators = rng.spawn(chains)

    def advance(guide: Guide, count: int) -> tuple[Floats, int]:
        draws = np.empty((chains, count, STATE))

        def run(state: Floats, own: Floats, generator: np.random.Generator) -> int:
            return run_chain(problem, guide, state, own, THINNING, new_work(problem), generator)

        return draws, sum(pool.map(run, states, draws, generators))

    with ThreadPoolExecutor(min(chains, os.cpu_count() or 1)) as pool:
        made, accepted = advance(make_guide(problem, setting.level_scores, found, found[:0]), WARM_UP_DRAWS)
        wanted = WARM_UP_DRAWS + (samples or FIRST_DRAWS)
        while (missing := wanted - made.shape[1]) > 0:
            # Each round learns from all before it, so that a mode which one chain finds is soon known to all.
            guide = make_guide(problem, setting.level_scores, found, made.reshape(-1, STATE))
            more, more_accepted = advance(guide, min(missing, max(FIRST_DRAWS, made.shape[1] // 10)))
            made, accepted = np.concatenate([made, more], axis=1), accepted + more_accepted
            if made.shape[1] == wanted:
                # The earliest draws knew least, and are dropped.
                draws = made[:, -(samples or max(FIRST_DRAWS, int(KEPT_SHARE * wanted))) :]
                rhat, ess = _worst_diagnostics(setting, draws)
                if not (samples or (rhat < WANTED_RHAT and ess >= WANTED_ESS)):
                    wanted = min(int(GROWTH * wanted), MOST_DRAWS)
    acceptance = accepted / (chains * made.shape[1] * THINNING)
    return draws.reshape(-1, STATE), Mixing(chains, draws.shape[1], rhat, ess, acceptance)


def _present(states: Floats) -> Bools:
    """[..., source]"""
    return np.arange(MOST_SOURCES) < states[..., COUNT, None]


def _origins(states: Floats) -> Floats:
    """[..., source], sorted, with -1 for one that is not there."""
    return np.sort(np.where(_present(states), sources_of(states)[..., ORIGIN], -1))


def _releases(setting: Setting, draws: Floats) -> tuple[Releases, Floats]:
    """And their shares of the gas so far, [draw, source]."""
    origin, log_rate, start_s, log_duration, profile = np.moveaxis(sources_of(draws), -1, 0)
    rate_g_s = np.exp(np.where(_present(draws), log_rate, -np.inf))
    masses, origins = rate_g_s * released_for_s(setting.problem, draws), setting.origins[origin.astype(int)]
    releases = Releases(origins, rate_g_s, start_s, np.exp(log_duration), profile.astype(int))
    return releases, masses / masses.sum(axis=1, keepdims=True)


def _in_order(releases: Releases, shares: Floats) -> tuple[Releases, Floats]:
    leading = np.bincount(releases.origin.ravel(), shares.ravel()).argmax()
    order = np.argsort(-shares - (releases.origin == leading) * (shares > 0), axis=1, kind="stable")
    draws = np.arange(len(order))[:, None]
    return Releases(*(values[draws, order] for values in vars(releases).values())), shares[draws, order]


def _worst_diagnostics(setting: Setting, draws: Floats) -> tuple[float, float]:
    """Of [chain, draw, STATE]."""
    releases = _in_order(*_releases(setting, draws.reshape(-1, STATE)))[0]
    first = releases.origin[:, 0].astype(float), np.log(releases.rate_g_s[:, 0]), releases.start_s[:, 0]
    quantities = [values.reshape(draws.shape[:2]) for values in (*first, draws[..., LOG_LIKELIHOOD])]
    rhats, sizes = zip(*map(rhat_and_ess, quantities), strict=True)
    return max(rhats), min(sizes)


def _gas(
    building: Building, question: Question, days: Days, releases: Releases, day: Ints, last_s: float
) -> tuple[GasOnDays, Ints]:
    commonest = np.argsort(-np.bincount(day), kind="stable")[
        : max(MOST_MATRIX_ENTRIES // days.air_kg.shape[1] ** 2, 8)
    ]
    chosen = np.flatnonzero(np.isin(day, commonest))
    chosen = chosen[evenly_spaced(len(chosen), GAS_DRAWS)]
    used, day_of_draw = np.unique(day[chosen], return_inverse=True)
    active = releases.rate_g_s[chosen] > 0
    origins, origin = np.unique(
        np.where(active, releases.origin[chosen], releases.origin[chosen, :1]), return_inverse=True
    )
    own_days = days.take(used)
    by_zone = {
        sensor.zone: index
        for index, (sensor, signal) in enumerate(zip(building.sensors, question.signals, strict=True))
        if signal
        and sensor.at is None
        and np.isnan(signal.limit_ppm[-1])
        and signal.ppm[-1] < signal.ceiling_ppm
    }
    gas = GasOnDays(
        releases=Releases(origin, *(values[chosen] for values in list(vars(releases).values())[1:])),
        day=day_of_draw,
        rates_per_s=own_days.rates_per_s,
        pulses=origin_pulses(building, own_days, origins),
        zone_rows=np.array([zone.number - 1 for zone in building.zones]),
        sensor_rows=sensor_rows(building),
        lags_s=sensor_lags_s(building, len(days))[used],
        gains=sensor_gains(building),
        last_fitted_s=last_s,
        standing_ppm=standing_levels(building, own_days),
        averaging={index: question.signals[index] for index in by_zone.values()},
    )
    return gas, chosen


def _clearly(changed: np.ndarray, drawn_days: Ints, best_days: Ints) -> dict[int, float]:
    """Draws can rest on a few days, whose every oddity would seem inferred. Many best days must agree."""
    shares, usual = changed[drawn_days].mean(axis=0), changed.mean(axis=0)
    among_best = changed[best_days].sum(axis=0) / BEST_DAYS
    clear = (shares >= SURE_SHARE) & (among_best >= BEST_DAYS_SHARE) & (usual < 0.5)
    return {
        int(index): float(min((shares[index] + among_best[index]) / 2, 0.99))
        for index in np.flatnonzero(clear)
    }
