"""Loading a building from its YAML file or its CONTAM project."""

from pathlib import Path

from plumetrace.building import species
from plumetrace.building.document import Document
from plumetrace.building.files import read_text
from plumetrace.building.model import Building, Release, Zone
from plumetrace.building.parsing import parse_building_file
from plumetrace.building.schema import BuildingFile
from plumetrace.building.sensors import place_sensors
from plumetrace.building.structure import Structure, contam_structure, drawn_structure
from plumetrace.errors import InputError
from plumetrace.names import check_name, name_from_stem

_MAX_YAML_MB = 5


def load_building(path: str | Path) -> Building:
    """Read and check a .yaml, .yml or .prj file. A fault raises InputError, naming the file and line."""
    path = Path(path)
    if path.suffix.lower() == ".prj":
        document, file = Document("{}", str(path)), BuildingFile()  # A bare project takes every default.
        structure = contam_structure(path, file.weather)
    else:
        text = read_text(path, _MAX_YAML_MB)
        if path.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"{path} is not a building file, whose name ends in .yaml, .yml or .prj.")
        document = Document(text, str(path))
        file = parse_building_file(document)
        structure = (
            _linked_structure(document, file, path) if file.contam else drawn_structure(document, file)
        )
    gas = file.release.species
    background_ppm = species.background_ppm(gas) if file.background_ppm is None else file.background_ppm
    sensors, sensor_warnings = place_sensors(document, file, structure.zones, background_ppm)
    if file.horizon_s is not None and file.horizon_s < file.sample_times_s[-1]:
        raise document.error(
            ("horizon_s",), f"must reach the last sample time, {file.sample_times_s[-1]:g} s."
        )
    return Building(
        name=_name(document, file, path),
        weather=structure.weather,
        release=_release(document, file, structure.zones),
        sample_times_s=tuple(file.sample_times_s),
        sensor_noise=file.sensor_noise,
        horizon_s=file.horizon_s,
        background_ppm=background_ppm,
        threshold_ppm=file.threshold_ppm or species.threshold_ppm(gas),
        levels=structure.levels,
        zones=structure.zones,
        openings=structure.openings,
        sensors=sensors,
        project=structure.project,
        warnings=(*structure.warnings, *sensor_warnings),
    )


def companion_files(path: str | Path) -> list[Path]:
    """The building file, then every other file that loading it reads."""
    path = Path(path)
    if path.suffix.lower() == ".prj":
        return [path]
    file = parse_building_file(Document(read_text(path, _MAX_YAML_MB), str(path)))
    return [path, path.parent / file.contam.replace("\\", "/")] if file.contam else [path]


def _linked_structure(document: Document, file: BuildingFile, path: Path) -> Structure:
    for key in ("levels", "zones", "openings"):
        if key in file.model_fields_set:
            raise document.error(
                (key,), f"the project named by 'contam' gives the {key}. Remove one of the two keys."
            )
    project = path.parent / str(file.contam).replace("\\", "/")
    try:
        return contam_structure(project, file.weather)
    except InputError as error:
        raise document.error(("contam",), str(error)) from None


def _name(document: Document, file: BuildingFile, path: Path) -> str:
    try:
        return name_from_stem(path.stem) if file.name is None else check_name(file.name)
    except InputError as error:
        raise document.error(("name",), str(error)) from None


def _release(document: Document, file: BuildingFile, zones: tuple[Zone, ...]) -> Release:
    entry = file.release
    molar_mass = entry.molar_mass_g_mol or species.molar_mass_g_mol(entry.species)
    if molar_mass is None:
        raise document.error(
            ("release", "species"),
            f"the molar mass of {entry.species!r} is not known. Add 'molar_mass_g_mol', or choose from "
            f"{', '.join(species.FORMULAS)}.",
        )
    for zone in zones:
        if zone.can_release and zone.shape and entry.height_m > zone.shape.height_m:
            raise document.error(
                ("release", "height_m"),
                f"the release, at {entry.height_m:g} m, is above the {zone.shape.height_m:g} m ceiling of "
                f"{zone.id!r}. Lower the release's 'height_m', or give that zone 'can_release: false'.",
            )
    return Release.model_validate(entry.model_dump() | {"molar_mass_g_mol": molar_mass})
