"""How formats 3.0 to 3.5 differ from 3.4, which is the one that ContamX reads."""

Version = tuple[int, int]

OLDEST, ENGINES, NEWEST = (3, 0), (3, 4), (3, 5)

# The format in which a line of settings first appears.
SETTING_SINCE = {"scale": (3, 1), "CVODE solver": (3, 1), "CVODE": (3, 1), "constants": (3, 4)}
# What 3.1 added to the end of a line.
SETTING_ENDS = {"WPC use": ["0"], "density": ["1", "0", "0", "0"]}

# The columns that each format added, oldest first: the format, the section, the place and the value.
_ADDED = (
    ((3, 2), "zones", 17, "0"),  # The values file.
    ((3, 2), "paths", 27, "0"),
    ((3, 2), "junctions", 20, "0"),
    ((3, 2), "ducts", 16, "0"),
    ((3, 3), "paths", 23, "-1"),  # The colour.
    ((3, 3), "air handlers", 6, "-1"),
)
_CONTROLS_3_5 = {"zones": 3, "paths": 9}  # The first of two columns.


class UnsupportedError(Exception):
    """A feature of format 3.5 that 3.4 cannot express."""


def as_3_4(section: str, fields: list[str], version: Version, heading: list[str]) -> list[str]:
    """A record's first line in the 3.4 layout. `heading` is the comment that names the section's columns."""
    fields = list(fields)
    for since, changed, place, value in _ADDED:
        if section == changed and version < since and len(fields) >= place:
            fields.insert(place, value)
    if version > ENGINES and section in ("junctions", "ducts"):
        return _by_heading(fields, heading)
    return _from_3_5(section, fields) if version > ENGINES and section in _CONTROLS_3_5 else fields


def _from_3_5(section: str, fields: list[str]) -> list[str]:
    control = _CONTROLS_3_5[section]
    _refuse_controls(fields[control : control + 2])
    del fields[control : control + 1]
    if section == "zones":  # The name moved from before the colour to after the axis.
        return [*fields[:10], *fields[16:17], *fields[10:16], *fields[17:]]
    return [*fields[:28], *fields[32:]]  # Without three columns for CFD, and a name.


def _by_heading(fields: list[str], heading: list[str]) -> list[str]:
    named = dict(zip(heading, fields, strict=False))
    _refuse_controls([named.get("cn#", "0"), named.get("c#", "0")])
    added = {place for place, name in enumerate(heading) if name in ("cn#", "name")}
    return [field for place, field in enumerate(fields) if place not in added]


def _refuse_controls(numbers: list[str]) -> None:
    if any(number.isdigit() and number.strip("0") for number in numbers):
        raise UnsupportedError("a control program")
