import json
import subprocess
import sys

import pytest


def test_simulate_then_localize(run, flat_file, flat_store, tmp_path):
    simulated = run("simulate", flat_file, "--zone", "study", "--at", "8,3", "--noise", "0.05", "--seed", "1")
    assert simulated.stdout.startswith("time_s,bedroom,study,study-wall\n60,")
    (tmp_path / "readings.csv").write_text(simulated.stdout)
    arguments = ["localize", "flat", tmp_path / "readings.csv", "--store", flat_store, "--method", "grid"]

    answer = json.loads(run(*arguments, "--json").stdout)
    assert answer["zones"][0] == {"zone": "study", "probability": 1}
    assert (answer["sources"][0]["x"], answer["sources"][0]["y"]) == pytest.approx((8, 3), abs=0.7)
    words = " ".join(run(*arguments).stdout.split())
    assert words.startswith("The release is in study (over 99%).")
    assert "search the whole room" in words


def test_check(run, flat_file):
    result = json.loads(run("check", flat_file, "--json").stdout)
    hall = {
        "id": "hall",
        "number": 2,
        "can_release": False,
        "volume_m3": pytest.approx(20.8),
        "has_shape": True,
    }
    assert {key: result["zones"][1][key] for key in hall} == hall
    assert result["sensors"][2] == {"name": "study-wall", "zone": "study"}
    assert "flat is valid: 3 zones, 3 sensors." in run("check", flat_file).stdout


def test_list(run, flat_store, tmp_path):
    (building,) = json.loads(run("list", "--store", flat_store, "--json").stdout)["buildings"]
    assert (building["name"], building["versions"]) == ("flat", [building["current"]])
    assert "empty" in run("list", "--store", tmp_path).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check missing.yaml", "missing.yaml"),
        ("build broken.yaml --store new", "broken.yaml, line 2"),
        ("check broken.prj", "broken.prj"),
        ("build FLAT --settings fastest --store new", "not a preset"),
        ("simulate FLAT --zone stduy", "Did you mean 'study'"),
        ("simulate FLAT --zone study --at 1,1", "not in zone 'study'"),
        ("simulate FLAT --zone study --at 8", "two numbers"),
        ("simulate FLAT --zone study --rate nan", "rate"),
        ("localize castle r.csv --store STORE", "no building 'castle'"),
        ("localize flat r.csv --store STORE", "r.csv"),
        ("localize flat r.csv --store STORE --chains 0", "chains"),
        ("localize flat r.csv --store STORE --method magic", "method"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, flat_file, flat_store, tmp_path, arguments, message):
    (tmp_path / "broken.yaml").write_text("name: a\nzoens: []\n")
    (tmp_path / "broken.prj").write_text("ContamW 3.4.0.0 0\nhalf a project\n")
    words = [{"FLAT": flat_file, "STORE": flat_store}.get(word, word) for word in arguments.split()]
    result = run(*words, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1


def test_answering_loads_neither_ray_nor_tensorflow(flat_store):
    script = (
        "import sys, plumetrace\n"
        "readings = plumetrace.Readings.from_columns([60, 120], {'study': [40, 70]})\n"
        f"plumetrace.localize('flat', readings, store={str(flat_store)!r})\n"
        "print([name for name in ('ray', 'tensorflow') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
