"""One Ray Train run for all of a build's training.

Workers take jobs from a queue, and the driver stores each result as it comes. Those stored results are the
run's checkpoints: when a worker dies, the run resumes with the other jobs and the workers that fit by then.
"""

import logging
import tempfile
from collections.abc import Callable, Generator
from contextlib import closing

import ray
from ray.actor import ActorHandle
from ray.exceptions import RayError
from ray.util.placement_group import remove_placement_group
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from plumetrace.cluster.capacity import Workers
from plumetrace.cluster.train_run import Entry, TrainRun
from plumetrace.errors import PlumetraceError
from plumetrace.models.jobs import Files, TrainingJob

MOST_FRUITLESS_RUNS = 4
POLL_S = 0.5
_GPU_UNUSED = (
    "TensorFlow cannot see the GPU that Ray gave it, so it trains on the CPU. "
    "On GPU nodes, replace tensorflow-cpu with tensorflow[and-cuda]."
)
_log = logging.getLogger(__name__)


class _BrokenRunError(Exception):
    """A process or a node was lost, so another run may succeed."""


class Training:
    """Made ahead of the jobs, so that Ray Train loads while the zones are simulated."""

    def __init__(self, workers: Workers) -> None:
        self.workers = workers
        self.run = _new_run()

    def close(self) -> None:
        ray.kill(self.run)

    def train(
        self, jobs: list[TrainingJob], read: Callable[[str], bytes]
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
            count = self.workers.wait_for_room(len(waiting))
            try:
                with closing(self._fit(list(waiting.values()), count)) as results:
                    for name, files in results:
                        del waiting[name]
                        fruitless = 0
                        yield named[name], files
            except (_BrokenRunError, RayError) as error:
                fruitless += 1
                if fruitless >= MOST_FRUITLESS_RUNS:
                    raise PlumetraceError(
                        f"Training broke off {fruitless} times in a row. If memory ran out, lower --workers. "
                        f"Finished work is kept for the next build. Ray says: {error}"
                    ) from error
                _log.warning("Training broke off. Resuming with %d jobs.", len(waiting))
            if waiting:
                self.run = _new_run()

    def _fit(self, entries: list[Entry], count: int) -> Generator[tuple[str, Files]]:
        """Yields nothing if other work takes the room first, which is no fault."""
        room, left, warned = None, len(entries), False
        with tempfile.TemporaryDirectory(prefix="plumetrace-train-", ignore_cleanup_errors=True) as scratch:
            try:
                fitting = self.run.fit.remote(entries, count, self.workers.resources, scratch)
                while left:
                    ended = ray.wait([fitting], timeout=POLL_S)[0]
                    outcomes, room = ray.get(self.run.collect.remote())
                    for outcome in outcomes:
                        if outcome.error:
                            raise outcome.error
                        if outcome.gpu_unused and not warned:
                            warned = True
                            _log.warning(_GPU_UNUSED)
                        left -= 1
                        yield outcome.name, outcome.files
                    if ended and left:
                        if reason := ray.get(fitting):
                            raise _BrokenRunError(reason)
                        return
                # Lets Ray Train withdraw its request to the autoscaler.
                ray.wait([fitting], timeout=30)
            finally:
                self.close()
                if room is not None:  # Ray would keep it until the driver ends, which starves a fleet.
                    remove_placement_group(room)


def _new_run() -> ActorHandle:
    # On the driver's node, which an autoscaler will not take away and which has the scratch folder.
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    return ray.remote(num_cpus=0, max_concurrency=2, scheduling_strategy=here)(TrainRun).remote()
