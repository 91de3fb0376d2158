"""Answers an incident again and again, each time starting from its last posterior."""

import threading
from collections.abc import Callable

from cachetools import LRUCache

from plumetrace.inference.localizer import Localization
from plumetrace.monitoring.incidents import Inquiry, Reply
from plumetrace.readings.series import Readings
from plumetrace.report.events import finding

REMEMBERED = 32
Localize = Callable[[str, Readings, Localization | None], Localization]


class Answerer:
    def __init__(self, localize: Localize) -> None:
        self._localize = localize
        self._earlier: LRUCache[str, Localization] = LRUCache(REMEMBERED)
        self._lock = threading.Lock()

    def reply(self, inquiry: Inquiry) -> Reply:
        with self._lock:
            earlier = self._earlier.pop(inquiry.incident, None)
        localization = self._localize(inquiry.building, inquiry.readings, earlier)
        with self._lock:
            self._earlier[inquiry.incident] = localization
        answer = localization.answer
        return Reply(
            inquiry.incident,
            inquiry.revision,
            inquiry.time_s,
            answer.model_dump(mode="json"),
            finding(answer),
        )
