"""The trained parts that an answer draws on. A server hosts each apart; the command line holds them all."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from plumetrace.answer import Exposure, Forecast, NextSample
from plumetrace.arrays import Floats, Ints
from plumetrace.inference.days.problem import Question
from plumetrace.inference.days.today import SampledDays
from plumetrace.inference.days.weighing import Weighed, weigh_days
from plumetrace.inference.forecast.forecaster import Forecaster, ForecastRequest
from plumetrace.inference.forecast.next_sample import next_sample
from plumetrace.inference.mcmc.packing import pack_tables
from plumetrace.inference.mcmc.state import Tables
from plumetrace.inference.observations.traces import Trace
from plumetrace.inference.position import PositionRequest, place_sources
from plumetrace.inference.zone_prior import ZonePrior
from plumetrace.models.dbm.inputs import DBM_FILE
from plumetrace.models.dbm.machine import Dbm
from plumetrace.models.forward import Method
from plumetrace.models.version import OpenVersion, day_paths
from plumetrace.store.codecs import fingerprint


@dataclass(frozen=True)
class Forward:
    """A method's forward model, ready for the sampler."""

    tables: Tables
    emulator_errors: list[Floats] | None


@dataclass(frozen=True)
class Outlook:
    forecast: Forecast
    exposure: Exposure | None
    next_sample: NextSample | None


class Parts(Protocol):
    def forward(self, method: Method) -> Forward: ...

    def weigh_days(self, question: Question) -> Weighed: ...

    def place_sources(self, request: PositionRequest) -> tuple[Ints, Floats]: ...

    def zone_prior(self, traces: list[Trace]) -> Floats:
        """The DBM's probability for each release zone."""

    def outlook(self, request: ForecastRequest) -> Outlook: ...


class LocalParts:
    """Loads each part on its first use, and keeps it."""

    def __init__(self, version: OpenVersion) -> None:
        self.version = version
        self._forward: dict[Method, Forward] = {}

    def forward(self, method: Method) -> Forward:
        if method not in self._forward:
            zones = self.version.forward_model(method)
            tables = pack_tables(self.version.building, self.version.plan, zones, method == "grid")
            errors = [zone.errors for zone in zones if zone.errors is not None]
            self._forward[method] = Forward(tables, errors or None)
        return self._forward[method]

    @cached_property
    def sampled_days(self) -> SampledDays:
        version = self.version
        files = [version.record.files[path].sha256 for path in day_paths(version.record.files)]
        key = fingerprint(files, version.building.model_dump_json())
        dbm = Dbm.from_arrays(version.arrays(DBM_FILE)) if DBM_FILE in version.record.files else None
        return SampledDays(key, version.building, version.days(), dbm)

    def weigh_days(self, question: Question) -> Weighed:
        return weigh_days(self.sampled_days, question)

    def place_sources(self, request: PositionRequest) -> tuple[Ints, Floats]:
        return place_sources(self.version, request)

    def zone_prior(self, traces: list[Trace]) -> Floats:
        return self._zone_prior.probabilities(traces)

    def outlook(self, request: ForecastRequest) -> Outlook:
        forecast, exposure = self._forecaster.forecast(request)
        sample = next_sample(self.version, request.answer, request.posterior, request.now_s, request.gas)
        return Outlook(forecast, exposure, sample)

    @cached_property
    def _zone_prior(self) -> ZonePrior:
        return ZonePrior(self.version)

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self.version)
