"""The job that builds many buildings."""

import traceback
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Annotated, Any

import typer

import plumetrace
from plumetrace.building.loading import companion_files, load_building
from plumetrace.cli.jobs.results import AddressOption, OutputOption, Results
from plumetrace.cli.platform import (
    GpusOption,
    MethodsOption,
    SettingsOption,
    WorkersOption,
    check_build_options,
)
from plumetrace.cli.terminal import StoreOption, err
from plumetrace.cluster.startup import ray_session
from plumetrace.errors import InputError, PlumetraceError

_SUFFIXES = (".yaml", ".yml", ".prj")


def fleet(
    buildings: Annotated[list[Path], typer.Argument(help="Building files, or folders of them.")],
    store: StoreOption = None,
    address: AddressOption = None,
    settings: SettingsOption = "default",
    methods: MethodsOption = None,
    workers: WorkersOption = None,
    gpus: GpusOption = 0,
    at_once: Annotated[int, typer.Option(min=1, help="Buildings in hand at a time.")] = 2,
    output: OutputOption = None,
) -> None:
    """Build every building. One that fails is reported, and the rest go on."""
    chosen = check_build_options(settings, methods, workers, gpus)
    files, results = find_buildings(buildings, Path(settings)), Results(output)
    owners: dict[str, Path] = {}
    for number, file in enumerate(files):
        try:
            name = load_building(file).name
            if owners.setdefault(name, file) != file:
                raise InputError(
                    f"{file} and {owners[name]} are both named {name!r}. Give one another 'name'."
                )
        except InputError as error:
            results.add(number, {"file": str(file), "error": str(error)})

    def build(name: str) -> tuple[Path, dict[str, Any]]:
        def progress(stage: str, done: int, total: int) -> None:
            if done == total:
                err.print(f"{name}: {stage}: {done}/{total}")

        options: dict[str, Any] = {"settings": settings, "methods": chosen, "workers": workers, "gpus": gpus}
        try:
            version = plumetrace.build(owners[name], store=store, progress=progress, **options)
        except PlumetraceError as error:
            return owners[name], {"error": str(error)}
        except Exception as error:
            traceback.print_exc()
            return owners[name], {"error": repr(error)}
        return owners[name], version.model_dump(include={"building", "version", "warnings"})

    with ray_session(address), ThreadPool(at_once) as pool:
        for file, line in pool.imap_unordered(build, owners):
            results.add(files.index(file), {"file": str(file), **line})
    results.finish("buildings")


def find_buildings(places: list[Path], settings: Path) -> list[Path]:
    """A folder gives its building files, but not the settings file or a project that a building links."""
    files = []
    for place in places:
        if not place.is_dir():
            files.append(place)
            continue
        found = sorted(path for path in place.iterdir() if path.suffix.lower() in _SUFFIXES)
        found = [path for path in found if not path.name.startswith(".")]
        others = {path.resolve() for file in found for path in _linked(file)} | {settings.resolve()}
        if not (found := [path for path in found if path.resolve() not in others]):
            raise InputError(f"The folder {place} holds no .yaml, .yml or .prj building.")
        files += found
    return list(dict.fromkeys(files))


def _linked(file: Path) -> list[Path]:
    try:
        return companion_files(file)[1:]
    except InputError:  # Reported when it is loaded.
        return []
