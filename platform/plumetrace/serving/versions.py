"""Which version of a building answers, and what is still known of it while the store is away."""

import copy
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from cachetools import LRUCache, TTLCache, cached

from plumetrace.errors import NotFoundError, StoreError
from plumetrace.models.version import OpenVersion
from plumetrace.names import check_name
from plumetrace.store.store import Store

REMEMBERED = 2048
# A store that hangs must not hold up an answer that needs nothing more from it.
PATIENCE_S = 2.0


@dataclass
class _Watch:
    lookup: Future[OpenVersion]
    asked: float
    last_found: OpenVersion | None


class Versions:
    def __init__(self, store: Store, refresh_s: float) -> None:
        self._store, self._refresh_s = store, refresh_s
        self._watches: LRUCache[str, _Watch] = LRUCache(REMEMBERED)
        self._lock = threading.Lock()
        self._lookups = ThreadPoolExecutor(16, "versions")
        self._open = cached(LRUCache(REMEMBERED), condition=threading.Condition())(self._read)
        self.catalogue = cached(TTLCache(1, refresh_s), condition=threading.Condition())(store.catalogue)

    def find(self, name: str, version: str | None) -> tuple[OpenVersion, list[str]]:
        """The version, by default the current one, and warnings for the answer."""
        check_name(name)
        found, warnings = (self._open(name, version), []) if version else self._current(name)
        # A copy, so that the responses that one request reads are dropped with it.
        return copy.copy(found), warnings

    def _current(self, name: str) -> tuple[OpenVersion, list[str]]:
        watch = self._watch(name)
        if watch.last_found is None:
            return watch.lookup.result(), []
        try:
            return watch.lookup.result(max(0, watch.asked + PATIENCE_S - time.monotonic())), []
        except (StoreError, TimeoutError) as error:
            reason = str(error) or "The store is slow to answer."
            warning = f"This is the last version of '{name}' that could be read, and may not be current."
            return watch.last_found, [f"{warning} {reason}"]

    def _watch(self, name: str) -> _Watch:
        """The running or recent look at the store, or else a new one."""
        with self._lock:
            watch, now, last_found = self._watches.get(name), time.monotonic(), None
            if watch is not None:
                if not watch.lookup.done():
                    return watch
                failure = watch.lookup.exception()
                if failure is None:
                    last_found = watch.lookup.result()
                elif not isinstance(failure, NotFoundError):
                    last_found = watch.last_found
                if last_found is not None and now - watch.asked < self._refresh_s:
                    return watch
            lookup = self._lookups.submit(lambda: self._open(name, self._store.current(name)))
            self._watches[name] = watch = _Watch(lookup, now, last_found)
            return watch

    def _read(self, name: str, version: str) -> OpenVersion:
        opened = OpenVersion(self._store, self._store.version(name, version))
        # Read now, so that every copy has them.
        _ = opened.building, opened.plan
        return opened
