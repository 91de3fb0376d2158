"""Compiles the kernels on every node that can run chains, whenever it joins."""

import logging
import os
import threading
import time
from importlib import import_module

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from plumetrace.inference.warming import compile_kernels

NODE_LABEL = "ray.io/node-id"
WATCH_S = 2
# Workers that are busy for longer than this load the kernels with their first chain instead.
LOADING_S = 30
HOLD_S = 0.1
RETRY_S = 30

_log = logging.getLogger("ray.serve")


@ray.remote
def warm_worker() -> int:
    import_module("plumetrace.cluster.chains")  # Or the worker's first task would, which takes seconds.
    compile_kernels()
    # A worker that is already warm would otherwise take the tasks that are meant for the others.
    time.sleep(HOLD_S)
    return os.getpid()


class WarmNodes:
    def __init__(self, worker_cpus: float) -> None:
        self._worker_cpus = worker_cpus
        self._cpus: dict[str, int] = {}  # By node, of those that are alive and have any.
        self._started: set[str] = set()
        self._warm: set[str] = set()
        self._first_done = threading.Event()

    def start(self) -> None:
        """Watch the cluster from now on. Returns once a first node is warm or has failed, if there is one."""
        self._look()
        threading.Thread(target=self._watch, name="nodes", daemon=True).start()
        if self._cpus:
            self._first_done.wait()

    def cpus(self) -> int:
        """On warm nodes."""
        return sum(cpus for node, cpus in self._cpus.items() if node in self._warm)

    def selector(self) -> dict[str, str]:
        """Keeps a task off the cold nodes, if there is a warm one.

        Naming the warm ones instead would hide a waiting task from the autoscaler.
        """
        cold = self._cpus.keys() - self._warm
        return {NODE_LABEL: f"!in({','.join(sorted(cold))})"} if cold and self.cpus() else {}

    def _watch(self) -> None:
        # Once Ray is shut down, a call to it could start another.
        while ray.is_initialized():
            try:
                self._look()
            except RayError as error:
                _log.warning("Could not list the cluster's nodes: %s", error)
            time.sleep(WATCH_S)

    def _look(self) -> None:
        alive = {
            node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]
        }
        self._cpus = {node: cpus for node, cpus in alive.items() if cpus}
        for node in self._cpus.keys() - self._started:
            self._started.add(node)
            threading.Thread(target=self._warm_up, args=(node, self._cpus[node]), daemon=True).start()

    def _warm_up(self, node: str, cpus: int) -> None:
        there = NodeAffinitySchedulingStrategy(node, soft=False)
        try:
            # One process fills the node's cache. It takes no CPU, since other work may hold them all.
            loaded = {ray.get(warm_worker.options(num_cpus=0, scheduling_strategy=there).remote())}
            self._warm.add(node)
            task = warm_worker.options(num_cpus=self._worker_cpus, scheduling_strategy=there)
            end = time.monotonic() + LOADING_S
            while len(loaded) < cpus and (left_s := end - time.monotonic()) > 0:
                done, _ = ray.wait([task.remote() for _ in range(cpus)], num_returns=cpus, timeout=left_s)
                loaded.update(ray.get(done))
        except RayError as error:
            _log.warning("Could not compile the kernels on node %s: %s", node, error)
            self._first_done.set()
            time.sleep(RETRY_S)
            self._started.discard(node)
        else:
            self._first_done.set()
