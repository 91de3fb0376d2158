"""The exact posterior of one source, summed on a grid: a check that owes nothing to the sampler."""

from functools import partial

import numpy as np
from scipy.special import softmax

from benchmarks.paper.study import CASE_NOISE, CASES, READINGS, Study

SPACING_M = 0.01
MISSED_M = 0.2


def check(study: Study, sampled_m: dict[int, float]) -> str:
    """A paragraph, from the sampled exact posterior's location error in each case."""
    single = [number for number, case in CASES.items() if len(case["sources"]) == 1]
    summed_m = {case: study.kept(f"summed{case}", partial(_error_m, study, case)) for case in single}
    text = "For one source the exact posterior can be summed on a 1 cm grid, without a sampler. That gives "
    text += ", ".join(f"{error:.2f} m in case {case}" for case, error in summed_m.items()) + "."
    for case in single:
        if abs(summed_m[case] - sampled_m[case]) > MISSED_M:
            text += f" **In case {case} our sampler missed a mode**, so the table overstates the exact error."
    return text


def _error_m(study: Study, case: int) -> float:
    zone, truth_m, readings = study.case(case)
    building, responses = study.version.building, study.version.responses(zone)
    live, table = responses.known_release(building, study.version.plan)
    read = np.log1p([readings.series[building.sensors[index].name].ppm for index in live])
    corners = np.reshape(responses.lattice.bounds, (2, 2))
    axes = (np.arange(low + SPACING_M / 2, high, SPACING_M) for low, high in corners.T)
    places = np.stack(np.meshgrid(*axes), axis=-1)
    predicted = (np.log1p(responses.lattice.interpolate(table[..., :READINGS], row)) for row in places)
    misfit = np.array([np.sum((row - read) ** 2, axis=(1, 2)) for row in predicted]) / CASE_NOISE**2
    return float(np.sum(softmax(-misfit / 2) * np.linalg.norm(places - truth_m, axis=-1)))
