"""The settings of a run. They replace the project's own, many of which the engine's API refuses."""

from datetime import datetime, timedelta

from plumetrace.contam.project import Project
from plumetrace.contam.schedules import DAY_S
from plumetrace.errors import InputError

# Ways to solve the airflow, in the order to try them: the method (1 is a trust region, 0 under-relaxation),
# the most iterations, each zone's imbalance relative to its flow and in kg/s, and the relaxation.
TIGHT, USUAL, PATIENT = "1 60 1e-7 1e-9 0.75", "1 200 1e-5 1e-7 0.75", "0 500 1e-4 1e-6 0.4"
_MOST_DENSITY_ROUNDS = 20  # CONTAM's default. The engine repeats even a failed solve this often.

STANDARD_DENSITY_KG_M3 = 1.2041
_START = datetime(2001, 1, 1)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def use_defaults(project: Project) -> None:
    """CONTAM's values for the settings that older formats lack."""
    project.set("scale", f"1 0 {project.settings['sketchpad'].integer('rows') - 2} 1 0 0")
    project.set("density", "0 0.75 20 1 0 0 0")
    project.set("constants", f"{STANDARD_DENSITY_KG_M3} 9.8055")
    configure_run(project, step_s=60, steps=1)


def configure_run(project: Project, step_s: int, steps: int, solver: str = TIGHT) -> None:
    """Ask for steady airflow and implicit-Euler transport, solved directly, with no result files."""
    if step_s * steps > 364 * DAY_S:
        raise InputError("ContamX cannot simulate more than 364 days. Use earlier sample times.")
    end = _START + timedelta(seconds=step_s * steps)
    step = f"{_START + timedelta(seconds=step_s):%H:%M:%S}"
    end_text = f"{_MONTHS[end.month - 1]}{end:%d %H:%M:%S}"  # %b would follow the locale.
    project.set("times", f"Jan01 00:00:00 Jan01 00:00:00 {end_text} {step} {step} {step}")
    project.set("airflow", f"0 {solver} 0 50 0")
    project.set("airflow equations", "0 1 100 1e-9 1 0")
    project.set("transport", "2 30 1e-9 1e-30 1.25 0")
    project.set("non-trace solver", "0 1 100 1e-9 1e-30 1.1 1 0")
    project.set("trace solver", "0 1 100 1e-9 1e-30 1.1 1 0")
    project.set("CVODE solver", "0 1 100 1e-9 1e-30 1.1 0")
    project.set("integration", "0 0 0 0.1 0 0")
    project.set("CVODE", "0 1e-6 1e-13 0")
    project.settings["density"].update(varies=0, storage=0, iterations=_MOST_DENSITY_ROUNDS)
    project.set("restart", "0 Jan01 00:00:00")
    project.set("listing", "0 0 0 0 0")
    project.set("summaries", "0 0 0 0 0 0 0 0")
    project.set("reports", "0 0 0 0 0 0")
    project.set("exports", "0 0 0 0 0")
