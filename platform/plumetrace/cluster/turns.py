"""First come, first served, for the tasks of a server's requests.

Ray does not start waiting tasks in order: while new ones keep coming, a few can wait for ever.
"""

import threading
from collections import deque
from collections.abc import Callable

from plumetrace.cluster.deadline import Deadline


class Turns:
    def __init__(self, room: Callable[[], int]) -> None:
        """`room` says how many may hold a turn at once."""
        self._room, self._held = room, 0
        self._queue: deque[object] = deque()
        self._changed = threading.Condition()

    def take(self, deadline: Deadline) -> None:
        ticket = object()
        with self._changed:
            self._queue.append(ticket)
            try:
                for wait_s in deadline.polls():
                    if self._queue[0] is ticket and self._held < self._room():
                        break
                    self._changed.wait(wait_s)
                self._held += 1
            finally:
                self._queue.remove(ticket)
                self._changed.notify_all()

    def take_if_free(self) -> bool:
        with self._changed:
            free = not self._queue and self._held < self._room()
            self._held += free
            return free

    def give_back(self) -> None:
        with self._changed:
            self._held -= 1
            self._changed.notify_all()
