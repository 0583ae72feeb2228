"""The random size- and cost-constrained problems of thesis II.5."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

DEFAULTS = {"candidates": 600, "terms": 4, "average_share": 0.5, "dear_share": 0.5}
"""n, m, p₀ and p₊₋."""

_RUNS = 100  # Weights do not depend on it, as long as the budget is the same number.


def random_problem(shape: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """The tables of a problem (2.16) with normal regressors, and costs on both sides of 1.

    `average_share` of the candidates cost exactly 1. Of the rest, `dear_share` cost 1 + Exp(1), and
    the others are uniform on (0, 1).
    """
    # Unlike a Generator's, this stream is the same in every numpy, so saved designs stay valid.
    rng = np.random.RandomState(np.random.MT19937(seed))
    n, uneven = shape["candidates"], (1 - shape["average_share"]) * shape["candidates"]
    dear, cheap = (
        math.floor(uneven * share + 1e-9)
        for share in (shape["dear_share"], 1 - shape["dear_share"])
    )
    columns = {f"f{k + 1}": rng.standard_normal(n).tolist() for k in range(shape["terms"])}
    costs = [1 + rng.exponential(size=dear), 1 - rng.uniform(size=cheap), np.ones(n - dear - cheap)]
    return {
        "title": f"Random problem {seed}",
        "factors": [{"name": name} for name in columns],
        "region": {"candidates": columns | {"price": np.concatenate(costs).tolist()}},
        "model": {"terms": list(columns), "coding": "natural"},
        "design": {"kind": "approximate", "runs": _RUNS, "limits": "equal"},
        "costs": [{"name": "cost", "per_run": "price", "budget": _RUNS}],
    }
