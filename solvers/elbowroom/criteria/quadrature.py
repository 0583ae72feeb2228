"""Ever finer rules for averaging over a prior."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtr, roots_hermitenorm, roots_legendre

from elbowroom.arrays import Floats
from elbowroom.geometry.cubature import product_rule
from elbowroom.problem.prior import TAIL, Prior

# Even, for a prior's very middle may be singular. A search would exploit a coarser rule.
_ORDERS = (6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 256, 512)
_LEAST_ORDERS = {1: 32, 2: 8, 3: 6}  # By the number of parameters.
_MOST_NODES = 32_768


class Rule(NamedTuple):
    """`nodes` (K, parameters), and `weights` that add up to 1. The most central node is first."""

    nodes: Floats
    weights: Floats


def rules(prior: Prior) -> Iterator[Rule]:
    """Gauss rules for a few parameters, and for more a scrambled Sobol sequence."""
    for shares, weights in _gauss(prior) if len(prior) in _LEAST_ORDERS else _sobol(len(prior)):
        order = np.argsort(((shares - 0.5) ** 2).sum(axis=1), kind="stable")
        yield Rule(prior.nodes_at(shares[order]), weights[order] / weights.sum())


def _gauss(prior: Prior) -> Iterator[tuple[Floats, Floats]]:
    for order in _ORDERS[_ORDERS.index(_LEAST_ORDERS[len(prior)]) :]:
        if order ** len(prior) > _MOST_NODES:
            return
        even, bell = roots_legendre(order), roots_hermitenorm(order)
        even, bell = ((even[0] + 1) / 2, even[1]), (ndtr(bell[0]), bell[1])
        shares, weights = product_rule(
            [even if x.kind == "uniform" else bell for x in prior.distributions]
        )
        kept = weights > TAIL / 100
        yield shares[kept], weights[kept]


def _sobol(dimension: int) -> Iterator[tuple[Floats, Floats]]:
    shares, count = scipy.stats.qmc.Sobol(dimension, seed=0).random(_MOST_NODES), 64
    while count <= _MOST_NODES:
        yield shares[:count], np.ones(count)
        count *= 2
