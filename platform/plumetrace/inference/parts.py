"""The trained parts that an answer draws on. A server hosts each apart; the command line holds them all."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from plumetrace.arrays import Floats
from plumetrace.inference.answer import Exposure, Forecast, NextSample
from plumetrace.inference.forecasting import Forecaster, ForecastRequest
from plumetrace.inference.next_sample import next_sample
from plumetrace.inference.packing import pack_tables
from plumetrace.inference.sampler.layout import Tables
from plumetrace.inference.traces import Trace
from plumetrace.models.forward import Method
from plumetrace.models.version import OpenVersion

if TYPE_CHECKING:
    from plumetrace.inference.zone_prior import ZonePrior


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

    def zone_prior(self, traces: list[Trace]) -> Floats:
        return self._zone_prior.probabilities(traces)

    def outlook(self, request: ForecastRequest) -> Outlook:
        forecast, exposure = self._forecaster.forecast(request)
        sample = next_sample(self.version, request.answer, request.draws, request.now_s)
        return Outlook(forecast, exposure, sample)

    @cached_property
    def _zone_prior(self) -> "ZonePrior":
        from plumetrace.inference.zone_prior import ZonePrior

        return ZonePrior(self.version)

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self.version)
