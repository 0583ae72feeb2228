"""The information model: from a design to its information matrices, whatever the criterion.

There is a matrix for each of the K nodes of a prior's rule; without a prior, K is 1. In blocks,
each holds the information that is left beside them.
"""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.base import Scope
from elbowroom.criteria.information.quadrature import Rule
from elbowroom.job import blocks
from elbowroom.problem.blocks.covariance import whitened

NO_PRIOR = Rule(np.empty((1, 0)), np.ones(1))

_AT_ONCE = 400_000  # Numbers.


class InformationModel:
    """Fixed blocks leave no information on the constant term, which is then `absorbed`.

    One more row, `constant`, makes M regular, and changes nothing about the other terms: the
    working regressors times it are 1 everywhere. Otherwise it is 0.
    """

    def __init__(self, scope: Scope, rule: Rule = NO_PRIOR) -> None:
        assert scope.model is not None
        self.scope, self.regressors, self.blocks = scope, scope.model, scope.blocks
        self.prior, self.rule = None if rule is NO_PRIOR else scope.prior, rule
        self.absorbed = None if self.blocks is None else self.blocks.absorbed(self.regressors)
        is_absorbed = np.arange(len(self.regressors)) == self.absorbed
        self.constant: Floats = np.linalg.solve(self.regressors.to_working, is_absorbed * 1.0)

    def __len__(self) -> int:
        return len(self.rule.weights)

    def stack(self, points: Floats, nodes: slice = slice(None)) -> Floats:
        """The working regressors (nodes, m, points). All nodes have the basis of the median."""
        if self.prior is None:
            return self.regressors.columns(points)[None]
        return self.regressors.to_working.T @ self.prior.regressors(points, self.rule.nodes[nodes])

    def root_weights(self, points: Floats, nodes: slice = slice(None)) -> Floats | None:
        """Each run's √w (nodes, points), for a logistic or Poisson response."""
        if self.regressors.root_weight is None:
            return None
        if self.prior is None:
            return self.regressors.root_weights(points)[None]
        return self.prior.root_weights(points, self.rule.nodes[nodes])

    def parts(self, points: int) -> list[slice]:
        """Groups of nodes whose regressors at so many points fit in the cache."""
        return blocks(len(self), max(_AT_ONCE // (4 * len(self.regressors) * max(points, 1)), 1))

    def columns(self, points: Floats) -> Floats:
        """`stack`, as (K m, points)."""
        found = np.empty((len(self), len(self.regressors), len(points)))
        for part in self.parts(len(points)):
            found[part] = self.stack(points, part)
        return found.reshape(len(self) * len(self.regressors), len(points))

    def roots(self, points: Floats, weights: Floats) -> Floats:
        """Upper triangular R (K, m, m) with R'R = M, by QR, for m points or more."""
        roots = np.empty((len(self), len(self.regressors), len(self.regressors)))
        counts = self.scope.gives_results(points, weights).astype(np.float64)
        for part in self.parts(len(points)):
            rows = (self.stack(points, part) * np.sqrt(weights * counts)).swapaxes(1, 2)
            if self.blocks is not None:
                own = self.root_weights(points, part)
                rows = whitened(self.blocks, rows, counts[None] if own is None else own * counts)
                rows = np.concatenate([rows, np.tile(self.constant, (len(rows), 1, 1))], axis=1)
            roots[part] = np.linalg.qr(rows, mode="r")
        return roots

    def estimable(self, targets: Floats) -> Floats:
        """These combinations of the working coefficients, less an absorbed constant's part."""
        if self.absorbed is None:
            return targets
        own = self.regressors.to_working[self.absorbed]
        return np.asarray(targets - (targets @ self.constant)[..., None] * own)

    def covariance_root(self, points: Floats, runs: Floats) -> Floats | None:
        """C with C C' the covariance of the `estimable` working coefficients, if they have one."""
        root = self.roots(points, runs / self.scope.runs)[0] * np.sqrt(self.scope.runs)
        if np.abs(root.diagonal()).min() <= 1e-12 * np.abs(root.diagonal()).max():
            return None
        return np.asarray(self.estimable(np.eye(len(root))) @ np.linalg.inv(root))
