"""How large a path's opening is, judged from its flow element."""

import math
from dataclasses import dataclass

from plumetrace.contam.project import Project, Record
from plumetrace.contam.settings import STANDARD_DENSITY_KG_M3

_FACE_SPEED_M_S = 1.0  # Of a grille whose size is not known.
_SMALLEST_GRILLE_M = 0.3
_SPREAD = ("plr_leak", "plr_crack", "plr_test", "qfr_", "plr_stair", "plr_shaft")
_BY_COEFFICIENT = {"plr_conn", "plr_qcn", "plr_fcn"}
_ORIFICE_COEFFICIENT = 0.6 * math.sqrt(2)  # Of one square metre.


@dataclass(frozen=True)
class Gap:
    width_m: float
    height_m: float
    rise_m: float = 0  # From the path's stated height to the gap's middle.


def grille_side_m(flow_kg_s: float) -> float:
    return max(math.sqrt(abs(flow_kg_s) / STANDARD_DENSITY_KG_M3 / _FACE_SPEED_M_S), _SMALLEST_GRILLE_M)


def element_kind(project: Project, path: Record) -> str:
    """Empty for the paths of an air handler."""
    number = path.integer("element")
    return project.sections["flow elements"][number - 1].text("kind") if number else ""


def gap_of(project: Project, path: Record) -> Gap | None:
    """None for leakage, which is spread over its wall or floor."""
    kind, count = element_kind(project, path), abs(path.real("multiplier"))
    if kind.startswith(_SPREAD):
        return None
    if not kind:
        return _square(grille_side_m(path.real("flow")))
    element = project.sections["flow elements"][path.integer("element") - 1]
    data = [abs(float(word)) for word in " ".join(element.body).split()] + [0.0] * 6
    if kind.startswith("dor_"):  # A two-way opening's height is that of its sill.
        return Gap(max(data[5] * count, 0.01), max(data[4], 0.01), rise_m=data[4] / 2)
    if kind == "plr_orfc":
        return _square(math.sqrt(data[3] * count))
    if kind in _BY_COEFFICIENT:
        return _square(math.sqrt(data[1] * count / _ORIFICE_COEFFICIENT))
    design = {"fan_cmf": data[0], "fan_cvf": data[0] * STANDARD_DENSITY_KG_M3}.get(kind, 0)
    return _square(grille_side_m(design * count))


def _square(side_m: float) -> Gap:
    return Gap(max(side_m, 0.01), max(side_m, 0.01))
