"""Writes docs/evidence/validation.md and its pictures."""

import argparse
import sys
import tempfile
from pathlib import Path
from string import Template

from benchmarks.one_core import restart_on_one_core
from benchmarks.pages import DOCS, RESULTS, hardware, kept
from benchmarks.validation.against_openfoam import against_openfoam
from benchmarks.validation.cache import Cache
from benchmarks.validation.feedback import feedback
from benchmarks.validation.references import FILES, references
from benchmarks.validation.refinement import refinement


def write_page(data: Path, cache: Cache) -> None:
    parts = {
        "references": lambda: references(data),
        "openfoam": lambda: against_openfoam(cache),
        "refinement": lambda: refinement(cache),
        "two-way": feedback,
    }
    fields = {"hardware": hardware()}
    for name, measure in parts.items():
        print(name, file=sys.stderr)
        fields |= kept(cache.folder / f"{name}.json", measure)
    for name, page in (
        ("template.md", DOCS / "evidence/validation.md"),
        ("refinement.md", RESULTS / "validation.md"),
    ):
        page.write_text(Template(Path(__file__).with_name(name).read_text()).substitute(fields))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.validation", description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder of {' and '.join(FILES)}")
    parser.add_argument("--cache", type=Path, help="keeps each part's results; empty it if the model changes")
    options = parser.parse_args()
    if missing := [name for name in FILES if not (options.data / name).is_file()]:
        parser.error(f"{options.data} does not hold {' or '.join(missing)}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.cache or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        write_page(options.data, Cache(folder))


if __name__ == "__main__":
    restart_on_one_core()
    main()
