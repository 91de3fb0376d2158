"""Answers for one version of a building."""

import time
from dataclasses import dataclass

from plumetrace.answer import Answer, Diagnostics
from plumetrace.inference.assumptions import Assumptions, assume
from plumetrace.inference.blas import one_blas_thread
from plumetrace.inference.days.fitting import fit_on_days
from plumetrace.inference.diagnostics import Mixing
from plumetrace.inference.doubts import located_warnings
from plumetrace.inference.forecast.forecaster import ForecastRequest
from plumetrace.inference.mcmc.fitting import Walk, fit_as_drawn
from plumetrace.inference.mcmc.sampling import Runner, run_in_threads
from plumetrace.inference.observations.traces import Trace, make_traces, span_s
from plumetrace.inference.options import Options
from plumetrace.inference.parts import LocalParts, Parts
from plumetrace.inference.posterior import GAS_DRAWS, Gas, Posterior
from plumetrace.inference.summary import add_clock_times
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Readings
from plumetrace.report import cautions


@dataclass(frozen=True)
class Localization:
    """The answer, and what it was drawn from."""

    answer: Answer
    version: OpenVersion
    readings: Readings
    assumptions: Assumptions
    traces: list[Trace]  # [sensor]: the readings that were used
    posterior: Posterior | None  # None unless there was gas to fit.
    gas: Gas | None
    walk: Walk | None  # Only where the building was taken as drawn.


class Localizer:
    def __init__(self, version: OpenVersion, parts: Parts | None = None) -> None:
        self.version, self.building = version, version.building
        self.parts = parts or LocalParts(version)

    @one_blas_thread()
    def localize(
        self,
        readings: Readings,
        options: Options,
        runner: Runner = run_in_threads,
        earlier: Localization | None = None,
    ) -> Localization:
        """`earlier` is an answer to fewer readings of the same incident, which the search starts from."""
        started = time.perf_counter()
        version, building, record = self.version, self.building, self.version.record
        assumptions = assume(options, building, record.methods, version.has_days)
        version.check_built(assumptions.method)
        traces, walk = make_traces(building, readings, options.noise), None
        if assumptions.on_days:
            before = earlier.posterior if earlier else None
            finding = fit_on_days(version, self.parts, readings, traces, assumptions, options, before)
        else:
            finding, walk = fit_as_drawn(version, self.parts, traces, assumptions, options, runner)

        answer = Answer(
            building=record.building,
            version=record.version,
            method=assumptions.method,
            status=finding.status,
            diagnostics=_diagnostics(finding.mixing),
            warnings=[*readings.warnings, *finding.warnings, *[cautions.REBUILD] * (building.format == 1)],
            **finding.fields,
        )
        if finding.mixing and answer.status == "located":
            answer.warnings += located_warnings(version, assumptions, answer, finding.mixing)
        if finding.posterior:
            request = ForecastRequest(
                answer=answer,
                posterior=finding.posterior.evenly(GAS_DRAWS),
                gas=finding.gas if assumptions.on_days else None,
                traces=finding.traces,
                now_s=span_s(traces)[1],
                assumptions=assumptions,
                threshold_ppm=options.threshold or building.threshold_ppm,
            )
            outlook = self.parts.outlook(request)
            answer.forecast, answer.exposure = outlook.forecast, outlook.exposure
            answer.next_sample = outlook.next_sample
        add_clock_times(answer, readings)
        answer.diagnostics.seconds = round(time.perf_counter() - started, 3)
        return Localization(
            answer, version, readings, assumptions, finding.traces, finding.posterior, finding.gas, walk
        )


def _diagnostics(mixing: Mixing | None) -> Diagnostics:
    if mixing is None:
        return Diagnostics(chains=0, seconds=0)
    return Diagnostics(
        chains=mixing.chains,
        rhat=round(mixing.rhat, 4),
        ess=round(mixing.ess, 1),
        acceptance=round(mixing.acceptance, 3),
        seconds=0,
    )
