"""The coding in which a model's terms are judged, and the change that each one makes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.model.pseudo import low_and_high, pseudo_terms
from elbowroom.problem.model.terms import mixture_components
from elbowroom.validated.numerics import NumericProblem

_CONSTANT = 1e-10  # The largest range of a constant term, relative to its size.


class Coding(NamedTuple):
    """Each row of `coefficients` and of `changes` is a term's contrast of the working parameters.

    The coefficients are the stated ones, unless it `is_pseudo`. A term's change is its coefficient
    times the range of its column over the region, or NaN for a constant.

    A mixture's terms resemble each other in any narrow region, so there only that part of a column
    counts which the other terms cannot reproduce. The change of a component itself is that of the
    fitted response between a blend that has the least of it, and one that has the most.
    """

    coefficients: Floats
    changes: Floats
    is_pseudo: bool


def coding_of(numeric: NumericProblem, points: Floats) -> Coding:
    """For a design with these scaled points."""
    model, region, stated = numeric.regressors, numeric.region, numeric.stated.model
    assert stated is not None
    keeps_coding = stated.parameters is not None or (stated.terms and stated.coding == "coded")
    pseudo = None if keeps_coding else pseudo_terms(model, region, points)
    coefficients = model.to_working if pseudo is None else pseudo

    probes = np.vstack([model.probes, points])
    working = model(probes) / np.maximum(model.root_weights(probes), 1e-150)[:, None]
    columns = np.linalg.solve(coefficients.T, working.T).T
    if pseudo is not None:
        # Each column of the dual basis is a term's residual on the others, over its squared length.
        duals = np.linalg.pinv(working).T @ coefficients.T
        columns = duals / (duals**2).sum(axis=0)
    ranges = np.ptp(columns, axis=0)
    ranges[[node.is_number for node in model.unweighted]] = np.nan
    ranges[ranges <= _CONSTANT * np.abs(columns).max(axis=0)] = np.nan
    changes = coefficients * ranges[:, None]
    if pseudo is not None:
        parts = {region.axes.names[k]: k for k in mixture_components(region)}
        for term, name in enumerate(x.strip("` ") for x in model.names):
            if name in parts and np.ptp(region.extent[:, parts[name]]) > 0:
                low, high = model(low_and_high(region, parts[name]))
                changes[term] = high - low
    return Coding(coefficients, changes, pseudo is not None)
