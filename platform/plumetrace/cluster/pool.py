"""A pool of actors that works with however many of them the cluster starts.

Ray's own pool deals work to actors that have no CPU yet, and then waits for them while the others sit idle.
"""

import logging
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from typing import Any

import ray
from ray.actor import ActorHandle
from ray.exceptions import RayError, RayTaskError

from plumetrace.errors import PlumetraceError

MOST_DEATHS = 4  # Of the actors that held one item.


class ActorPool:
    """Keeps its actors from one `map` to the next, since each takes seconds to start."""

    def __init__(self, start: Callable[[], ActorHandle], size: int) -> None:
        self._start, self._size = start, size
        self._idle: deque[ActorHandle] = deque()  # Those that may still lack a CPU come first.

    def close(self) -> None:
        while self._idle:
            ray.kill(self._idle.pop())

    def map(self, call: Callable[[ActorHandle, Any], ray.ObjectRef], items: Sequence[Any]) -> Generator[Any]:
        """Each item's result, as it is finished. An actor that dies is replaced, and its item done again."""
        waiting = deque(range(len(items)))
        # What each actor is doing: an item, by its index, or starting.
        doing: dict[ray.ObjectRef, tuple[ActorHandle, int | None]] = {}
        deaths: Counter[int | None] = Counter()

        def starting() -> list[ray.ObjectRef]:
            return [key for key, (_, held) in doing.items() if held is None]

        try:
            while waiting or doing:
                while len(doing) < self._size and len(starting()) < len(waiting):
                    actor = self._idle.pop() if self._idle else self._start()
                    doing[actor.__ray_ready__.remote()] = actor, None
                finished = ray.wait(list(doing))[0][0]
                actor, index = doing.pop(finished)
                try:
                    result = ray.get(finished)
                except RayError as error:
                    ray.kill(actor)
                    deaths[index] += 1
                    if isinstance(error, RayTaskError) or deaths[index] >= MOST_DEATHS:
                        raise explained(error) from error
                    logging.getLogger(__name__).warning("A worker died. Another takes over its work.")
                    waiting.extend([] if index is None else [index])
                    continue
                del deaths[None]
                if waiting:
                    following = waiting.popleft()
                    doing[call(actor, items[following])] = actor, following
                else:
                    self._idle.append(actor)
                if not waiting:
                    self._idle.extendleft(doing.pop(key)[0] for key in starting())
                if index is not None:
                    yield result
        finally:
            for actor, _ in doing.values():
                ray.kill(actor)


def explained(error: RayError) -> PlumetraceError:
    if not isinstance(error, RayTaskError):
        return PlumetraceError(
            f"A worker died {MOST_DEATHS} times at the same work. If memory ran out, lower --workers. "
            f"Ray says: {error}"
        )
    return (
        error.cause
        if isinstance(error.cause, PlumetraceError)
        else PlumetraceError(f"A worker failed: {error}")
    )
