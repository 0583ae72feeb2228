"""What every bound on D, A and I rests on, and the form in which its work is handed out.

For any square matrix R, call s(x) = |R f(x)|² the sensitivity. Then Φ <= v(R) Σ s(xᵢ) / (m N) for
every design: by the inequality of the means for D, and by that of Cauchy and Schwarz for A and I.
So R may come from any heuristic. Only the bound on the sum has to be proved.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.information.information import Information
from elbowroom.job import Ceiling, Job

Proof = Iterator[Ceiling | float]
"""Work on a bound. It yields each ceiling that it proves, and the cost of each short step.

Costs are rough seconds, counted from the sizes of arrays, so they do not depend on the clock.
"""

ROUNDING = 1e-11
"""The share by which a ceiling is raised for the rounding of sums."""

_USUAL_SECONDS = 0.6
"""The rough seconds that one kind of bound may cost, where there is no time limit."""


def allowance(job: Job) -> float:
    """The cost that is allowed to a proof which may never end, and has others waiting."""
    return max(_USUAL_SECONDS * job.work, (job.time_limit or 0) / 20)


def log_scale(criterion: Information, root: Floats) -> tuple[float, Floats]:
    """log v(R) and its gradient, for R = `root` over the working regressors."""
    m, targets = len(root), criterion.targets
    if not np.abs(root).max() < 1e100:
        return math.inf, np.zeros_like(root)
    if targets is None:
        log_det = np.linalg.slogdet(root)[1]
        if not math.isfinite(log_det):
            return math.inf, np.zeros_like(root)
        gradient = -2 / m * np.linalg.inv(root).T
        return float(criterion.regressors.log_det_offset - 2 * log_det) / m, gradient
    left, spectrum, right = np.linalg.svd(root @ targets.T)
    norm = float(spectrum.sum())
    return math.log(m / norm**2), -2 / norm * (left @ right @ targets)


def ceiling_from(criterion: Information, root: Floats, total: float) -> float:
    """The ceiling for designs whose sensitivities add up to `total` at most."""
    m, runs = len(root), criterion.scope.runs
    log_value, gradient = log_scale(criterion, root)
    # The factorisations are exact for a root that differs by a few roundings in each entry.
    error = 1e-15 * float(np.linalg.norm(gradient) * np.linalg.norm(root)) * math.sqrt(m)
    if not (log_value + error < 700 and total > 0):
        return math.inf
    return math.exp(log_value + error) * float(total) / (m * runs) * (1 + ROUNDING)


def within(seconds: float, proof: Proof) -> Proof:
    """`proof`, cut off once its steps have cost `seconds`."""
    for step in proof:
        yield step
        if not isinstance(step, Ceiling):
            seconds -= step
            if seconds <= 0:
                return
