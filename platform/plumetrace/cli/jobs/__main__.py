"""python -m plumetrace.cli.jobs build|fleet|localize"""

import sys

from plumetrace.cli.jobs.main import run

run(sys.argv[1:])
