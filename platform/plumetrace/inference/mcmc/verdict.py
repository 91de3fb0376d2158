"""Whether to believe the posterior: was there a release at all, and does a source explain the readings?"""

from dataclasses import dataclass

import numpy as np

from plumetrace.answer import Status
from plumetrace.arrays import Bools, Floats
from plumetrace.inference.assumptions import Assumptions
from plumetrace.inference.doubts import unseen_warnings
from plumetrace.inference.mcmc.density import evaluate, sensor_fit
from plumetrace.inference.mcmc.gaussians import Quiet
from plumetrace.inference.mcmc.packing import new_work
from plumetrace.inference.mcmc.state import LOG_ERROR, LOG_LIKELIHOOD, ZONE, Problem
from plumetrace.inference.observations.traces import Trace
from plumetrace.models.version import OpenVersion
from plumetrace.report import cautions

# How far a misfit must be from chance, in Gaussian standard deviations: about one in a million.
MISFIT_SCORE = 4.75
CLEAR_RISE = 0.3  # In log(1 + ppm).


@dataclass(frozen=True)
class Fit:
    """How the sensors sit with one explanation. Arrays are [sensor]."""

    broken: Bools  # Better explained as dead or stuck.
    disagreeing: Bools


def shows_gas(best_log_likelihood: float, quiet: Quiet) -> bool:
    """The margin grows with the number of sensors, each another chance for noise to look like gas."""
    return best_log_likelihood - quiet.log_likelihood.sum() > 9 + np.log(len(quiet.log_likelihood))


def judge(
    version: OpenVersion,
    assumptions: Assumptions,
    problem: Problem,
    quiet: Quiet,
    draws: Floats,
    frozen: list[Trace],
    warnings: list[str],
) -> tuple[Status, list[str]]:
    """The status and the disagreeing sensors. `frozen` has each sensor's readings that were set aside."""
    building, warn = version.building, warnings.append

    def names(chosen: Bools) -> list[str]:
        return [building.sensors[index].name for index in np.flatnonzero(chosen)]

    fit = _check_fit(problem, quiet, draws[draws[:, LOG_LIKELIHOOD].argmax()].copy() if len(draws) else None)
    broken = fit.broken | [bool(trace) for trace in frozen]
    highest = [
        max(trace.values.max(initial=0), used.max())
        for trace, used in zip(frozen, problem.observed.value, strict=True)
    ]
    high = np.array(highest) > np.log1p(problem.observed.background_ppm) + CLEAR_RISE
    if broken.any():
        warn(cautions.broken(names(broken)))
    # With no other sign of gas, a sensor that holds a high value may be stuck or may be right.
    disagreeing = names(fit.disagreeing if len(draws) else fit.disagreeing | broken & high)
    if disagreeing:
        warn(cautions.unexplained(disagreeing, assumptions.known_release))
        return "poor_fit", disagreeing
    if len(draws):
        return "located", []
    unread = problem.observed.readings == 0
    live = zip(problem.tables.live, problem.tables.live_count, strict=True)
    warnings += unseen_warnings(version, [unread[sensors[:count]].all() for sensors, count in live])
    return "no_release", []


def _check_fit(problem: Problem, quiet: Quiet, state: Floats | None) -> Fit:
    """The fit of `state`, or without one, of there being no gas."""
    tables, observed, _ = problem
    log_sound, chi_square = quiet.log_sound.copy(), quiet.chi_square.copy()
    if state is not None:
        work, zone = new_work(problem), int(state[ZONE])
        evaluate(problem, state, work)
        for slot, sensor in enumerate(tables.live[zone, : tables.live_count[zone]]):
            if observed.readings[sensor]:
                fit = sensor_fit(problem, state, work, slot, np.exp(2 * state[LOG_ERROR]))
                log_sound[sensor], chi_square[sensor] = fit
    broken = observed.log_broken > log_sound
    scores = _score(chi_square, observed.readings)
    # A sensor that is neither sound nor flat is not excused by being closer to flat.
    flat = _score(_chi_square_about_level(problem), observed.readings - 1) < MISFIT_SCORE
    broken &= flat
    disagreeing = (scores > MISFIT_SCORE) & ~broken
    if (
        not disagreeing.any()
        and _score(chi_square[~broken].sum(), observed.readings[~broken].sum()) > MISFIT_SCORE
    ):
        disagreeing = (scores >= min(2, scores[~broken].max())) & ~broken
    if broken.sum() > 1 + 0.05 * np.count_nonzero(observed.readings):
        # Several failures at once are less likely than a wrong model.
        return Fit(np.zeros_like(broken), disagreeing | broken)
    return Fit(broken, disagreeing)


def _chi_square_about_level(problem: Problem) -> Floats:
    observed = problem.observed
    read = np.arange(observed.value.shape[1]) < observed.readings[:, None]
    level = observed.value.sum(axis=1) / observed.readings.clip(min=1)
    residual = (observed.value - level[:, None]) * read
    return np.sum(np.einsum("spr,sr->sp", observed.basis[: len(level)], residual) ** 2, axis=1)


def _score(chi_square: Floats, degrees: np.ndarray) -> Floats:
    """Wilson and Hilferty's Gaussian approximation of a chi-square's tail."""
    degrees = np.maximum(degrees, 1)
    return (np.cbrt(chi_square / degrees) - 1 + 2 / (9 * degrees)) / np.sqrt(2 / (9 * degrees))
