"""What the scripts that write a docs page share."""

import json
import os
import platform
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

DOCS = Path(__file__).parent.parent / "docs"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cells) + " |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def hardware() -> str:
    return f"{os.cpu_count()} {platform.machine().replace('_', '-')} cores"


def kept(path: Path, measure: Callable[[], Any]) -> Any:
    """The result in `path`, measured first if it is not there, so that a long run can be resumed."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(measure(), indent=1))
    return json.loads(path.read_text())
