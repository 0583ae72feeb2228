"""Plain formulas and stock problems for the tests. Nothing here computes with Elbowroom."""

import itertools

import numpy as np
from scipy.spatial.distance import pdist

from elbowroom import Cost, Factor, Model, Privacy, Problem

QUADRATIC = Model("quadratic")
NATURAL_QUADRATIC = Model("quadratic", coding="natural")


def cube(dimension, low=0, high=1, **options):
    return [Factor(f"x{k + 1}", low, high, **options) for k in range(dimension)]


def grid(dimension, levels, low=0, high=1):
    return np.array(list(itertools.product(np.linspace(low, high, levels), repeat=dimension)))


def quadratic(points):
    pairs = itertools.combinations_with_replacement(points.T, 2)
    return np.column_stack([np.ones(len(points)), *points.T, *(a * b for a, b in pairs)])


def information(f, weights=None):
    return f.T @ (f * (1 / len(f) if weights is None else weights[:, None]))


def d_value(f, weights=None):
    return max(np.linalg.det(information(f, weights)), 0) ** (1 / f.shape[1])


def a_value(f, weights=None):
    return 1 / np.trace(np.linalg.inv(information(f, weights)))


def least_gap(points):
    """The smallest difference between two runs on each factor."""
    return np.diff(np.sort(points, axis=0), axis=0).min(axis=0)


def least_distance(points):
    return pdist(points).min()


def size_and_cost(levels=101, **changes):
    """The example of thesis II.5."""
    stated = {"runs": 100, "kind": "approximate", "costs": [Cost("cost", "0.1 + 6*x1 + x2", 100)]}
    return Problem(cube(2, levels=levels), model=NATURAL_QUADRATIC, **stated | changes)


def bridge(**changes):
    """The example of thesis III.3.1.1."""
    stated = {"runs": 21, "model": QUADRATIC, "privacy": Privacy("bridge", 0.05, units="natural")}
    return Problem(cube(2, low=-1), **stated | changes)


def apart(delta, dimension=2, **changes):
    """The example of thesis III.4.7.1."""
    stated = {"runs": 21, "model": NATURAL_QUADRATIC, "privacy": Privacy("min-distance", delta)}
    return Problem(cube(dimension), **stated | changes)


def conic_optimum(f, rows, limits, *, targets=None, cap=None, equations=0):
    """The optimal D, or 1 / tr(targets M⁻¹ targets'), with rows @ w <= limits, by cvxpy."""
    import cvxpy as cp

    # Clarabel fails on badly scaled regressors.
    whitening = np.linalg.inv(np.linalg.cholesky(information(f))).T
    f, unit = f @ whitening, np.linalg.det(whitening) ** (-2 / f.shape[1])
    targets = None if targets is None else targets @ whitening
    weights = cp.Variable(len(f), nonneg=True)
    matrix = f.T @ cp.diag(weights) @ f
    rules = [rows @ weights <= limits] + ([weights <= cap] if cap else [])
    rules += [rows[k] @ weights == limits[k] for k in range(equations)]
    if targets is None:
        best = cp.Problem(cp.Maximize(cp.log_det(matrix)), rules).solve("CLARABEL")
        return unit * np.exp(best / f.shape[1])
    return 1 / cp.Problem(cp.Minimize(cp.matrix_frac(targets.T, matrix)), rules).solve("CLARABEL")
