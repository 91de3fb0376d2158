"""Chains as Ray tasks, which read the forward model in place from the object store."""

import math
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import ray

from plumetrace.cluster.deadline import POLL_S, Deadline
from plumetrace.cluster.turns import Turns
from plumetrace.cluster.warm_nodes import WarmNodes
from plumetrace.errors import PlumetraceError
from plumetrace.inference.days.problem import Question
from plumetrace.inference.days.today import SampledDays
from plumetrace.inference.days.weighing import Weighed, weigh_days
from plumetrace.inference.mcmc.sampling import Segment, SegmentResult, run_segment
from plumetrace.inference.parts import Forward

# About a second of work, so that a large request shares the workers and stops soon when told to.
MOST_DRAWS_IN_A_TASK = 2000
# Just short of a whole CPU, so that the slivers that replicas reserve on a node cost it no chain.
TASK_CPUS = 0.99


@ray.remote(num_cpus=TASK_CPUS, max_retries=3)
def run_segments(forward: Forward, segments: bytes) -> list[SegmentResult]:
    return [run_segment(forward.tables, segment) for segment in pickle.loads(segments)]


@ray.remote(num_cpus=TASK_CPUS, max_retries=3)
def run_on_days(sampled: SampledDays, question: bytes) -> bytes:
    """One task for all the chains: they take less time than the responses that they share."""
    return pickle.dumps(weigh_days(sampled, pickle.loads(question)), protocol=5)


class ChainPool:
    """Shares the cluster's CPUs among the requests that are sampling. Each segment stands alone."""

    def __init__(self, count_draws: Callable[[int], None]) -> None:
        self._count_draws = count_draws
        self._lock = threading.Lock()
        self._rounds = 0
        self.nodes = WarmNodes(TASK_CPUS)
        # One more than can run, so that no CPU idles between tasks and an autoscaler sees the need.
        self._turns = Turns(lambda: self.nodes.cpus() + 1)

    def run(self, forward: ray.ObjectRef, segments: list[Segment], deadline: Deadline) -> list[SegmentResult]:
        deadline.check()
        if not segments:
            return []
        with self._lock:
            self._rounds += 1
            width = max(1, math.ceil(self.nodes.cpus() / self._rounds))
        groups, results = group(segments, width), {}
        try:
            for index, result in self._results(run_segments, forward, groups, width, deadline):
                results[index] = result
                self._count_draws(sum(segment.draws for segment in groups[index]))
        finally:
            with self._lock:
                self._rounds -= 1
        return [result for index in range(len(groups)) for result in results[index]]

    def weigh(self, sampled: ray.ObjectRef, question: Question, deadline: Deadline) -> Weighed:
        try:
            ((_, packed),) = self._results(run_on_days, sampled, [question], 1, deadline)
        except PlumetraceError as error:
            raise getattr(error, "cause", error) from None
        weighed: Weighed = pickle.loads(packed)
        self._count_draws(weighed.mixing.chains * weighed.mixing.draws)
        return weighed

    def _results(
        self, function: Any, model: ray.ObjectRef, arguments: Sequence[Any], width: int, deadline: Deadline
    ) -> Iterator[tuple[int, Any]]:
        """Of a task for each argument, by its index, with at most `width` at once."""
        waiting = deque(enumerate(arguments))
        running: dict[Any, int] = {}

        def start() -> None:
            index, argument = waiting.popleft()
            try:
                on_warm_node = function.options(label_selector=self.nodes.selector())
                # Ray's own packing would make every array read-only, which Numba compiles for anew.
                running[on_warm_node.remote(model, pickle.dumps(argument, protocol=5))] = index
            except BaseException:
                self._turns.give_back()
                raise

        try:
            while waiting or running:
                deadline.check()
                if not running:
                    self._turns.take(deadline)
                    start()
                while waiting and len(running) < width and self._turns.take_if_free():
                    start()
                for task in ray.wait(list(running), timeout=POLL_S)[0]:
                    # Never cancelled from here on: Ray can abort this process if that meets a task's end.
                    index = running.pop(task)
                    self._turns.give_back()
                    yield index, ray.get(task)
        finally:
            for task in running:
                self._turns.give_back()
                ray.cancel(task)


def group(segments: list[Segment], width: int) -> list[list[Segment]]:
    """As few tasks as keep `width` CPUs busy, since a task costs as much as a short segment."""
    size = max(1, min(math.ceil(len(segments) / width), MOST_DRAWS_IN_A_TASK // segments[0].draws))
    return [segments[start : start + size] for start in range(0, len(segments), size)]
