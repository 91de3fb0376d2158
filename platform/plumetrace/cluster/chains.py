"""Chains as Ray tasks, which read the forward model in place from the object store."""

import math
import pickle
import threading
from collections.abc import Callable
from typing import Any

import ray

from plumetrace.cluster.deadline import Deadline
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

    def run(self, forward: ray.ObjectRef, segments: list[Segment], deadline: Deadline) -> list[SegmentResult]:
        deadline.check()
        if not segments:
            return []
        with self._lock:
            self._rounds += 1
            # At least one, so that a task waits and an autoscaler sees the need.
            width = max(1, math.ceil(self.nodes.cpus() / self._rounds))
        try:
            return self._run(forward, group(segments, width), width, deadline)
        finally:
            with self._lock:
                self._rounds -= 1

    def weigh(self, sampled: ray.ObjectRef, question: Question, deadline: Deadline) -> Weighed:
        deadline.check()
        task = run_on_days.options(label_selector=self.nodes.selector()).remote(
            sampled, pickle.dumps(question, protocol=5)
        )
        finished = False
        try:
            finished = any(ray.wait([task], timeout=wait_s)[0] for wait_s in deadline.polls())
            weighed: Weighed = pickle.loads(ray.get(task))
        except PlumetraceError as error:
            raise getattr(error, "cause", error) from None
        finally:
            # Ray can abort this whole process if a task is cancelled just as it completes.
            if not finished:
                ray.cancel(task)
        self._count_draws(weighed.mixing.chains * weighed.mixing.draws)
        return weighed

    def _run(
        self, forward: ray.ObjectRef, groups: list[list[Segment]], width: int, deadline: Deadline
    ) -> list[SegmentResult]:
        waiting, results = list(enumerate(groups)), {}
        running: dict[Any, int] = {}
        try:
            for wait_s in deadline.polls():
                while waiting and len(running) < width:
                    index, segments = waiting.pop(0)
                    on_warm_node = run_segments.options(label_selector=self.nodes.selector())
                    # Ray's own packing would make every array read-only, which Numba compiles for anew.
                    running[on_warm_node.remote(forward, pickle.dumps(segments, protocol=5))] = index
                if not running:
                    break
                for task in ray.wait(list(running), timeout=wait_s)[0]:
                    index = running.pop(task)
                    results[index] = ray.get(task)
                    self._count_draws(sum(segment.draws for segment in groups[index]))
        finally:
            for task in running:
                ray.cancel(task)
        return [result for index in range(len(groups)) for result in results[index]]


def group(segments: list[Segment], width: int) -> list[list[Segment]]:
    """As few tasks as keep `width` CPUs busy, since a task costs as much as a short segment."""
    size = max(1, min(math.ceil(len(segments) / width), MOST_DRAWS_IN_A_TASK // segments[0].draws))
    return [segments[start : start + size] for start in range(0, len(segments), size)]
