"""The headings by which logs name their time, sensor, quantity and unit columns."""

import re
import unicodedata
from functools import lru_cache

from plumetrace.readings.tables.units import SECONDS, squeezed
from plumetrace.readings.time.zones import ABBREVIATIONS

MAX_LABEL_LENGTH = 400


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE = _words("date datum fecha data дата 日期 日付 날짜")
STAMP = DATE | _words("timestamp datetime zeitstempel horodatage 日時")
ELAPSED = _words("elapsed since after from runtime uptime duration relative offset")
_TIME = STAMP | _words(
    "time times ts epoch unix unixtime elapsed runtime uptime created recorded measured clock "
    "zeit uhrzeit temps heure tiempo hora tempo ora tijd tid czas время 时间 時間 時刻 시간"
)
_BESIDE_TIME = ABBREVIATIONS | _words(
    "stamp local iso sample reading log test of and at in day run rel relative t system "
    "last latest updated changed"
)
SENSOR = _words(
    "sensor logger device channel tag name id location room zone point station entity variable series topic"
)
UNIT = _words("unit units uom einheit unité unidad")
QUANTITY = _words("parameter quantity variable measurand gas species metric field pollutant analyte")
REMARK = _words(
    "note notes comment comments remark remarks event events message status alarm alarms flag flags"
)
# As in "Unit of measurement" and "Parameter name".
FILLERS = _words("of measure measurement name type eng engineering")


def folded(text: str) -> str:
    """Without the case, spacing and Unicode form that vary between two writings of a name."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(re.sub(r"_|(?<=\w)-", " ", text).split()).rstrip(".:")


def words_of(heading: str) -> list[str]:
    return list(_words_of(heading[:MAX_LABEL_LENGTH]))


@lru_cache(4096)  # Each heading is asked many questions.
def _words_of(label: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))))


def is_named(heading: str, vocabulary: frozenset[str]) -> bool:
    """Whether the heading holds only such words, as "Sensor ID" does and "Sensor 2" does not."""
    words = words_of(heading)
    return bool(words) and vocabulary.issuperset(words) and not re.search(r"\d", heading)


def names_time(heading: str) -> bool:
    """Such as "Date Time, GMT-08:00", "elapsed_min" and "Time since release", but not "Time zone"."""
    words = words_of(
        re.split(r"[(\[,\uff08]|\b(?:since|after|from)\b", heading.replace("_", " "), maxsplit=1)[0]
    )
    return any(word in _TIME for word in words) and all(
        word in _TIME or word in _BESIDE_TIME or word in SECONDS for word in words
    )


def may_name_time(heading: str) -> bool:
    """Such as "t", "t (s)" and "minutes", which may also be a temperature or a least value."""
    words = words_of(heading)
    is_period = any(map(str.isdigit, heading))  # Such as "1 minute" and "Min15".
    return 0 < len(words) <= 2 and not is_period and all(word == "t" or word in SECONDS for word in words)


def stated_seconds(heading: str) -> float | None:
    """The seconds in the unit of time that a heading states."""
    if re.search(r"hh?:mm|mm:ss|[dmy][-/.][dmy]|of.day", heading, re.I):
        return None
    units = (SECONDS.get(squeezed(word)) for word in reversed(words_of(heading)))
    return next(filter(None, units), None)
