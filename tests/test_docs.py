"""The manual says only what is so: its links lead somewhere, its commands parse, and its first guide runs."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from plumetrace.cli.main import app

ROOT = Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
    *sorted(ROOT.glob("benchmarks/results/*.md")),
]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
SMALL_BUILD = """
methods: []
dbm: {enabled: false}
forecaster: {enabled: false}
simulation: {cell_m: 0.9, design_points: 8, held_out_points: 32, days: 64, airflows: 4}
"""


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("plumetrace ")]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"(?:\]\(|src=\")(?!https?:)([^)\" ]+)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.stem)
def test_commands_and_their_flags_exist(page):
    known = typer.main.get_command(app).commands
    for line in commands(page):
        _, name, *words = shlex.split(re.split(r" [>&|#]", line)[0])
        flags = {flag for option in known[name].params for flag in (*option.opts, *option.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= flags, line


def test_the_first_guide_runs_from_a_file_to_an_answer(run, tmp_path):
    """As written, but with a small build and no server."""
    guide = next(page for page in PAGES if page.stem == "getting-started")
    (tmp_path / "office.yaml").write_text(blocks(guide, "yaml")[0])
    (tmp_path / "small.yaml").write_text(SMALL_BUILD)
    script = "\n".join(line for line in commands(guide) if not line.startswith("plumetrace serve"))
    script = script.replace("build office.yaml", "build office.yaml --settings small.yaml --workers 1")
    script = script.replace("--incidents 50", "--incidents 4")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PLUMETRACE_STORE": str(tmp_path / "store"), "PATH": path}
    done = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "in lab (" in done.stdout
    assert "Gas release" in (tmp_path / "drill.html").read_text()
    assert run("list", "--store", tmp_path / "store").stdout.count("office") == 1
