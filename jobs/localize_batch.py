"""Localizes a list of incidents, each as a Ray task.

ray job submit --working-dir . -- python jobs/localize_batch.py incidents.yaml
"""

import sys

from plumetrace.cli.jobs.main import run

if __name__ == "__main__":
    run(["localize", *sys.argv[1:]])
