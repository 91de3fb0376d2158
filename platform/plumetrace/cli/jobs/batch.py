"""The job that localizes many incidents."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from plumetrace.cli.jobs.results import AddressOption, OutputOption, Results
from plumetrace.cli.terminal import StoreOption
from plumetrace.cluster.startup import ray_session
from plumetrace.errors import InputError, PlumetraceError
from plumetrace.store.store import Store

_EXAMPLE = "- {building: hotel, readings: monday.csv}"


class Incident(BaseModel):
    """Its other keys are the options of `plumetrace localize`."""

    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)

    building: str
    readings: str | list[str]  # From the list's folder.
    version: str | None = None


def localize(
    incidents: Annotated[Path, typer.Argument(help=f"A YAML list, with lines like: {_EXAMPLE}")],
    store: StoreOption = None,
    address: AddressOption = None,
    output: OutputOption = None,
) -> None:
    """Localize every incident, each as a Ray task. One that fails is reported, and the rest go on."""
    listed, opened, results = read_incidents(incidents), Store(store), Results(output)
    groups: dict[tuple[str, str | None], dict[int, Incident]] = defaultdict(dict)
    for number, incident in enumerate(listed, 1):
        groups[incident.building, incident.version][number] = incident
    opened.blobs.children("buildings")  # A wrong address is not worth waiting for.
    with ray_session(address):
        for (name, version), group in groups.items():
            try:
                for number, outcome in _answers(opened.patient(), name, version, group, incidents.parent):
                    results.add(number, _line(number, group.pop(number), outcome))
            except PlumetraceError as error:
                for number, incident in group.items():
                    results.add(number, _line(number, incident, error))
    results.finish("incidents")


def read_incidents(path: Path) -> list[Incident]:
    try:
        entries = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path} is not YAML: {' '.join(str(error).split())}") from error
    if not (isinstance(entries, list) and entries):
        raise InputError(f"{path} must be a list of incidents, with lines like: {_EXAMPLE}")
    incidents = []
    for number, entry in enumerate(entries, 1):
        try:
            incidents.append(Incident.model_validate(entry))
        except ValidationError as error:
            raise InputError(
                f"{path}, incident {number}: give its building and readings: {_EXAMPLE}"
            ) from error
    return incidents


def _answers(
    store: Store, name: str, version: str | None, group: dict[int, Incident], folder: Path
) -> Iterator[tuple[int, Any]]:
    """All of a building's incidents are put to one version, even if another is published meanwhile."""
    from plumetrace.cluster.batch import Question, localize_all
    from plumetrace.inference.options import Options, checked
    from plumetrace.models.version import OpenVersion
    from plumetrace.readings.loading import load_readings
    from plumetrace.readings.options import LogOptions

    opened, refused = OpenVersion(store, store.version(name, version)), []

    def questions(numbered: list[tuple[int, Incident]]) -> Iterator[Question]:
        for number, incident in numbered:
            values = {key.replace("-", "_"): value for key, value in (incident.model_extra or {}).items()}
            logs = [incident.readings] if isinstance(incident.readings, str) else incident.readings
            try:
                log_options = checked(
                    LogOptions, {key: values.pop(key, None) for key in LogOptions.model_fields}
                )
                options = checked(Options, values)
                readings = load_readings([folder / log for log in logs], opened.building, log_options)
            except InputError as error:
                refused.append((number, error))
            else:
                yield Question(number, readings, options)

    yield from localize_all(opened, questions(list(group.items())))
    yield from refused


def _line(number: int, incident: Incident, outcome: Any) -> dict[str, Any]:
    about = {"incident": number, "readings": incident.readings}
    if isinstance(outcome, PlumetraceError):
        return about | {"error": str(outcome)}
    return about | {"answer": outcome.model_dump(mode="json")}
