"""Units of concentration and of time, as logs spell them."""

import re
import unicodedata
from functools import lru_cache

from plumetrace.building.species import AIR_MOLAR_MASS_G_MOL

# At 25 °C and 1 atm. The weather's temperature would be wrong for a sensor indoors.
MOLAR_VOLUME_M3 = 0.0244654
CONCENTRATIONS = "ppm, ppb, %, mg/m3 or ug/m3"

_PPM = {"ppm": 1.0, "ppb": 1e-3, "%": 1e4, "mol/mol": 1e6}
_GRAMS_M3 = {"kg/m3": 1e3, "g/m3": 1.0, "mg/m3": 1e-3, "ug/m3": 1e-6, "ng/m3": 1e-9}
_SPELLINGS = {
    "ppm": "ppmv ppmvol volppm partspermillion umol/mol ul/l ml/m3",
    "ppb": "ppbv partsperbillion nmol/mol nl/l",
    "%": "vol% %vol vol-% %v/v %v v/v% volume% %volume %byvolume percent pct",
    "mol/mol": "m3/m3",
    "kg/kg": "",
    **{unit: f"{unit.replace('/', '')} {unit.replace('/m', 'm-')}" for unit in _GRAMS_M3},
}
_UNITS = {text: unit for unit, texts in _SPELLINGS.items() for text in (unit, *texts.split())}
_OTHER_UNIT = re.compile(
    r"°.?|deg(rees?)?[cf]?|[cfkva]|celsius|fahrenheit|kelvin|%?rh%?|[hk]?pa|m?bar|psi|(mm|in)hg|"
    r"m[va]|volts?|lux|lx|db[am]?|m/s|l/s|m3/[hs]|cfm|counts?|k?ohms?"
)
_OTHER_CONCENTRATION = re.compile(r"[kmun]?(g|mol)/\w+|pp[mb](w|wt|-?m|x.*)|pptv?|pphm|wt%|%wt|%?lel%?")
_OTHER_QUANTITY = re.compile(
    r"(?<![^\W_])(temperatur[ea]?|humidity|rh|dew ?(pt|point))(?![^\W_])|^(temp|pressure|batt|battery)$",
    re.I,
)

SECONDS = {
    text: seconds
    for seconds, texts in {
        1e-9: "ns nanoseconds",
        1e-6: "us microseconds",
        1e-3: "ms msec millis millisecond milliseconds",
        1.0: "s sec secs second seconds sek sekunden",
        60.0: "m min mins minute minutes minuten",
        3600.0: "h hr hrs hour hours std stunden",
        86400.0: "d day days",
    }.items()
    for text in texts.split()
}


@lru_cache(maxsize=4096)
def squeezed(text: str) -> str:
    """A unit without the spacing, brackets and typography that vary between logs."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return re.sub(r"[\s_.^·*()\[\]{}]", "", text).translate({0x3BC: "u", 0x2215: "/", 0x2212: "-"})


def concentration_unit(text: str) -> str | None:
    """The unit's usual spelling, or None if it is no concentration."""
    return _UNITS.get(squeezed(text))


def is_other_concentration(text: str) -> bool:
    """Such as mg/L and %LEL, which we do not convert."""
    return bool(_OTHER_CONCENTRATION.fullmatch(squeezed(text))) and not concentration_unit(text)


def is_other_unit(text: str) -> bool:
    return bool(_OTHER_UNIT.fullmatch(squeezed(text))) or is_other_concentration(text)


def is_other_quantity(text: str) -> bool:
    return bool(_OTHER_QUANTITY.search(text))


def ppm_in_one(unit: str, molar_mass_g_mol: float) -> float:
    if unit in _GRAMS_M3:
        return 1e6 * _GRAMS_M3[unit] / molar_mass_g_mol * MOLAR_VOLUME_M3
    return 1e6 * AIR_MOLAR_MASS_G_MOL / molar_mass_g_mol if unit == "kg/kg" else _PPM[unit]
