"""One Ray Train run for all of a build's training.

Workers take jobs from a queue, and the driver stores each result as it comes. Those stored results are the
run's checkpoints: when a worker dies, the run resumes with the other jobs and the workers that fit by then.
"""

import logging
import tempfile
from collections.abc import Callable, Generator, Mapping
from contextlib import closing

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from plumetrace.cluster.capacity import Workers
from plumetrace.cluster.train_run import Entry, TrainRun
from plumetrace.errors import PlumetraceError
from plumetrace.models.jobs import Files, TrainingJob

MOST_FRUITLESS_RUNS = 4
POLL_S = 0.3


class _BrokenRunError(Exception):
    """A process or a node was lost, so another run may succeed."""


def train(
    jobs: list[TrainingJob], read: Callable[[str], bytes], workers: Workers
) -> Generator[tuple[TrainingJob, Files]]:
    """Each job's files, as they are finished. `read` fetches a file that a job needs."""
    stored = {path: ray.put(read(path)) for path in {path for job in jobs for path in job.needs}}
    named = {job.name: job for job in jobs}
    waiting = {
        job.name: Entry(job.name, ray.put(job.run), {path: stored[path] for path in job.needs})
        for job in sorted(jobs, key=lambda job: -job.cost)
    }
    fruitless = 0
    while waiting:
        count = workers.wait_for_room(len(waiting))
        fruitless += 1
        try:
            with closing(_run(list(waiting.values()), count, workers.resources)) as results:
                for name, files in results:
                    del waiting[name]
                    fruitless = 0
                    yield named[name], files
        except (_BrokenRunError, RayError) as error:
            if fruitless >= MOST_FRUITLESS_RUNS:
                raise PlumetraceError(
                    f"Training broke off {fruitless} times in a row. If memory ran out, lower --workers. "
                    f"Finished work is kept for the next build. Ray says: {error}"
                ) from error
            logging.getLogger(__name__).warning("Training broke off. Resuming with %d jobs.", len(waiting))


def _run(entries: list[Entry], count: int, resources: Mapping[str, float]) -> Generator[tuple[str, Files]]:
    # On the driver's node, which an autoscaler will not take away and which has the scratch folder.
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    with tempfile.TemporaryDirectory(prefix="plumetrace-train-", ignore_cleanup_errors=True) as scratch:
        run = ray.remote(num_cpus=0, max_concurrency=2, scheduling_strategy=here)(TrainRun).remote(entries)
        try:
            fitting, left, warned = run.fit.remote(count, resources, scratch), len(entries), False
            while left:
                ended = ray.wait([fitting], timeout=POLL_S)[0]
                for outcome in ray.get(run.collect.remote()):
                    if outcome.error:
                        raise outcome.error
                    if outcome.gpu_unused and not warned:
                        warned = True
                        logging.getLogger(__name__).warning(
                            "TensorFlow cannot see the GPU that Ray gave it, so it trains on the CPU. "
                            "On GPU nodes, replace tensorflow-cpu with tensorflow[and-cuda]."
                        )
                    left -= 1
                    yield outcome.name, outcome.files
                if ended and left:
                    raise _BrokenRunError(ray.get(fitting))
            # Lets Ray Train withdraw its request to the autoscaler.
            ray.wait([fitting], timeout=30)
        finally:
            ray.kill(run)
