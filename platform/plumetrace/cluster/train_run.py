"""The parts of training that run in the cluster: the actor that owns a Ray Train run, and its workers."""

import os
import secrets
import sys
import traceback
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import ray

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

    def __init__(self, entries: list[Entry]) -> None:
        # Deques, as `fit` has one thread and the other calls another.
        self.waiting = deque(entries)
        self.outcomes: deque[Outcome] = deque()

    def fit(self, count: int, resources: Mapping[str, float], scratch: str) -> str | None:
        """Returns why the run broke off, if it did."""
        from ray.train import FailureConfig, RunConfig, ScalingConfig, TrainingFailedError
        from ray.train.v2.api.data_parallel_trainer import DataParallelTrainer

        use_gpu = "GPU" in resources
        trainer = DataParallelTrainer(
            train_worker,
            train_loop_config={"queue": ray.get_runtime_context().current_actor, "use_gpu": use_gpu},
            scaling_config=ScalingConfig(
                num_workers=count, use_gpu=use_gpu, resources_per_worker=dict(resources)
            ),
            run_config=RunConfig(
                name=f"plumetrace-{secrets.token_hex(4)}",
                # Only Ray Train's controller writes here, on this node.
                storage_path=scratch,
                # Ray Train would wait for as many workers as before, even on a cluster that has shrunk.
                failure_config=FailureConfig(
                    max_failures=0, controller_failure_limit=0, max_preemption_failures=0
                ),
            ),
        )
        try:
            trainer.fit()
        except TrainingFailedError as error:
            return str(error)
        return None

    def take(self) -> Entry | None:
        return self.waiting.popleft() if self.waiting else None

    def finish(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)

    def collect(self) -> list[Outcome]:
        return [self.outcomes.popleft() for _ in range(len(self.outcomes))]


def train_worker(config: dict[str, Any]) -> None:
    # Each worker has one CPU and may share its GPU. Ray has already hidden the other GPUs from it.
    os.environ.update(
        TF_NUM_INTRAOP_THREADS="1", TF_NUM_INTEROP_THREADS="1", TF_FORCE_GPU_ALLOW_GROWTH="true"
    )
    if not config["use_gpu"]:
        os.environ["CUDA_VISIBLE_DEVICES"] = "-1"
    queue = config["queue"]
    while entry := ray.get(queue.take.remote()):
        ray.get(queue.finish.remote(_do(entry, config["use_gpu"])))


def _do(entry: Entry, use_gpu: bool) -> Outcome:
    """A job is a pure function, so one that raises would raise again: it is reported, not retried."""
    run, needs = ray.get(entry.run), {path: ray.get(stored) for path, stored in entry.needs.items()}
    try:
        files = run(needs)
    except PlumetraceError as error:
        return Outcome(entry.name, {}, error)
    except Exception as error:
        traceback.print_exc()  # To the worker's log.
        return Outcome(entry.name, {}, PlumetraceError(f"Training the {entry.name} failed: {error!r}"))
    tensorflow = sys.modules.get("tensorflow")
    unused = use_gpu and tensorflow is not None and not tensorflow.config.list_logical_devices("GPU")
    return Outcome(entry.name, files, gpu_unused=unused)
