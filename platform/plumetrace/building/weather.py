"""A building's weather, with the range of winds about it."""

from plumetrace.building.model import Weather
from plumetrace.building.schema import WeatherEntry
from plumetrace.errors import InputError

DEFAULT_SPEED_SHARE = 0.2
DEFAULT_TURN_DEG = 15


def resolve_weather(entry: WeatherEntry) -> Weather:
    speed, direction = entry.wind_speed_m_s, entry.wind_from_deg % 360
    speeds = entry.wind_speed_range_m_s or (
        speed * (1 - DEFAULT_SPEED_SHARE),
        speed * (1 + DEFAULT_SPEED_SHARE),
    )
    if not speeds[0] <= speed <= speeds[1]:
        raise InputError(
            f"'wind_speed_range_m_s' is [lowest, highest], and must hold 'wind_speed_m_s', {speed:g}."
        )
    return Weather(
        temperature_c=entry.temperature_c,
        wind_speed_m_s=speed,
        wind_from_deg=direction,
        wind_speed_range_m_s=speeds,
        wind_from_range_deg=_directions(direction, entry.wind_from_range_deg),
    )


def _directions(direction: float, given: tuple[float, float] | None) -> tuple[float, float]:
    first, last = given or (direction - DEFAULT_TURN_DEG, direction + DEFAULT_TURN_DEG)
    if last - first >= 360:
        return direction - 180, direction + 180
    width, before = (last - first) % 360, (direction - first) % 360
    if before > width + 1e-9:
        raise InputError(
            f"'wind_from_range_deg' runs clockwise from its first bearing to its second, and must hold "
            f"'wind_from_deg', {direction:g}. Write [0, 360] for every direction."
        )
    return direction - before, direction + max(width - before, 0)
