"""The layout of a CONTAM 3.4 project: its lines and sections in order, and the names of their columns.

A column is a whole number unless marked: `.` for a real number and `$` for a word.
"""

import re
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Columns:
    spec: str

    @cached_property
    def index(self) -> dict[str, int]:
        return {name.rstrip(".$"): index for index, name in enumerate(self.spec.split())}

    @cached_property
    def marks(self) -> str:
        return "".join(name[-1] if name[-1] in ".$" else "#" for name in self.spec.split())


FREE_TEXT = Columns("")
_WEATHER = Columns("temperature. pressure. wind_speed. wind_from. humidity. day ut up us ud")
_SOLVER = Columns("method resequence iterations relative. absolute. relax. gamma. unit")
FILES = ("weather", "contaminant", "continuous values", "discrete values", "WPC", "EWC")

# The lines before the first section. Those from "airflow" on only steer a run, so we write our own.
SETTINGS = {
    "sketchpad": Columns("rows columns ud uf temperature. ut north. wind_height. uh terrain. exponent."),
    "scale": Columns("cell. unit origin_row origin_column invert_y show"),
    "steady weather": _WEATHER,
    "wind test": _WEATHER,
    **{f"{name} file": FREE_TEXT for name in FILES},
    "WPC description": FREE_TEXT,
    "WPC origin": Columns("x. y. z. angle. unit"),
    "WPC use": Columns("path. species. shift$ start$ end$ pressure fraction trigger"),
    "location": Columns("latitude. longitude. time_zone. altitude. ground. ut ua"),
    "airflow": Columns("mode method iterations relative. absolute. relax. ua test_pressure. up"),
    "airflow equations": Columns("method resequence iterations relative. initialize adjust"),
    "transport": Columns("mode iterations relative. absolute. relax. unit"),
    "non-trace solver": _SOLVER,
    "trace solver": _SOLVER,
    "CVODE solver": Columns("method resequence iterations relative. absolute. relax. unit"),
    "integration": Columns("method zones_1d ducts_1d cell. junction_temperatures unit"),
    "CVODE": Columns("used relative. absolute. step."),
    "density": Columns("varies relax. iterations converge zone_pressure stack storage"),
    "times": Columns(
        "steady_date$ steady_time$ start_date$ start_time$ end_date$ end_time$ step$ list$ show$"
    ),
    "restart": Columns("used date$ time$"),
    "listing": Columns("detail dialog path_flows zone_flows concentrations"),
    "summaries": Columns("a b c d e f g h"),
    "reports": Columns("a b c d e f"),
    "exports": Columns("a b c d e"),
    "constants": Columns("density. gravity."),
}


@dataclass(frozen=True)
class Section:
    """A counted list of records, closed by -999. A record is one line unless `head` is given."""

    columns: Columns
    head: re.Pattern[str] | None = None  # Marks a record's first line; its other lines follow.
    described: bool = False  # Whether a line of free text follows the first.
    numeric: bool = False  # Whether the other lines hold only numbers.


def _described(columns: str, head: str, numeric: bool = False) -> Section:
    return Section(Columns(columns), re.compile(head), described=True, numeric=numeric)


_ELEMENTS = _described("number icon kind$ name$", r"\s*\d+\s+\d+\s+[a-z]{3}_\w+\s", numeric=True)

# None marks a section about the project's own contaminants or its drawing tools, which is not written back.
SECTIONS: dict[str, Section | None] = {
    "species": None,
    "levels": Section(Columns("number elevation. height. icons ue uh name$"), re.compile(r"\S+(\s+\S+){6}")),
    "day schedules": _described("number points shape type unit name$", r"\s*\d+\s"),
    "week schedules": _described("number type unit name$", r"\s*\d+\s+\d+\s+\d+\s+(?!(\d+\s+){8})"),
    "wind profiles": _described("number points type name$", r"\s*\d+\s+\d+\s+\d+\s+\S", numeric=True),
    "reactions": None,
    "filter elements": _described("number kind$", r"\s*\d+\s+(cef|pf0|gf0|uv\w|spf)\s"),
    "filters": Section(Columns("number element stages"), re.compile(r"\d+\s+\d+\s+\d+"), numeric=True),
    "source elements": None,
    "flow elements": _ELEMENTS,
    "duct elements": _ELEMENTS,
    "super elements": None,
    "controls": _described("number kind$ order flags inputs first second name$", r"\s*\d+\s+[a-z]\w\w?\s"),
    "air handlers": _described("number return supply recirculation intake exhaust colour name$", r"\s*\d"),
    "zones": Section(
        Columns(
            "number flags schedule control reaction level height. volume. temperature. pressure. name$ "
            "colour uh ut up uv axis values_file"
        )
    ),
    "zone concentrations": None,
    "paths": Section(
        Columns(
            "number flags from to element filter wind handler schedule control level x. y. height. "
            "multiplier. wind_pressure. wind_modifier. azimuth. flow. most. least. icon direction "
            "colour uh ux up uf values_file"
        )
    ),
    "junctions": Section(
        Columns(
            "number flags type zone duct reaction schedule control level x. y. height. "
            "temperature. pressure. icon colour uh ux ut up values_file"
        )
    ),
    "junction concentrations": None,
    "ducts": Section(
        Columns(
            "number flags from to element filter schedule control direction "
            "length. "
            "entry. exit. loss. colour ul ua values_file"
        )
    ),
    "sources": None,
    "occupancy schedules": None,
    "exposures": None,
    "annotations": None,
}

AMBIENT = -1  # The outdoors, where a zone's number is expected.

# Bits of a zone's flags.
VARIABLE_PRESSURE = 1
VARIABLE_CONCENTRATION = 2
AIR_HANDLER_ZONE = 8
UNCONDITIONED = 16
CFD_ZONE = 32

# Bits of a path's flags.
WIND = 1
FROM_WPC_FILE = 2 | 4
SUPPLY_OR_RETURN, RECIRCULATION, INTAKE, EXHAUST = 8, 16, 32, 64
