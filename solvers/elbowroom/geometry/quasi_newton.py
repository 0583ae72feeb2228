"""Limited-memory BFGS, one evaluation at a time. SciPy's cannot be paused between steps."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator

import numpy as np

from elbowroom.arrays import Floats

Objective = Callable[[Floats], tuple[float, Floats]]

_MEMORY = 6


def minimise(
    objective: Objective, x: Floats, evaluations: int, cost: float, least_gain: float = 1e-15
) -> Generator[float, None, Floats]:
    """The best point within a number of `evaluations`. It yields their `cost` after each.

    It ends sooner if a step promises less than the `least_gain`.
    """
    value, gradient = objective(x)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    heading, length = _heading(gradient, history), 1.0
    for _ in range(evaluations):
        yield cost
        slope = float(gradient @ heading)
        if not length * slope < -least_gain:
            break
        trial = x + length * heading
        with np.errstate(all="ignore"):  # A step that is far too long may overflow.
            new_value, new_gradient = objective(trial)
        if not -np.inf < new_value <= value + 1e-4 * length * slope:
            length *= 0.3
            continue
        step, change = trial - x, new_gradient - gradient
        curvature = float(step @ change)
        if curvature > 0:
            history.append((step, change, curvature))
        x, value, gradient = trial, new_value, new_gradient
        heading, length = _heading(gradient, history), 1.0
    return x


def _heading(gradient: Floats, history: deque[tuple[Floats, Floats, float]]) -> Floats:
    """The two-loop recursion (Nocedal and Wright, Algorithm 7.4)."""
    heading = -gradient
    if not history:
        return heading * (0.01 / max(float(np.linalg.norm(gradient)), 0.01))
    shares = []
    for step, change, curvature in reversed(history):
        shares.append(step @ heading / curvature)
        heading -= shares[-1] * change
    _, change, curvature = history[-1]
    heading *= curvature / (change @ change)
    for (step, change, curvature), share in zip(history, reversed(shares), strict=True):
        heading += (share - change @ heading / curvature) * step
    return heading
