"""Ever finer rules for averaging over a prior."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtr, ndtri, roots_hermitenorm, roots_legendre

from elbowroom.arrays import Floats
from elbowroom.geometry.cubature import product_rule
from elbowroom.problem.model.prior import REACH, TAIL, Prior

# Even, for a prior's very middle may be singular. A search would exploit a coarser rule.
_ORDERS = (6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 256, 512)
_LEAST_ORDERS = {1: 32, 2: 8, 3: 6}  # By the number of parameters.
_MOST_NODES = 32_768


class Rule(NamedTuple):
    """`nodes` (K, parameters), and `weights` that add up to 1. The most central node is first."""

    nodes: Floats
    weights: Floats


def rules(prior: Prior, reach: float = REACH) -> Iterator[Rule]:
    """Gauss rules for a few parameters, and for more a scrambled Sobol sequence.

    They follow a lognormal parameter out to `reach` standard deviations of its logarithm.
    """
    ladder = _gauss if len(prior) in _LEAST_ORDERS else _sobol
    for scores, weights in ladder(prior, reach):
        order = np.argsort(((ndtr(scores) - 0.5) ** 2).sum(axis=1), kind="stable")
        columns = np.clip(scores[order], -reach, reach).T
        with np.errstate(over="ignore"):
            nodes = [x.at_scores(z) for x, z in zip(prior.distributions, columns, strict=True)]
        yield Rule(np.column_stack(nodes), weights[order] / weights.sum())


def _gauss(prior: Prior, reach: float) -> Iterator[tuple[Floats, Floats]]:
    """Each node as standard normal scores, and its weight."""
    for order in _ORDERS[_ORDERS.index(_LEAST_ORDERS[len(prior)]) :]:
        if order ** len(prior) > _MOST_NODES:
            return
        even, bell = roots_legendre(order), roots_hermitenorm(order)
        even = ndtri((even[0] + 1) / 2), even[1]
        scores, weights = product_rule(
            [even if x.kind == "uniform" else bell for x in prior.distributions]
        )
        kept = weights > ndtr(-reach) / 100
        yield scores[kept], weights[kept]


def _sobol(prior: Prior, reach: float) -> Iterator[tuple[Floats, Floats]]:
    """The same. To reach further, lognormal parameters are drawn more widely, and weighted."""
    plain = ndtri(scipy.stats.qmc.Sobol(len(prior), seed=0).random(_MOST_NODES).clip(TAIL))
    is_widened = [x.kind == "lognormal" for x in prior.distributions]
    scores = plain * np.where(is_widened, math.sqrt(reach / REACH), 1)
    weights, count = np.exp((plain**2 - scores**2).sum(axis=1) / 2), 64
    while count <= _MOST_NODES:
        yield scores[:count], weights[:count]
        count *= 2
