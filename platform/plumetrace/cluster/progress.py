"""How long work reports its progress."""

from collections.abc import Callable

# The stage's name, the pieces done, and the pieces in all (0 where that is not known).
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    pass
