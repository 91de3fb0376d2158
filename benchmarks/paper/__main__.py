"""Writes docs/evidence/paper.md, its full results and their pictures. A run that is stopped resumes."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.one_core import restart_on_one_core
from benchmarks.pages import DOCS, RESULTS, hardware, table
from benchmarks.paper import cases, emulators, fits, forecasters, fresh, objective, walks
from benchmarks.paper.study import Study
from plumetrace.errors import PlumetraceError
from plumetrace.gp.settings import PAPER
from plumetrace.models.version import OpenVersion
from plumetrace.store.store import Store

RESULTS_OPENING = """# The paper's tables and figures beside ours

[The comparison](../evidence/paper.md) has the method and the verdicts."""
PARTS = [
    emulators.part,
    objective.part,
    cases.part,
    walks.prior_part,
    walks.step_part,
    cases.window_part,
    forecasters.part,
    fresh.part,
]


def write_pages(study: Study) -> None:
    texts, claims = zip(*(part(study) for part in PARTS), strict=True)
    opening = (
        Path(__file__)
        .with_name("opening.md")
        .read_text()
        .format(
            hardware=hardware(),
            flags="" if study.steps == PAPER.steps else f" --steps {study.steps}",
            claims=table(
                ["The paper's claim", "Reproduces", "Here"], [each for own in claims for each in own]
            ),
            steps=study.steps,
            rate=PAPER.learning_rate,
            points=fits.DESIGN.design_points,
        )
    )
    (DOCS / "evidence/paper.md").write_text(opening)
    (RESULTS / "paper.md").write_text(
        "\n\n".join([RESULTS_OPENING, *texts]).replace("](../", "](../../docs/") + "\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument(
        "store", help="a store that holds examples/hotel.yaml, built with the default settings"
    )
    parser.add_argument("--steps", type=int, default=PAPER.steps, help="of Adam, for each fit")
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(tempfile.gettempdir()) / "plumetrace-benchmarks" / "paper",
        help="delete this folder to measure again after a change to the code (default: %(default)s)",
    )
    arguments = parser.parse_args()
    if arguments.steps < 1:
        parser.error("--steps must be 1 or more")
    restart_on_one_core()
    try:
        store = Store(arguments.store)
        study = Study(OpenVersion(store, store.version("hotel")), arguments.cache, arguments.steps)
        write_pages(study)
    except PlumetraceError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
