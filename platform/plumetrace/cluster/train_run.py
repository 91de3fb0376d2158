"""The parts of training that run in the cluster: the actor that owns a Ray Train run, and its workers."""

import os
import sys
import traceback
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import ray
from ray.actor import ActorHandle
from ray.util.placement_group import PlacementGroup, get_current_placement_group
from threadpoolctl import threadpool_limits

from plumetrace.errors import PlumetraceError


class Entry(NamedTuple):
    name: str
    run: ray.ObjectRef  # A function from files to files.
    needs: dict[str, ray.ObjectRef]  # By path.


class Outcome(NamedTuple):
    name: str
    files: Mapping[str, bytes]
    error: PlumetraceError | None = None
    gpu_unused: bool = False


class TrainRun:
    """Holds the queue. Killing it ends the run at once, which a `fit` in the driver would not allow."""

    def __init__(self) -> None:
        from plumetrace.cluster import lean_trainer

        lean_trainer.prepare()
        # Deques, as `fit` has one thread and the other calls another.
        self.waiting: deque[Entry] = deque()
        self.outcomes: deque[Outcome] = deque()
        self.room: PlacementGroup | None = None

    def fit(
        self, entries: list[Entry], count: int, resources: Mapping[str, float], scratch: str
    ) -> str | None:
        from plumetrace.cluster import lean_trainer

        self.waiting.extend(entries)
        queue = ray.get_runtime_context().current_actor
        return lean_trainer.fit(lambda: _work(queue, "GPU" in resources), count, resources, scratch)

    def take(self, room: PlacementGroup) -> Entry | None:
        self.room = room
        return self.waiting.popleft() if self.waiting else None

    def finish(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)

    def collect(self) -> tuple[list[Outcome], PlacementGroup | None]:
        """What was finished since the last call, and the room that the workers hold."""
        return [self.outcomes.popleft() for _ in range(len(self.outcomes))], self.room


def _work(queue: ActorHandle, use_gpu: bool) -> None:
    # Each worker uses one core and may share its GPU. Ray has already hidden the other GPUs from it.
    os.environ.update(
        TF_NUM_INTRAOP_THREADS="1", TF_NUM_INTEROP_THREADS="1", TF_FORCE_GPU_ALLOW_GROWTH="true"
    )
    os.environ["TF_USE_LEGACY_KERAS"] = "1"  # TensorFlow then skips loading Keras, which nothing here uses.
    if not use_gpu:
        os.environ["CUDA_VISIBLE_DEVICES"] = "-1"
    while entry := ray.get(queue.take.remote(get_current_placement_group())):
        ray.get(queue.finish.remote(_do(entry, use_gpu)))


def _do(entry: Entry, use_gpu: bool) -> Outcome:
    """A job is a pure function, so one that raises would raise again: it is reported, not retried."""
    run, needs = ray.get(entry.run), {path: ray.get(stored) for path, stored in entry.needs.items()}
    try:
        with threadpool_limits(1):
            files = run(needs)
    except PlumetraceError as error:
        return Outcome(entry.name, {}, error)
    except Exception as error:
        traceback.print_exc()  # To the worker's log.
        return Outcome(entry.name, {}, PlumetraceError(f"Training the {entry.name} failed: {error!r}"))
    tensorflow = sys.modules.get("tensorflow")
    unused = use_gpu and tensorflow is not None and not tensorflow.config.list_logical_devices("GPU")
    return Outcome(entry.name, files, gpu_unused=unused)
