"""Answers for one version of a building."""

import time
from dataclasses import dataclass

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.inference.answer import Answer, Diagnostics
from plumetrace.inference.assumptions import Assumptions, assume
from plumetrace.inference.exploration import explore
from plumetrace.inference.faults import frozen
from plumetrace.inference.forecasting import DRAWS, ForecastRequest
from plumetrace.inference.observations import MEMORY_SHARE, Quiet, observe
from plumetrace.inference.options import Options
from plumetrace.inference.parts import LocalParts, Parts
from plumetrace.inference.priors import make_prior
from plumetrace.inference.sampler.layout import LOG_LIKELIHOOD, STATE, Problem
from plumetrace.inference.sampling import Chains, Runner, run_in_threads, sample
from plumetrace.inference.spread import evenly
from plumetrace.inference.summary import add_clock_times, summarize
from plumetrace.inference.traces import Trace, at_sample_times, make_traces, span_s
from plumetrace.inference.verdict import judge, shows_gas
from plumetrace.inference.window import select_window
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Readings


@dataclass(frozen=True)
class Localization:
    """The answer, and what it was drawn from."""

    answer: Answer
    version: OpenVersion
    readings: Readings
    assumptions: Assumptions
    traces: list[Trace]  # [sensor]: the readings that were used
    problem: Problem
    draws: Floats  # [draw, STATE]; none unless the readings show gas


class Localizer:
    def __init__(self, version: OpenVersion, parts: Parts | None = None) -> None:
        self.version, self.building, self.plan = version, version.building, version.plan
        self.parts = parts or LocalParts(version)

    def localize(self, readings: Readings, options: Options, runner: Runner = run_in_threads) -> Localization:
        started = time.perf_counter()
        building, record, warnings = self.building, self.version.record, list(readings.warnings)
        assumptions = assume(options, building, record.methods)
        traces = make_traces(building, readings, options.noise)
        now_s = span_s(traces)[1]
        traces, stuck = self._usable(traces, assumptions, warnings)
        problem, quiet = self._problem(traces, assumptions, options, warnings)
        chains = _run_chains(problem, quiet, options, runner)

        draws = np.zeros((0, STATE)) if chains is None else chains.draws.reshape(-1, STATE)
        answer = Answer(
            building=record.building,
            version=record.version,
            method=assumptions.method,
            status="no_release" if chains is None else "located",
            diagnostics=_diagnostics(chains),
            warnings=warnings,
            **({} if chains is None else summarize(building, draws, now_s)),
        )
        judge(answer, self.version, assumptions, problem, quiet, draws, stuck)
        if chains is not None:
            threshold_ppm = options.threshold or building.threshold_ppm
            request = ForecastRequest(answer, evenly(draws, DRAWS), traces, now_s, assumptions, threshold_ppm)
            outlook = self.parts.outlook(request)
            answer.forecast, answer.exposure = outlook.forecast, outlook.exposure
            answer.next_sample = outlook.next_sample
        add_clock_times(answer, readings)
        answer.diagnostics.seconds = round(time.perf_counter() - started, 3)
        return Localization(answer, self.version, readings, assumptions, traces, problem, draws)

    def _usable(
        self, traces: list[Trace], assumptions: Assumptions, warnings: list[str]
    ) -> tuple[list[Trace], list[Trace]]:
        """The readings to fit, and those set aside as frozen."""
        horizon_s = self.plan.timeline.horizon_s
        faults = [frozen(trace, horizon_s) for trace in traces]
        sound = [trace.take(~faulty) for trace, faulty in zip(traces, faults, strict=True)]
        stuck = [trace.take(faulty) for trace, faulty in zip(traces, faults, strict=True)]
        traces = sound if any(sound) else traces
        if assumptions.method == "grid":
            return at_sample_times(self.building, traces, warnings), stuck
        return select_window(traces, horizon_s, warnings), stuck

    def _problem(
        self, traces: list[Trace], assumptions: Assumptions, options: Options, warnings: list[str]
    ) -> tuple[Problem, Quiet]:
        prior = make_prior(self.building, self.plan, assumptions, options, span_s(traces), warnings)
        if options.prior == "dbm":
            prior = prior._replace(log_model=prior.log_model + np.log(self.parts.zone_prior(traces))[:, None])
        forward = self.parts.forward(assumptions.method)
        trusted = assumptions.ideal or assumptions.method == "grid"
        memory_s = None if trusted else MEMORY_SHARE * self.plan.timeline.horizon_s
        observed, quiet = observe(self.building, forward.tables, traces, forward.emulator_errors, memory_s)
        return Problem(forward.tables, observed, prior), quiet


def _run_chains(problem: Problem, quiet: Quiet, options: Options, runner: Runner) -> Chains | None:
    """None if no source fits much better than there being no gas."""
    rng = np.random.default_rng(options.seed)
    if options.sampler == "paper":
        from plumetrace.inference.paper_sampler import sample_as_published

        chains = sample_as_published(problem, options, rng, runner)
        return chains if shows_gas(chains.draws[..., LOG_LIKELIHOOD].max(), quiet) else None
    populations = explore(problem, rng)
    best = max((states[:, LOG_LIKELIHOOD].max() for states in populations.values()), default=-np.inf)
    if not shows_gas(best, quiet):
        return None
    return sample(problem, populations, options.chains, options.samples, rng, runner)


def _diagnostics(chains: Chains | None) -> Diagnostics:
    if chains is None:
        return Diagnostics(chains=0, seconds=0)
    return Diagnostics(
        chains=len(chains.draws),
        rhat=round(chains.rhat, 4),
        ess=round(chains.ess, 1),
        acceptance=round(chains.acceptance, 3),
        seconds=0,
    )
