"""Keeping the controls that set flows and temperatures, and silencing the others."""

from plumetrace.contam.project import Project, Record

_CONTROLLED = ("zones", "paths", "junctions", "ducts")
_LISTS_ITS_INPUTS = {"sum", "avg", "max", "min"}
_UNAVAILABLE = {
    "cvf": "a continuous values file",
    "dvf": "a discrete values file",
    "occ": "an occupancy sensor",
    "sup": "a super element",
    # Airflow is solved once, when these still hold their starting values.
    "int": "an integrator",
    "pi1": "a feedback loop",
    "rav": "a running average",
}
_SENSOR_MEASURE = 6  # Where a sensor's data say what it measures.
_CONTAMINANT = "0"


def prune_controls(project: Project) -> list[str]:
    """Detach the controls that need something we leave out, and return a warning for each cause."""
    nodes = project.sections["controls"]
    needed: set[int] = set()
    detached: dict[tuple[str, str], list[str]] = {}
    for section in _CONTROLLED:
        for record in project.sections[section]:
            if not record.integer("control"):
                continue
            upstream = _upstream(project, record.integer("control"))
            causes = {cause for number in upstream if (cause := _unavailable_input(nodes[number - 1]))}
            if causes:
                record.update(control=0)
                detached.setdefault((section, min(causes)), []).append(record.text("number"))
            else:
                needed |= upstream
    for node in nodes:
        if node.integer("number") not in needed:  # A constant in its place keeps the others' numbers.
            node.update(kind="set", flags=0, inputs=0, first=0, second=0, name="<none>")
            node.body = ["0"]
    if not needed:
        nodes.clear()
    return [
        f"The controls on {section} {', '.join(numbers)} depend on {cause}, which Plumetrace does not run. "
        "They are ignored: the scheduled or design values apply."
        for (section, cause), numbers in detached.items()
    ]


def _upstream(project: Project, start: int) -> set[int]:
    nodes = project.sections["controls"]
    found, waiting = set(), {start}
    while waiting:
        number = waiting.pop()
        found.add(number)
        waiting |= _inputs(project, nodes[number - 1]) - found
    return found


def _inputs(project: Project, node: Record) -> set[int]:
    if node.text("kind") not in _LISTS_ITS_INPUTS:
        return {node.integer("first"), node.integer("second")} - {0}
    listed = set(" ".join(node.body).split()[1:])
    if not listed <= {other.text("number") for other in project.sections["controls"]}:
        raise project.error(node, "this control lists an input that does not exist. Correct it in ContamW.")
    return set(map(int, listed))


def _unavailable_input(node: Record) -> str | None:
    data = " ".join(node.body).split()
    if node.text("kind") == "sns" and data[_SENSOR_MEASURE : _SENSOR_MEASURE + 1] == [_CONTAMINANT]:
        return "a sensor of the project's own contaminants"
    return _UNAVAILABLE.get(node.text("kind"))
