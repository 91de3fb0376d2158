"""The plain arrays that every kernel in this folder works on."""

from typing import NamedTuple

from plumetrace.arrays import Bools, Floats, Ints

# A state is one vector. Positions are fractions of the room's bounds, as x, y for each source,
# sorted along the room's longer side.
ZONE, COUNT, POSITIONS = 0, 1, 2
# LEVEL is the log of predicted over observed gas. Moving it instead of the rate lets the rate follow
# every other move; the shear has unit Jacobian. LOG_ERROR scales the model's error.
LEVEL, START, LOG_DURATION, SPEED, DIRECTION, LOG_ERROR = range(8, 14)
PARAMETERS = 14
LOG_RATE, LOG_LIKELIHOOD, LOG_PRIOR = range(14, 17)
STATE = 17
PIXELS = 48  # Along each side of a map of a room.


class Tables(NamedTuple):
    """A forward model for all zones. `live` counts the sensors that a zone's gas reaches."""

    values: Floats  # Each zone's [speed, direction, x, y, live, column], flattened and joined
    offset: Ints  # [zone], into `values`
    cells: Ints  # [zone, 2]
    inside: Bools  # [zone, x, y]
    inside_share: Floats  # [zone], of the bounds
    shaped: Bools  # [zone]
    long_axis: Ints  # [zone]
    live_count: Ints  # [zone]
    live: Ints  # [zone, live]: sensor indexes
    columns: int
    # Columns are ppm per g/s at knots up to this time or, if it is 0, ppm at the sample times.
    horizon_s: float
    speeds: Floats
    directions: Floats
    rescales_time: bool
    # DMGPs whose outputs are added to log(1 + ppm). See `packing` for the order of the parameters.
    layers: Ints  # [zone, count - 1, layer, (inducing points, inputs, outputs, offset)]; zeros for none
    layer_values: Floats


class Observed(NamedTuple):
    """Readings in log(1 + ppm), and the Gaussian that they follow about a prediction."""

    readings: Ints  # [sensor]: how many
    clock: Ints  # [sensor]: equal for sensors read at the same times
    time_s: Floats  # [sensor, reading]
    column: Ints  # [sensor, reading]: which sample time
    value: Floats  # [sensor, reading]
    floor: Floats  # [sensor, reading]: predictions are clipped to these, for readings at a sensor's limits
    ceiling: Floats  # [sensor, reading]
    background_ppm: Floats  # [sensor]
    first_gas_s: Floats  # [sensor]
    level_weight: Floats  # [sensor, reading]
    level_total: Floats  # [sensor]: the weighted sum of the observed gas
    # basis @ residual has independent parts, of variance 1 + exp(2 LOG_ERROR) * model_variance.
    group: Ints  # [zone, count - 1, live]
    basis: Floats  # [group, part, reading]
    model_variance: Floats  # [group, part]
    log_scale: Floats  # [group]: the density's constant, with the chance that the sensor is sound
    log_broken: Floats  # [sensor]: the joint density of its being broken and giving these readings
    log_unreached: Floats  # [zone]: the log likelihood of the sensors that are not live


class Prior(NamedTuple):
    """Each parameter is a Gaussian cut to a range: flat at precision 0, and fixed if the range is a point."""

    log_model: Floats  # [zone, count - 1]
    low: Floats  # [STATE]
    high: Floats
    centre: Floats
    precision: Floats
    free: Ints  # Which of LEVEL to LOG_ERROR vary.
    reach: Floats  # [STATE]: the longest random-walk step


class Problem(NamedTuple):
    tables: Tables
    observed: Observed
    prior: Prior


class Archive(NamedTuple):
    """States near the posterior for each model, that is zone and count. Fixed while chains run."""

    model: Ints  # [zone, count - 1]; -1 for those ruled out
    members: Floats  # [model, member, STATE]
    cumulative: Floats  # [model]: for drawing a jump's model
    log_chance: Floats  # [model]: of drawing it
    dimensions: Ints  # [model]
    active: Ints  # [model, dimension]: the parameters that vary in it
    mean: Floats  # [model, dimension]
    colour: Floats  # [model, dimension, dimension]: the Cholesky factor of the members' covariance
    whiten: Floats  # Its inverse.
    white: Floats  # [model, dimension, member]
    log_volume: Floats  # [model]: the log determinant of `colour`
    # A map of where each model's sources tend to be. It has no pixels unless only positions are unknown.
    place_cumulative: Floats  # [model, x * y]: for drawing a pixel
    log_place: Floats  # [model, x, y]: the chance of drawing it
    pixel_gas: Floats  # [model, axis, x * y]: see `ridges`. Only models with several sources have any.


class Work(NamedTuple):
    """Scratch space for one chain."""

    proposal: Floats  # [STATE]
    curve: Floats  # [live * column]
    predicted: Floats  # [live, reading]
    knot: Ints  # [reading, (on, off)]
    weight: Floats  # [reading, (on, off), 4]
    vectors: Floats  # [3, width]
    pixel_weights: Floats  # [x * y]
