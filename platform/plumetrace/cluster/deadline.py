"""How long a request may go on, and whether anyone still waits for it."""

import time
from collections.abc import Iterator

from plumetrace.errors import PlumetraceError

POLL_S = 0.2


class StoppedError(PlumetraceError):
    """The request timed out, or its client left."""


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._end = time.monotonic() + seconds

    def expire(self) -> None:
        """From any thread: the work ends at its next check."""
        self._end = -float("inf")

    def error(self) -> StoppedError:
        return StoppedError(
            f"There was no answer within {self._seconds:g} s, so the work was stopped. "
            "Ask for fewer chains or samples, or try again when the server is less busy."
        )

    def check(self) -> None:
        if time.monotonic() > self._end:
            raise self.error()

    def polls(self) -> Iterator[float]:
        """Seconds to wait for something before looking again. Raises once the time is up."""
        while True:
            self.check()
            yield POLL_S
