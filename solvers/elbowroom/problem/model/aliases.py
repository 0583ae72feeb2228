"""Whether terms that repeat each other on a sample do so in the whole region."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.expressions.expressions import Node
from elbowroom.problem.expressions.program import assemble, run
from elbowroom.problem.region.region import Region

_KINKED = ("min", "max", "abs", "floor", "sign")
_MOST_NUMBERS = 3_000_000
_RANDOM_POINTS = 20


def are_dependent(terms: Sequence[Node], region: Region) -> bool:
    """Whether a combination of these terms, dependent on the probes, is 0 at every point.

    An analytic function that vanishes at random points of a convex set vanishes on all of it. So
    it is enough to try random points of the polytope, or of the box at each combination of levels.
    """
    axes, rng = region.axes, np.random.default_rng(0)
    named = set().union(*(term.names() for term in terms))
    continuous = {name for name, x in zip(axes.names, axes.levels, strict=True) if x is None}
    if not all(_is_analytic(term, continuous) for term in terms):
        return False
    if len(continuous) == len(axes):
        return True
    levels = [
        x if x is not None and name in named else np.zeros(1)
        for name, x in zip(axes.names, axes.levels, strict=True)
    ]
    combinations = Region(axes, ()).lattice(levels, _MOST_NUMBERS // _RANDOM_POINTS // len(terms))
    if combinations is not None:
        copies = max(_RANDOM_POINTS, math.ceil(2 * len(terms) / len(combinations)))
        points = np.repeat(combinations, copies, axis=0)
        points = np.where(axes.is_discrete, points, rng.random(points.shape))
        if _lack_rank(terms, axes.names, points):
            return True
    is_analytic = all(_is_analytic(term, named) for term in terms)
    return is_analytic and _lack_rank(terms, axes.names, region.walk(200 + 2 * len(terms), rng))


def _is_analytic(term: Node, names: Collection[str]) -> bool:
    """Whether it has no kink or step along these factors."""
    kinks = [node for node in term.parts() if node.operation in _KINKED]
    return all(node.names().isdisjoint(names) for node in kinks)


def _lack_rank(terms: Sequence[Node], names: Sequence[str], points: Floats) -> bool:
    values = run(assemble(terms, names), points)
    if not np.isfinite(values).all():
        return False
    values /= np.abs(values).max(axis=0) + 1e-300
    return bool(np.linalg.matrix_rank(values, rtol=1e-9) < len(terms))
