"""Answers for one version of a building."""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plumetrace.arrays import Bools, Floats
from plumetrace.building.model import Building
from plumetrace.inference.answer import Answer, Diagnostics, Status
from plumetrace.inference.exploration import explore
from plumetrace.inference.observations import observe
from plumetrace.inference.options import Options
from plumetrace.inference.packing import pack_tables
from plumetrace.inference.priors import make_prior
from plumetrace.inference.sampler.layout import LOG_LIKELIHOOD, STATE, Problem, Tables
from plumetrace.inference.sampling import Runner, run_in_threads, sample
from plumetrace.inference.summary import summarize
from plumetrace.inference.traces import at_sample_times, listed, make_traces
from plumetrace.inference.verdict import check_fit, shows_gas
from plumetrace.models.forward import Method
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Readings

UNSETTLED_RHAT, UNSETTLED_ESS = 1.1, 100


@dataclass(frozen=True)
class Forward:
    """A method's forward model, ready for the sampler."""

    tables: Tables
    emulator_errors: list[Floats] | None


@dataclass(frozen=True)
class Localization:
    """The answer, and what it was drawn from."""

    answer: Answer
    building: Building
    problem: Problem
    draws: Floats  # [draw, STATE]; none unless a source was found


def load_forward(version: OpenVersion, method: Method) -> Forward:
    zones = version.forward_model(method)
    tables = pack_tables(version.building, version.plan, zones, at_sample_times=method == "grid")
    return Forward(tables, [zone.errors for zone in zones if zone.errors is not None] or None)


class Localizer:
    """Keeps each method's forward model once it has been used."""

    def __init__(self, version: OpenVersion) -> None:
        self.version = version
        self._forward: dict[Method, Forward] = {}

    @cached_property
    def building(self) -> Building:
        return self.version.building

    def forward(self, method: Method) -> Forward:
        if method not in self._forward:
            self._forward[method] = load_forward(self.version, method)
        return self._forward[method]

    def localize(self, readings: Readings, options: Options, runner: Runner = run_in_threads) -> Localization:
        started = time.perf_counter()
        building, record, warnings = self.building, self.version.record, list(readings.warnings)
        method = options.method or "grid"
        traces = make_traces(building, readings, options.noise)
        if method == "grid":
            traces = at_sample_times(building, traces, warnings)
        forward = self.forward(method)
        observed, quiet = observe(building, forward.tables, traces, forward.emulator_errors)
        problem = Problem(forward.tables, observed, make_prior(building, emulated=method == "grid"))

        rng = np.random.default_rng(options.seed)
        populations = explore(problem, rng)
        best = max((states[:, LOG_LIKELIHOOD].max() for states in populations.values()), default=-np.inf)
        draws: Floats = np.zeros((0, STATE))
        fields = {}
        diagnostics = Diagnostics(chains=0, seconds=0)
        if shows_gas(best, quiet):
            chains = sample(problem, populations, options.chains, options.samples, rng, runner)
            draws = chains.draws.reshape(-1, STATE)
            fields = summarize(
                building, draws, max(trace.times_s[-1] for trace in traces if len(trace.times_s))
            )
            diagnostics = Diagnostics(
                chains=options.chains,
                rhat=round(chains.rhat, 4),
                ess=round(chains.ess, 1),
                acceptance=round(chains.acceptance, 3),
                seconds=0,
            )
            if chains.rhat > UNSETTLED_RHAT or chains.ess < UNSETTLED_ESS:
                warnings.append(
                    "The chains did not settle, so the probabilities are rough. Ask for more samples."
                )

        fit = check_fit(
            problem, quiet, draws[draws[:, LOG_LIKELIHOOD].argmax()].copy() if len(draws) else None
        )
        # Without a source, a sensor that reads high may be stuck or right: that is not "no release".
        disagreeing = fit.disagreeing if len(draws) else fit.disagreeing | fit.broken
        status: Status = "poor_fit" if disagreeing.any() else "located" if len(draws) else "no_release"
        if fit.broken.any():
            warnings.append(
                f"These sensors look dead or stuck, and were discounted: {self._named(fit.broken)}."
            )
        if disagreeing.any():
            warnings.append(
                f"No source explains the readings of {self._named(disagreeing)}. Do not rely on a location: "
                "check the sensors' names, units and noise, the weather, and the building file."
            )
        diagnostics.seconds = round(time.perf_counter() - started, 3)
        answer = Answer(
            building=record.building,
            version=record.version,
            method=method,
            status=status,
            disagreeing_sensors=[building.sensors[index].name for index in np.flatnonzero(disagreeing)],
            diagnostics=diagnostics,
            warnings=warnings,
            **fields,
        )
        return Localization(answer, building, problem, draws)

    def _named(self, chosen: Bools) -> str:
        return listed([self.building.sensors[index].name for index in np.flatnonzero(chosen)])
