"""Making a user's project into one with steady airflow, well-mixed zones and no contaminants of its own."""

from plumetrace.contam.controls import prune_controls
from plumetrace.contam.layout import FILES, FROM_WPC_FILE, VARIABLE_CONCENTRATION
from plumetrace.contam.project import Project, Record
from plumetrace.contam.schedules import WEEKDAY_MORNING, Moment, hold_schedules

# ContamX silently drops mass that is added to a zone of no volume.
NEGLIGIBLE_VOLUME_M3 = 1e-3
_GAS_FILTERS = {"cef", "gf0"}


def prepare(project: Project, moment: Moment = WEEKDAY_MORNING) -> list[str]:
    """Edit the project in place. Returns a warning for each change that may alter the answer."""
    hold_schedules(project, moment)
    return [*prune_controls(project), *_drop_files(project), *_drop_filters(project), *_mix_zones(project)]


def _numbers(records: list[Record]) -> str:
    more = f" and {len(records) - 10} more" if len(records) > 10 else ""
    return ", ".join(record.text("number") for record in records[:10]) + more


def _drop_files(project: Project) -> list[str]:
    warnings = []
    if project.settings["weather file"].fields not in ([], ["null"]):
        warnings.append("The project's weather file is not used: the weather is steady.")
    for name in FILES:
        project.set(f"{name} file", "null")
    project.set("WPC description", "none")
    project.set("WPC use", "0.01 0.01 00:00:00 1/1 1/1 0 0 0")
    paths = project.sections["paths"]
    if from_file := [path for path in paths if path.integer("flags") & FROM_WPC_FILE]:
        warnings.append(f"Paths {_numbers(from_file)} take values from a WPC file, which is not used.")
    for section in ("zones", "paths"):
        if from_file := [record for record in project.sections[section] if record.integer("values_file")]:
            warnings.append(f"The values file for {section} {_numbers(from_file)} is not used.")
    for path in paths:
        path.update(flags=path.integer("flags") & ~FROM_WPC_FILE)
        _cut_extras(path)
    return warnings


def _cut_extras(record: Record) -> None:
    """End a zone or path with: no values file, and no link to a CFD program."""
    record.fields[record.columns.index["values_file"] :] = ["0", "0"]


def _drop_filters(project: Project) -> list[str]:
    """Filters and reactions are defined for the project's own species, so none acts on ours."""
    warnings = []
    removes_gas = any(element.text("kind") in _GAS_FILTERS for element in project.sections["filter elements"])
    project.sections["filter elements"].clear()
    for section in ("paths", "ducts"):
        filtered = [record for record in project.sections[section] if record.integer("filter")]
        if filtered and removes_gas:
            warnings.append(
                f"The filters on {section} {_numbers(filtered)} are taken to let the gas through."
            )
        for record in filtered:
            record.update(filter=0)
    for record in project.sections["zones"] + project.sections["junctions"]:
        record.update(reaction=0)
    return warnings


def _mix_zones(project: Project) -> list[str]:
    zones = project.sections["zones"]
    special = [z for z in zones if z.integer("axis") or not z.integer("flags") & VARIABLE_CONCENTRATION]
    for zone in zones:
        zone.update(flags=zone.integer("flags") | VARIABLE_CONCENTRATION, axis=0)
        _cut_extras(zone)
        if zone.real("volume") == 0:
            zone.update(volume=NEGLIGIBLE_VOLUME_M3)
    if not special:
        return []
    return [
        f"Zones {_numbers(special)} are one-dimensional or of fixed concentration; here they are well mixed."
    ]
