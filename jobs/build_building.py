"""Builds one building.

ray job submit --working-dir . -- python jobs/build_building.py examples/hotel.yaml
"""

import sys

from plumetrace.cli.jobs.main import run

if __name__ == "__main__":
    run(["build", *sys.argv[1:]])
