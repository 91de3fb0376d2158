"""Answers a made-up incident before any real one, since a cold process takes seconds to load its kernels."""

import logging
from itertools import islice

import numpy as np

from plumetrace.building.model import Zone
from plumetrace.cluster.chains import cluster_cpus
from plumetrace.cluster.deadline import Deadline
from plumetrace.errors import PlumetraceError
from plumetrace.inference.options import MAX_CHAINS, Options
from plumetrace.models.version import OpenVersion
from plumetrace.readings.series import Readings
from plumetrace.serving.questions import Question
from plumetrace.serving.service import Service

TIMEOUT_S = 300
MOST_TRIES = 3
_log = logging.getLogger("ray.serve")


def warm_up(service: Service) -> None:
    """A store that is empty, away or damaged leaves the server cold, but does not keep it from starting."""
    deadline = Deadline(TIMEOUT_S)
    try:
        names = service.store.buildings()
    except PlumetraceError as error:
        _log.warning("Starting cold: %s", error)
        return
    for name in names[:MOST_TRIES]:
        try:
            if _ran_chains(service, name, deadline):
                return
        except PlumetraceError as error:
            _log.warning("Could not warm up with %r: %s", name, error)


def _ran_chains(service: Service, name: str, deadline: Deadline) -> bool:
    version, _ = service.versions.find(name, None)
    # A chain for each CPU, so that each worker gets one.
    options = Options.model_validate({"chains": min(max(cluster_cpus(), 2), MAX_CHAINS), "samples": 20})
    seen = (zone for zone in version.building.release_zones if zone.id not in version.record.unseen_zones)
    questions = (_incident(version, zone, options) for zone in islice(seen, MOST_TRIES))
    return any(service.localize(name, question, deadline).answer.diagnostics.chains for question in questions)


def _incident(version: OpenVersion, zone: Zone, options: Options) -> Question:
    building, responses = version.building, version.responses(zone)
    live, everywhere = responses.known_release(building, version.plan)
    inside = everywhere[responses.lattice.inside]  # [position, live, time]
    ppm = np.zeros((len(building.sensors), len(building.sample_times_s)))
    ppm[live] = inside[len(inside) // 2]
    columns = {sensor.name: values for sensor, values in zip(building.sensors, ppm, strict=True)}
    return Question(None, options, lambda _: Readings.from_columns(building.sample_times_s, columns))
