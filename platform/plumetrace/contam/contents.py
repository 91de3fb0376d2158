"""What a project's own contaminants and occupants would tell its sensors. We simulate neither."""

import re

from plumetrace.contam.project import Project
from plumetrace.contam.schedules import Moment, clock_s

_SPECIES = re.compile(r"\d+\s+[01]\s+[01](\s+[-+.\deE]+){12,13}\s+\S+")
_DEFAULT_CONCENTRATION = 8
_PLACE = re.compile(r"\d+:\d\d:\d\d\s+-?\d+(\s+\S+){3}")
_WEEK = re.compile(r"\d+(\s+\d+){11}")


def starting_concentration(project: Project, species: str, zone: int | None) -> float:
    """In a zone, or the species' default elsewhere. Raises ValueError or LookupError if damaged."""
    lines = project.unread["species"]
    number, *_ = fields = {line.split()[-1]: line.split() for line in lines if _SPECIES.fullmatch(line)}[
        species
    ]
    count, *words = " ".join(lines).split()
    simulated = words[: int(count)]
    if zone is None or number not in simulated:
        return float(fields[_DEFAULT_CONCENTRATION])
    table = " ".join(project.unread["zone concentrations"][1:]).split()
    return float(table[(zone - 1) * (len(simulated) + 1) + 1 + simulated.index(number)])


def occupants(project: Project, zone: int, moment: Moment) -> int:
    """How many people the project's occupancy schedules put in a zone."""
    whereabouts: list[int] = []  # By schedule.
    for line in filter(_PLACE.fullmatch, project.unread["occupancy schedules"]):
        clock, place, *_ = line.split()
        if clock_s(clock) == 0:
            whereabouts.append(int(place))
        elif clock_s(clock) <= moment.time_s:
            whereabouts[-1] = int(place)
    today = [int(line.split()[moment.day]) for line in project.unread["exposures"] if _WEEK.fullmatch(line)]
    return sum(whereabouts[schedule - 1] == zone for schedule in today if schedule)
