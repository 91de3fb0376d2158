"""Molar masses of common gases, which convert mass fractions to ppm."""

AIR_MOLAR_MASS_G_MOL = 28.9645
# Formula, name and g/mol.
_GASES = (
    ("CO", "carbon monoxide", 28.01),
    ("CO2", "carbon dioxide", 44.01),
    ("CH4", "methane", 16.04),
    ("C2H6", "ethane", 30.07),
    ("C3H8", "propane", 44.10),
    ("C4H10", "butane", 58.12),
    ("C6H6", "benzene", 78.11),
    ("CH2O", "formaldehyde", 30.03),
    ("Cl2", "chlorine", 70.90),
    ("H2", "hydrogen", 2.016),
    ("H2S", "hydrogen sulfide", 34.08),
    ("HCl", "hydrogen chloride", 36.46),
    ("HCN", "hydrogen cyanide", 27.03),
    ("He", "helium", 4.003),
    ("N2O", "nitrous oxide", 44.01),
    ("NH3", "ammonia", 17.03),
    ("NO", "nitric oxide", 30.01),
    ("NO2", "nitrogen dioxide", 46.01),
    ("O3", "ozone", 48.00),
    ("SF6", "sulfur hexafluoride", 146.06),
    ("SO2", "sulfur dioxide", 64.07),
)

FORMULAS = tuple(formula for formula, _, _ in _GASES)
_BACKGROUND_PPM = {"CO2": 420.0}
_THRESHOLD_PPM = {"CO": 200.0}  # NIOSH's recommended ceiling, which no exposure should pass.


def _known(species: str) -> tuple[str, float | None]:
    """The formula and molar mass, by formula or name in any letter case."""
    found = ((formula, mass) for formula, name, mass in _GASES if species.lower() in (formula.lower(), name))
    return next(found, (species, None))


def names(species: str) -> list[str]:
    """What a project might call the gas."""
    formula = _known(species)[0]
    return [
        formula,
        *(name.replace(" ", gap) for f, name, _ in _GASES if f == formula for gap in ("", "_", "-")),
    ]


def molar_mass_g_mol(species: str) -> float | None:
    return _known(species)[1]


def background_ppm(species: str) -> float:
    return _BACKGROUND_PPM.get(_known(species)[0], 0.0)


def threshold_ppm(species: str) -> float | None:
    return _THRESHOLD_PPM.get(_known(species)[0])
