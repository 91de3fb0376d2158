"""What a column's heading says: which sensor, and in which unit."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass

from plumetrace.building.model import Building
from plumetrace.readings.series import as_spreadsheet_text
from plumetrace.readings.table import Heading
from plumetrace.readings.units import concentration_unit, is_other_quantity, is_other_unit

MAX_LABEL_LENGTH = 400
_SERIAL_NUMBERS = re.compile(r"\((LGR|SEN) S/N[^()]*\)")  # HOBOware adds these to each heading.
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
_BEFORE_UNIT = re.compile(r"\s+in\s+|[\s_,/:-]+|(?=%)")
_GAS_WORDS = ("concentration", "conc", "gas", "value", "reading")
_GAS_NAMES = (
    ("co2", "carbon dioxide"),
    ("co", "carbon monoxide"),
    ("ch4", "methane"),
    ("sf6", "sulfur hexafluoride", "sulphur hexafluoride"),
    ("nh3", "ammonia"),
    ("h2s", "hydrogen sulfide", "hydrogen sulphide"),
    ("he", "helium"),
    ("h2", "hydrogen"),
    ("cl2", "chlorine"),
    ("o2", "oxygen"),
    ("o3", "ozone"),
    ("no2", "nitrogen dioxide"),
    ("so2", "sulfur dioxide", "sulphur dioxide"),
    ("hcho", "formaldehyde"),
    ("pm2.5", "pm25"),
    ("pm10",),
)


@dataclass(frozen=True)
class Label:
    sensors: tuple[str, ...] = ()  # Several, if the heading suits them equally.
    unit: str | None = None
    other_unit: str | None = None  # What shows that it is no concentration.
    by_alias: bool = False


def folded(text: str) -> str:
    """Without the case, spacing and Unicode form that vary between two writings of a name."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(re.sub(r"_|(?<=\w)-", " ", text).split()).rstrip(".:")


def split_unit(text: str) -> tuple[str, str | None, str | None]:
    """The name that is left, its unit of concentration, and any other unit."""
    text = _SERIAL_NUMBERS.sub("", unicodedata.normalize("NFKC", text.replace("º", "°"))).strip()
    if unit := concentration_unit(text):
        return "", unit, None
    for bracket in reversed(list(_BRACKETS.finditer(text))):
        rest = f"{text[: bracket.start()]} {text[bracket.end() :]}".strip()
        if unit := concentration_unit(bracket[1]):
            return rest, unit, None
        if is_other_unit(bracket[1]):
            return rest, None, bracket[1]
    for gap in _BEFORE_UNIT.finditer(text):
        name, tail = text[: gap.start()], text[gap.end() :]
        if unit := concentration_unit(tail):
            return name, unit, None
        # A bare letter, as in "Wing C", is part of the name.
        if is_other_unit(tail) and ("," in gap[0] or not tail.isalpha()):
            return name, None, tail
    for word in re.split(r"[\s_,;()\[\]]+", text):
        if unit := concentration_unit(word):
            return text, unit, None
    return text, None, None


class Labeller:
    """Reads headings for one building."""

    def __init__(self, building: Building) -> None:
        self.names = [sensor.name for sensor in building.sensors]
        self.spellings = [text for sensor in building.sensors for text in (sensor.name, *sensor.columns)]
        self._exact: dict[str, list[str]] = defaultdict(list)
        self._folded: dict[str, list[str]] = defaultdict(list)
        for sensor in building.sensors:
            for text in (sensor.name, as_spreadsheet_text(sensor.name), *sensor.columns):
                self._exact[text.strip()].append(sensor.name)
                self._folded[folded(text)].append(sensor.name)
        self._exact.update({name: [name] for name in self.names})
        self.species = building.release.species
        species = folded(self.species)
        gas_names = next((names for names in _GAS_NAMES if species in names), (species,))
        # Under a name that we do not know, such as "tracer", the gas may be any of these.
        known = _GAS_NAMES if gas_names in _GAS_NAMES else ()
        self._other_gases = {name for names in known if names != gas_names for name in names}
        words = "|".join(map(re.escape, (*gas_names, *_GAS_WORDS)))
        self._gas = re.compile(rf"^(?:(?:{words})(?:\W+|$))+|(?:\W+(?:{words}))+\W*$")

    def read(self, heading: Heading) -> Label:
        if len(heading.text) > MAX_LABEL_LENGTH:
            return Label()
        name, unit, other = split_unit(heading.name)
        sensors = self._find(heading.name)
        is_own_name = any(folded(heading.name) == folded(sensor) for sensor in sensors)
        if is_own_name:
            other = None  # A sensor may be named "Lab (C)".
        sensors = sensors or self._find(name) or self._find(self._gas.sub("", folded(name)))
        by_alias = not any(folded(sensor) in folded(heading.name) for sensor in sensors)
        noted = []
        for note in heading.notes:
            rest, note_unit, note_other = split_unit(note)
            unit, other = unit or note_unit, other or note_other or (note if is_other_unit(note) else None)
            noted.append(rest)
        if unit in (None, "%"):
            other = other or next(filter(is_other_quantity, [name, *noted] if by_alias else noted), None)
        # The building file's word on a column's name stands.
        other = other or next(filter(self.names_other_gas, noted if sensors else [name, *noted]), None)
        if not sensors and (bracket := _BRACKETS.search(name)):
            # An unknown unit, or another place: either way it must not pass for the sensor's ppm.
            sensors = self._find(name[: bracket.start()])
            other = other or (bracket[1] if sensors and not self.names_gas(bracket[1]) else None)
        return Label(sensors, unit, other or None, by_alias)

    def names_gas(self, text: str) -> bool:
        """Whether the text says no more than "concentration" or the building's gas, perhaps with a unit."""
        if not text or len(text) > MAX_LABEL_LENGTH:
            return False
        return not self._gas.sub("", folded(split_unit(text)[0]))

    def names_other_gas(self, name: str) -> bool:
        return self._gas.sub("", folded(name)) in self._other_gases

    def within(self, text: str) -> tuple[str, ...]:
        """The sensors that a file's name or a title mentions. "lab 2" does not mention "lab"."""
        text = folded(text[:MAX_LABEL_LENGTH])
        if text in self._folded:
            return self._find(text)
        found = [
            key
            for key in self._folded
            # A bare number or letter turns up in dates and versions.
            if len(key) > 1 and not key.isdigit() and key in text
            if re.search(rf"(?<!\w){re.escape(key)}(?!\w| \w\b| \d{{2,3}}$)", text)
        ]
        longest = [key for key in found if not any(key != other and key in other for other in found)]
        return tuple(dict.fromkeys(name for key in longest for name in self._folded[key]))

    def _find(self, text: str) -> tuple[str, ...]:
        names = self._exact.get(text.strip()) or self._folded.get(folded(text), [])
        return tuple(dict.fromkeys(names)) if text else ()
