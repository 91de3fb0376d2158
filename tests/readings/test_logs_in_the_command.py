import json
from datetime import datetime, timedelta

import typer

import plumetrace
from plumetrace.cli.main import app
from plumetrace.readings.options import LogOptions


def test_every_log_option_is_a_flag():
    command = typer.main.get_command(app).commands["localize"]
    flags = {flag for parameter in command.params for flag in parameter.opts}
    assert {f"--{name.replace('_', '-')}" for name in LogOptions.model_fields} <= flags


def test_one_file_per_logger_gives_an_answer_in_clock_times(run, flat_file, flat_store, tmp_path):
    truth = plumetrace.simulate(flat_file, "study", [(9, 2)], start_s=120, times_s=range(0, 660, 60))
    for name, series in truth.series.items():
        rows = [
            f"{datetime(2024, 2, 1, 10) + timedelta(seconds=time):%d/%m/%Y %H:%M};{1000 * ppm:.1f}"
            for time, ppm in zip(series.times_s, series.ppm, strict=True)
        ]
        text = "\r\n".join(["Zeit;Messwert", *rows]).replace(".", ",")
        (tmp_path / f"{name}.csv").write_text(text, "utf-16")
    options = ["--date-order", "dmy", "--timezone", "Europe/Berlin", "--units", "ppb", "--chains", 2]
    result = run("localize", "flat", *tmp_path.iterdir(), "--store", flat_store, "--json", *options)
    assert result.returncode == 0, result.stderr
    answer = json.loads(result.stdout)
    assert (answer["zones"][0]["zone"], answer["time_origin"]) == ("study", "2024-02-01T10:00:00+01:00")
    start = datetime.fromisoformat(answer["release"]["start_s"]["clock"]["median"])
    assert abs(start - datetime.fromisoformat("2024-02-01T09:02:00Z")) < timedelta(seconds=60)
    assert answer["forecast"]["clock"][0].startswith("2024-02-01T10:1")
