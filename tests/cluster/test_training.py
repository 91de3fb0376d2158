SCRIPT = """
import sys
from plumetrace.cluster.startup import ray_session

with ray_session(sys.argv[1]):
    from plumetrace.cluster.capacity import Workers
    from plumetrace.cluster.training import Training
    from plumetrace.errors import PlumetraceError
    from plumetrace.models.jobs import TrainingJob

    workers = Workers(patience_s=120)
    failing = TrainingJob("model of nothing", None, [], 1, lambda files: 1 / 0)
    try:
        list(Training(workers).train([failing], bytes))
    except PlumetraceError as error:
        print(error)
    while workers.wait_for_room(2) < 2:
        pass
"""


def test_a_job_that_raises_is_named_and_its_run_gives_back_its_room(cluster):
    """A fleet's driver lives on after one building fails, and the next building needs those CPUs."""
    log = cluster.start("python", "-c", SCRIPT, cluster.address).ends().log
    assert "Training the model of nothing failed: ZeroDivisionError" in log
    assert "Resuming" not in log
