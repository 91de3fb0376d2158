import random

import pytest

from plumetrace.contam.engine import Conditions, solve_airflow
from plumetrace.contam.project import write_project
from plumetrace.contam.reading import parse_project
from plumetrace.errors import InputError


def test_writing_and_reading_round_trip(room_text):
    assert write_project(parse_project(room_text)) == room_text
    assert write_project(parse_project("\ufeff" + room_text.replace("\n", "\r\n"))) == room_text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ContamW 3.4.0.0", "ContamW 2.4", "format 2.4"),
        ("ContamW 3.4.0.0", "Dear reader", "not a CONTAM project"),
        (" 60 293.15", " sixty 293.15", "'sixty'"),
        (" 60 293.15", " 1e999 293.15", "'1e999'"),
        (" 60 293.15", " 0 293.15", r"no volume: z1 \(zone 1\)"),
        (" 60 293.15", " 60 20", "temperature is 20 K"),
        (" 0.6 30 0 0", " nan 30 0 0", "'nan'"),
        ("1 1 -1 1 1 0 1", "1 1 -1 9 1 0 1", "number 9 of the zones"),
        ("1 1 -1 1 1 0 1", "1 1 -1 1 5 0 1", "number 5 of the flow elements"),
        ("1 1 -1 1 1 0 1", "7 1 -1 1 1 0 1", "expected number 1 of the paths"),
        ("1 3 1 w1", "1 4 1 w1", "announces 4 points"),
    ],
)
def test_a_fault_is_named_with_its_line(room_text, old, new, message):
    line = room_text[: room_text.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=rf"^a\.prj, line {line}: .*{message}"):
        parse_project(room_text.replace(old, new), "a.prj")


def test_a_project_cut_short_anywhere_is_refused(room_text):
    for length in range(0, room_text.rindex("-999") + 3, 5):
        with pytest.raises(InputError, match=r"line \d+"):
            parse_project(room_text[:length])


def test_a_damaged_project_runs_or_gives_our_own_error(office_text):
    rng, refused = random.Random(1), 0
    for _ in range(40):
        lines = office_text.splitlines()
        for index in rng.sample(range(len(lines) - 1), 2):
            words = lines[index].split() or [""]
            words[rng.randrange(len(words))] = rng.choice(["", "-1", "0", "99999", "1e38", "x", "\n", "-999"])
            lines[index] = " ".join(words)
        try:
            assert solve_airflow("\n".join(lines), Conditions(290, 3, 0)).zone_air_kg.shape == (45,)
        except InputError:
            refused += 1
    assert 0 < refused < 40
