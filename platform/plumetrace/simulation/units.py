"""From the simulator's SI units to what sensors report."""

from plumetrace.building.model import Release
from plumetrace.building.species import AIR_MOLAR_MASS_G_MOL


def ppm_per_g_s(release: Release) -> float:
    """Turns a response in mass fraction per kg/s into ppm by volume per g/s."""
    return 1e3 * AIR_MOLAR_MASS_G_MOL / release.molar_mass_g_mol
