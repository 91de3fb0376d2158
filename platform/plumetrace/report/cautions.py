"""The words of every warning that an answer, a version or a proposal may carry.

The code that finds a cause calls this, so it imports nothing of that code.
"""

from collections.abc import Sequence

from plumetrace.names import listed

Names = list[str]
MOST_ZONES = 50  # Named in one warning.

REBUILD = (
    "This version is of format 1, which takes the doors, flows and sensors to be exactly as the file says. "
    "A rebuild would do better on a real building: run `plumetrace build` again."
)
UNSETTLED = "The chains did not settle, so the probabilities are rough. Ask for more samples."
GRID_IGNORES_WIND = "The method grid knows only the building's own wind, and ignores the one given."


def spikes(sensors: Names) -> str:
    return f"Lone spikes were left out: {listed(sensors)}. If one was real, the gas was brief."


def broken(sensors: Names) -> str:
    return f"Dead or stuck, and so discounted: {listed(sensors)}. Check by other means."


def silent(sensors: Names) -> str:
    return f"Dead, or shut off from the gas, and so discounted: {listed(sensors)}. Check by other means."


def just_jumped(sensors: Names) -> str:
    return (
        f"Only the newest reading is high at {listed(sensors)}. It may be a spike or the first of the gas: "
        "ask again with the next."
    )


def several_periods(count: int, onset_s: float, end_s: float) -> str:
    return (
        f"The log shows gas in {count} separate periods. This answer is for the strongest, from "
        f"{onset_s:.0f} s to {end_s:.0f} s. Cut the log to ask about another."
    )


def off_sample_times(count: int, times: str) -> str:
    return f"The method grid ignores {count} readings that are not at {times} s."


def wind_out_of_range(wind: Sequence[float], speeds_m_s: Sequence[float], from_deg: Sequence[float]) -> str:
    return (
        f"The wind given, {wind[0]:g} m/s from {wind[1] % 360:g}°, is outside the range that this version "
        f"was built for, {speeds_m_s[0]:.3g} to {speeds_m_s[1]:.3g} m/s from {from_deg[0] % 360:g}° to "
        f"{from_deg[1] % 360:g}°. Positions may be wrong. Widen the range in the building file, and build "
        "again."
    )


def unexplained(sensors: Names, known_release: bool) -> str:
    hint = " If the release may not be the building's own, ask for an unknown one." * known_release
    return (
        f"No source explains the readings of {listed(sensors)}. Check the sensors' names, units, noise and "
        f"background, the weather, and the building file.{hint}"
    )


def unseen(zones: Names) -> str:
    return f"These sensors would not see a release in: {listed(zones, MOST_ZONES)}."


def mostly_unseen(zones: Names) -> str:
    return f"These sensors would miss most releases in: {listed(zones)}."


def no_position(zone: str, cause: str) -> str:
    return f"There is no position within {zone}: {cause}."


def uncounted(zone: str) -> str:
    return f"Sources in {zone} cannot be counted, as it is well mixed. The rate is their total."


def unconverged_here(zone: str) -> str:
    return f"The airflow in {zone} did not converge, so positions in it are less sure than stated."


def unconverged(zones: Names) -> str:
    return f"The airflow did not converge in {listed(zones, MOST_ZONES)}: positions there are less sure."


def poor_emulators(method: str, zones: Names) -> str:
    return (
        f"The {method} emulators of {listed(zones)} err by more than the sensor noise on held-out points, so "
        "answers there are wider than they need be."
    )


def missed_own_release(method: str, zone: str) -> str:
    return f"The method {method} did not name {zone} for a release that was simulated there. Run `evaluate`."
