"""Builds many buildings. One that fails does not stop the rest.

ray job submit --working-dir . -- python jobs/build_fleet.py buildings/
"""

import sys

from plumetrace.cli.jobs.main import run

if __name__ == "__main__":
    run(["fleet", *sys.argv[1:]])
