"""The names of methods and of classical designs. It imports nothing, so `--help` is quick."""

import sys

TITLES = {
    "auto": "Automatic",
    "sc": "S&C (size and cost) algorithm",
    "barycentric": "Barycentric algorithm",
    "vertex-direction": "Vertex-direction algorithm",
    "sdp": "Semidefinite programming",
    "psa": "Privacy Sets Algorithm",
    "coordinate-exchange": "Coordinate exchange",
    "grid": "Exchange on a grid",
    "rc": "Resource-constrained heuristic",
    "floor": "Weights rounded down",
    "efficient-rounding": "Efficient rounding",
}

FOR_WEIGHTS = ("sc", "barycentric", "vertex-direction", "sdp")
"""The methods that find weights. `auto` finds either kind of design, and the rest whole runs."""

SUMMARIES = {
    "auto": "the fastest search for the problem",
    "sc": "the S&C algorithm, for approximate D designs with at most two limits",
    "barycentric": "the barycentric algorithm, for approximate D designs with quotas only",
    "vertex-direction": "the vertex-direction algorithm, for approximate designs",
    "sdp": "a conic solver, for approximate designs",
    "psa": "the Privacy Sets Algorithm, for exact designs",
    "coordinate-exchange": "coordinate exchange, for fixed gaps or no rule, without budgets",
    "grid": "exchange on a square grid, for a minimum distance without budgets",
    "rc": "the resource heuristic, for exact D, A and I designs with limits or a minimum distance",
    "floor": "weights rounded down, for exact D, A and I designs with no spacing rule",
    "efficient-rounding": "weights apportioned, for exact D, A and I designs with no spacing rule",
}

KINDS = {
    "full-factorial": "Full factorial",
    "fractional-factorial": "Fractional factorial",
    "plackett-burman": "Plackett–Burman",
    "central-composite": "Central composite, faces",
    "rotatable-composite": "Central composite, rotatable",
    "orthogonal-composite": "Central composite, orthogonal",
    "box-behnken": "Box–Behnken",
    "orthogonal-array": "Orthogonal array",
    "definitive-screening": "Definitive screening",
}


def offered_methods() -> dict[str, str]:
    """cvxpy and its solvers would swell the standalone program, for a method that is a baseline."""
    is_frozen = getattr(sys, "frozen", False)
    return {name: text for name, text in SUMMARIES.items() if name != "sdp" or not is_frozen}
