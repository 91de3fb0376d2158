"""Maximizers for a batch of independent problems: each row has its own step length and history.

The libraries' L-BFGS treats a batch as one problem, so a hard emulator would hold back the others.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from plumetrace.arrays import Bools, Floats

# From vectors [e, size] and the step's number to values [e] and gradients [e, size].
Objective = Callable[[Floats, int], tuple[Floats, Floats]]

HISTORY = 30
SUFFICIENT_GAIN = 1e-4
# No parameter moves further in a step; most are logarithms or normalized positions.
LONGEST_MOVE = 1.0


def _finite(value: Floats, gradient: Floats) -> Bools:
    return np.isfinite(value) & np.isfinite(gradient).all(axis=1)


def adam(objective: Objective, vector: Floats, steps: int, learning_rate: float) -> Floats:
    """Kingma and Ba's method. A row that stops being finite returns to its last finite place."""
    first, second, safe = np.zeros_like(vector), np.zeros_like(vector), vector
    for step in range(steps):
        value, gradient = objective(vector, step)
        finite = _finite(value, gradient)[:, None]
        safe = np.where(finite, vector, safe)
        gradient = np.where(finite, gradient, 0)
        first = np.where(finite, 0.9 * first + 0.1 * gradient, 0)
        second = 0.999 * second + 0.001 * gradient**2
        spread = np.sqrt(second / (1 - 0.999 ** (step + 1))) + 1e-8
        vector = safe + learning_rate * first / (1 - 0.9 ** (step + 1)) / spread
    return safe


def lbfgs(objective: Objective, vector: Floats, steps: int) -> Floats:
    """L-BFGS with one evaluation a step: a row whose trial fails backtracks while the others go on."""
    value, gradient = objective(vector, 0)
    gradient = np.where(_finite(value, gradient)[:, None], gradient, 0)
    history: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=HISTORY)
    scale = 0.1 / (np.abs(gradient).max(axis=1) + 1e-12)
    length = np.ones(len(vector))
    for step in range(1, steps):
        direction = _direction(gradient, history, scale)
        move = direction * (length / np.maximum(np.abs(direction).max(axis=1) / LONGEST_MOVE, 1))[:, None]
        new_value, new_gradient = objective(vector + move, step)
        finite = _finite(new_value, new_gradient)
        accepted = finite & (new_value >= value + SUFFICIENT_GAIN * np.vecdot(gradient, move))

        change = np.where(accepted[:, None], gradient - new_gradient, 0)
        curvature, change_square = np.vecdot(move, change), np.vecdot(change, change)
        curved = curvature > 1e-10 * change_square + 1e-100
        history.append((move, change, np.divide(1, curvature, out=np.zeros_like(scale), where=curved)))
        scale = np.divide(curvature, change_square, out=np.where(accepted, 2 * scale, scale), where=curved)
        scale = np.minimum(scale, 1e6)

        vector = np.where(accepted[:, None], vector + move, vector)
        value = np.where(accepted, new_value, value)
        gradient = np.where(accepted[:, None], new_gradient, gradient)
        length = np.where(accepted, 1, 0.3 * length)
    return vector


def _direction(gradient: Floats, history: deque[tuple[Floats, Floats, Floats]], scale: Floats) -> Floats:
    """The two-loop recursion. A pair with zero weight has no effect."""
    direction, shares = gradient.copy(), []
    for move, change, weight in reversed(history):
        shares.append(weight * np.vecdot(move, direction))
        direction -= shares[-1][:, None] * change
    direction *= scale[:, None]
    for (move, change, weight), share in zip(history, reversed(shares), strict=True):
        direction += (share - weight * np.vecdot(change, direction))[:, None] * move
    return direction
