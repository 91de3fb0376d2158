"""One Ray Train run for all of a build's training.

Workers take jobs from a queue, and the driver stores each result as it comes. Those stored results are the
run's checkpoints: after a failure, only the jobs that were in hand are done again.
"""

import logging
import os
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

import ray

from plumetrace.errors import PlumetraceError
from plumetrace.models.jobs import Files, TrainingJob

RESTARTS = 3
POLL_S = 0.3


class JobQueue:
    """Ray Train restarts all workers when one dies, so a worker that starts gives back what its rank held."""

    def __init__(self, jobs: list[tuple[int, Any, dict[str, Any]]]) -> None:
        self.waiting = jobs
        self.held: dict[int, tuple[int, Any, dict[str, Any]]] = {}
        self.results: list[tuple[int, Files]] = []

    def take(self, rank: int) -> tuple[int, Any, dict[str, Any]] | None:
        if rank not in self.held and self.waiting:
            self.held[rank] = self.waiting.pop(0)
        return self.held.get(rank)

    def finish(self, rank: int, index: int, files: Files) -> None:
        if rank in self.held and self.held[rank][0] == index:
            del self.held[rank]
            self.results.append((index, files))

    def collect(self) -> list[tuple[int, Files]]:
        results, self.results = self.results, []
        return results

    def close(self) -> None:
        self.waiting = []


def train_worker(config: dict[str, Any]) -> None:
    import ray.train

    # Each worker has one CPU, and sees only the GPU that Ray gave it.
    os.environ.update(
        TF_NUM_INTRAOP_THREADS="1", TF_NUM_INTEROP_THREADS="1", TF_FORCE_GPU_ALLOW_GROWTH="true"
    )
    if not config["gpus"]:
        os.environ["CUDA_VISIBLE_DEVICES"] = "-1"
    queue, rank = config["queue"], ray.train.get_context().get_world_rank()
    while job := ray.get(queue.take.remote(rank)):
        index, run, needs = job
        files = run({path: ray.get(reference) for path, reference in needs.items()})
        ray.get(queue.finish.remote(rank, index, files))


def train(
    jobs: list[TrainingJob],
    read: Callable[[str], bytes],
    keep: Callable[[TrainingJob, Files], None],
    workers: int,
    gpus: float,
) -> None:
    """`read` fetches a file that a job needs; `keep` stores what a job made. `gpus` is for each worker."""
    from ray.train import FailureConfig, RunConfig, ScalingConfig, TrainingFailedError
    from ray.train.v2.api.data_parallel_trainer import DataParallelTrainer

    logging.getLogger("ray.train").setLevel(logging.CRITICAL)
    references = {path: ray.put(read(path)) for path in {path for job in jobs for path in job.needs}}
    order = sorted(range(len(jobs)), key=lambda index: -jobs[index].cost)
    entries = [
        (index, jobs[index].run, {path: references[path] for path in jobs[index].needs}) for index in order
    ]
    # On the driver's node, where an autoscaler will not take it away.
    here = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy(
        ray.get_runtime_context().get_node_id(), True
    )
    queue = ray.remote(num_cpus=0, scheduling_strategy=here)(JobQueue).remote(entries)
    trainer = DataParallelTrainer(
        train_worker,
        train_loop_config={"queue": queue, "gpus": gpus},
        scaling_config=ScalingConfig(
            num_workers=min(workers, len(jobs)),
            use_gpu=gpus > 0,
            resources_per_worker={"CPU": 1, **({"GPU": gpus} if gpus else {})},
        ),
        run_config=RunConfig(
            name=f"plumetrace-{secrets.token_hex(4)}",
            # Ray Train keeps only its own notes here, so the folder need not be shared.
            storage_path=ray._private.worker.global_worker.node.get_session_dir_path()
            if ray._private.worker.global_worker.node
            else "/tmp",
            failure_config=FailureConfig(max_failures=RESTARTS),
        ),
    )
    ended = Event()

    def store_results() -> None:
        try:
            last = False
            while not last:
                last = ended.wait(POLL_S)
                for index, files in ray.get(queue.collect.remote()):
                    keep(jobs[index], files)
        finally:
            queue.close.remote()

    try:
        with ThreadPoolExecutor(1) as pool:
            storing = pool.submit(store_results)
            try:
                trainer.fit()
            finally:
                ended.set()
            storing.result()
    except TrainingFailedError as error:
        raise PlumetraceError(f"Training failed {RESTARTS + 1} times: {error}") from error
    finally:
        ray.kill(queue)
