"""The prior and the likelihood of a state."""

import numpy as np

from plumetrace.arrays import Floats
from plumetrace.compiled import inlined_kernel, inner_kernel
from plumetrace.inference.mcmc.prediction import predict
from plumetrace.inference.mcmc.state import (
    COUNT,
    LOG_ERROR,
    LOG_LIKELIHOOD,
    LOG_PRIOR,
    LOG_RATE,
    POSITIONS,
    ZONE,
    Problem,
    Work,
)


@inner_kernel
def evaluate(problem: Problem, state: Floats, work: Work) -> None:
    """Set the state's rate, log prior and log likelihood. Both logs are -inf outside the prior."""
    tables, observed, prior = problem
    state[LOG_LIKELIHOOD] = -np.inf
    state[LOG_PRIOR] = _log_prior(problem, state)
    if state[LOG_PRIOR] == -np.inf:
        return
    predict(problem, state, work)
    if not prior.low[LOG_RATE] <= state[LOG_RATE] <= prior.high[LOG_RATE]:
        state[LOG_PRIOR] = -np.inf
        return
    zone = int(state[ZONE])
    total = observed.log_unreached[zone]
    error_variance = np.exp(2 * state[LOG_ERROR])
    for slot in range(tables.live_count[zone]):
        sensor = tables.live[zone, slot]
        if observed.readings[sensor] > 0:
            sound, _ = sensor_fit(problem, state, work, slot, error_variance)
            broken = observed.log_broken[sensor]
            gap = abs(sound - broken)
            total += max(sound, broken) + (np.log1p(np.exp(-gap)) if gap < 12 else 0.0)
    state[LOG_LIKELIHOOD] = total


@inlined_kernel
def sensor_fit(
    problem: Problem, state: Floats, work: Work, slot: int, error_variance: float
) -> tuple[float, float]:
    """The log density and chi-square of a sound, live sensor's readings about `work.predicted`."""
    observed, zone = problem.observed, int(state[ZONE])
    sensor, group = problem.tables.live[zone, slot], observed.group[zone, int(state[COUNT]) - 1, slot]
    readings, residual = observed.readings[sensor], work.vectors[2]
    for reading in range(readings):
        residual[reading] = observed.value[sensor, reading] - work.predicted[slot, reading]
    chi_square, determinant = 0.0, 1.0
    for part in range(readings):
        projection = 0.0
        for reading in range(readings):
            projection += observed.basis[group, part, reading] * residual[reading]
        variance = 1 + error_variance * observed.model_variance[group, part]
        chi_square += projection**2 / variance
        determinant *= variance
    return observed.log_scale[group] - 0.5 * (chi_square + np.log(determinant)), chi_square


@inlined_kernel
def _log_prior(problem: Problem, state: Floats) -> float:
    tables, _, prior = problem
    zone, count = int(state[ZONE]), int(state[COUNT])
    total = prior.log_model[zone, count - 1]
    if tables.shaped[zone]:
        density = 1.0
        for source in range(count):
            x, y = state[POSITIONS + 2 * source], state[POSITIONS + 2 * source + 1]
            if not (0 <= x < 1 and 0 <= y < 1):
                return -np.inf
            if not tables.inside[zone, int(x * tables.cells[zone, 0]), int(y * tables.cells[zone, 1])]:
                return -np.inf
            along = POSITIONS + 2 * source + tables.long_axis[zone]
            if source > 0 and state[along] < state[along - 2]:
                return -np.inf
            # 1 / area for each source, and count! because only sorted sets are states.
            density *= (source + 1) / tables.inside_share[zone]
        total += np.log(density)
    for parameter in prior.free:
        if not prior.low[parameter] <= state[parameter] <= prior.high[parameter]:
            return -np.inf
        total -= 0.5 * prior.precision[parameter] * (state[parameter] - prior.centre[parameter]) ** 2
    return total


@inner_kernel
def evaluate_all(problem: Problem, states: Floats, work: Work) -> None:
    for index in range(len(states)):
        evaluate(problem, states[index], work)
