"""What the scripts that write a docs page share."""

import hashlib
import json
import os
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
DOCS, RESULTS = ROOT / "docs", ROOT / "benchmarks" / "results"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cells) + " |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def hardware() -> str:
    return f"{os.cpu_count()} {platform.machine().replace('_', '-')} cores"


@cache
def code_digest() -> str:
    """Of the product's source, so that a result says which code made it."""
    sources = sorted((ROOT / "platform").rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def _lines(record: dict[str, Any]) -> str:
    """A long list has one line for each item."""
    if not isinstance(items := record["result"], list):
        return json.dumps(record, indent=1) + "\n"
    rows = ",\n".join(map(json.dumps, items))
    return f'{{"code": "{record["code"]}", "result": [\n{rows}\n]}}\n'


def recorded(name: str, measure: Callable[[], Any] | None = None) -> Any:
    """A raw result, which is committed beside its page. `measure` makes it again, unless this code made it."""
    path = RESULTS / f"{name}.json"
    if measure and not (path.exists() and json.loads(path.read_text())["code"] == code_digest()):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(_lines({"code": code_digest(), "result": measure()}))
    return json.loads(path.read_text())["result"]


def measured(
    page: str, measures: Mapping[str, Callable[[], Any]], chosen: Sequence[str]
) -> dict[str, Any] | None:
    """Measures the `chosen` parts of a page, or else all. Returns every part's result, once each has one."""
    for name in chosen or measures:
        recorded(f"{page}/{name}", measures[name])
    if all((RESULTS / page / f"{name}.json").exists() for name in measures):
        return {name: recorded(f"{page}/{name}") for name in measures}
    return None


def kept(path: Path, measure: Callable[[], Any]) -> Any:
    """The result in `path`, measured first if it is not there, so that a long run can be resumed."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(measure(), indent=1))
    return json.loads(path.read_text())
