"""What the sensors would read in a state. Tables are summed over sources, then over the release."""

import numpy as np

from plumetrace.arrays import Floats, Ints
from plumetrace.compiled import inlined_kernel, inner_kernel
from plumetrace.inference.mcmc.state import (
    COUNT,
    DIRECTION,
    LEVEL,
    LOG_DURATION,
    LOG_RATE,
    POSITIONS,
    SPEED,
    START,
    ZONE,
    Problem,
    Work,
)


@inlined_kernel
def predict(problem: Problem, state: Floats, work: Work) -> None:
    """Fill `work.predicted` with log(1 + ppm) at the zone's live sensors, and set the state's rate."""
    tables, observed, prior = problem
    zone = int(state[ZONE])
    live, columns, predicted, curve = tables.live[zone], tables.columns, work.predicted, work.curve
    _sum_sources(problem, state, curve)

    pace = state[SPEED] / tables.speeds[0] if tables.rescales_time else 1.0
    duration_s = np.exp(state[LOG_DURATION])
    clock, predicted_total, observed_total = -1, 1e-200, 1e-200
    for slot in range(tables.live_count[zone]):
        sensor = live[slot]
        if tables.horizon_s > 0 and observed.clock[sensor] != clock:
            clock = observed.clock[sensor]
            for reading in range(observed.readings[sensor]):
                for edge in range(2):
                    age_s = (observed.time_s[sensor, reading] - state[START] - edge * duration_s) * pace
                    _stencil(age_s / tables.horizon_s, columns, work.knot, work.weight, reading, edge)
        for reading in range(observed.readings[sensor]):
            if tables.horizon_s > 0:
                on, off = slot * columns + work.knot[reading, 0], slot * columns + work.knot[reading, 1]
                ppm = 0.0
                for node in range(4):
                    ppm += work.weight[reading, 0, node] * curve[on + node]
                    ppm -= work.weight[reading, 1, node] * curve[off + node]
            else:
                ppm = curve[slot * columns + observed.column[sensor, reading]]
            predicted[slot, reading] = max(ppm, 0.0) / pace
            predicted_total += observed.level_weight[sensor, reading] * predicted[slot, reading]
        observed_total += observed.level_total[sensor]

    if prior.high[LOG_RATE] > prior.low[LOG_RATE]:
        state[LOG_RATE] = state[LEVEL] + np.log(observed_total / predicted_total)
    else:
        state[LOG_RATE] = prior.low[LOG_RATE]
    # Tables at the sample times already hold the rate.
    rate = np.exp(state[LOG_RATE]) if tables.horizon_s > 0 else 1.0
    layers = tables.layers[zone, int(state[COUNT]) - 1]
    for slot in range(tables.live_count[zone]):
        sensor = live[slot]
        offset = 1 + observed.background_ppm[sensor]
        if layers[0, 0] > 0 and observed.readings[sensor] > 0:
            added = work.vectors[_dmgp_mean(layers, tables.layer_values, slot, state, work.vectors)]
            for reading in range(observed.readings[sensor]):
                gas = (1 + predicted[slot, reading]) * np.exp(added[observed.column[sensor, reading]]) - 1
                predicted[slot, reading] = max(gas, 0.0)
        for reading in range(observed.readings[sensor]):
            value = np.log(offset + rate * predicted[slot, reading])
            value = max(value, observed.floor[sensor, reading])
            predicted[slot, reading] = min(value, observed.ceiling[sensor, reading])


@inlined_kernel
def _sum_sources(problem: Problem, state: Floats, curve: Floats) -> None:
    """Interpolate the zone's table in wind and position, for all sources together."""
    tables = problem.tables
    zone = int(state[ZONE])
    x_cells, y_cells = tables.cells[zone, 0], tables.cells[zone, 1]
    width = tables.live_count[zone] * tables.columns
    for index in range(width):
        curve[index] = 0
    speed, speed_share = _bracket(tables.speeds, state[SPEED])
    direction, direction_share = _bracket(tables.directions, state[DIRECTION])
    for source in range(int(state[COUNT])):
        x_place = min(max(state[POSITIONS + 2 * source] * x_cells - 0.5, 0.0), x_cells - 1.0)
        y_place = min(max(state[POSITIONS + 2 * source + 1] * y_cells - 0.5, 0.0), y_cells - 1.0)
        x, y = int(x_place), int(y_place)
        x_share, y_share = x_place - x, y_place - y
        for corner in range(16):
            up_speed, up_direction, up_x, up_y = corner >> 3, corner >> 2 & 1, corner >> 1 & 1, corner & 1
            weight = (
                (speed_share if up_speed else 1 - speed_share)
                * (direction_share if up_direction else 1 - direction_share)
                * (x_share if up_x else 1 - x_share)
                * (y_share if up_y else 1 - y_share)
            )
            if weight > 0:
                wind = (speed + up_speed) * len(tables.directions) + direction + up_direction
                first = tables.offset[zone] + ((wind * x_cells + x + up_x) * y_cells + y + up_y) * width
                row, factor = tables.values[first : first + width], np.float32(weight)
                for index in range(width):
                    curve[index] += factor * row[index]


@inlined_kernel
def _bracket(nodes: Floats, value: float) -> tuple[int, float]:
    """The node at or below `value`, and the share of the next. Beyond the ends, the nearest node."""
    for node in range(len(nodes) - 1):
        if value < nodes[node + 1]:
            return node, max(value - nodes[node], 0.0) / (nodes[node + 1] - nodes[node])
    return len(nodes) - 1, 0.0


@inlined_kernel
def _stencil(age: float, knots: int, knot: Ints, weight: Floats, reading: int, edge: int) -> None:
    """The compiled twin of `Timeline.step_weights`, at `age` as a share of the horizon."""
    place = np.sqrt(min(max(age, 0.0), 1.0)) * (knots - 1)
    first = min(max(int(place) - 1, 0), knots - 4)
    offset = place - first
    knot[reading, edge] = first
    weight[reading, edge, 0] = -(offset - 1) * (offset - 2) * (offset - 3) / 6
    weight[reading, edge, 1] = offset * (offset - 2) * (offset - 3) / 2
    weight[reading, edge, 2] = -offset * (offset - 1) * (offset - 3) / 2
    weight[reading, edge, 3] = offset * (offset - 1) * (offset - 2) / 6


@inner_kernel
def _dmgp_mean(layers: Ints, values: Floats, emulator: int, state: Floats, vectors: Floats) -> int:
    """The compiled twin of `Dmgp.mean`, at the state's positions. Returns which of `vectors` holds it."""
    before, after, holder = vectors[0], vectors[1], 0
    for dim in range(layers[0, 1]):
        before[dim] = state[POSITIONS + dim]
    for layer in range(len(layers)):
        points, inputs, outputs = layers[layer, 0], layers[layer, 1], layers[layer, 2]
        if points == 0:
            break
        at = layers[layer, 3] + emulator * (outputs + inputs * (1 + outputs) + points * (inputs + outputs))
        for output in range(outputs):
            after[output] = values[at + output]
        stretch = at + outputs
        at = stretch + inputs
        for dim in range(inputs):
            for output in range(outputs):
                after[output] += before[dim] * values[at + output]
            at += outputs
        for _ in range(points):
            distance = 0.0
            for dim in range(inputs):
                distance += ((before[dim] - values[at + dim]) * values[stretch + dim]) ** 2
            correlation = np.exp(-0.5 * distance)
            for output in range(outputs):
                after[output] += correlation * values[at + inputs + output]
            at += inputs + outputs
        before, after, holder = after, before, 1 - holder
    return holder
