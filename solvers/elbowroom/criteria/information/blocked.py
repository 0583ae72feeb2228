"""D, A and I of the information that is left beside random or fixed blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from elbowroom.arrays import Floats
from elbowroom.criteria.base import Criterion, Scope
from elbowroom.criteria.incremental import State
from elbowroom.criteria.information.block_updates import new_block_state
from elbowroom.criteria.information.information import Information
from elbowroom.criteria.information.information_updates import Basis, basis_of
from elbowroom.problem.rules.blocks import BlockStructure


class Blocked(Criterion):
    """`plain` is the criterion with no blocks.

    Fixed blocks leave M no information on the constant. A row in that direction alone makes M
    regular, and changes nothing about the other terms.
    """

    maximise = needs_model = True

    def __init__(self, scope: Scope, plain: Information, layout: BlockStructure) -> None:
        super().__init__(scope)
        self.plain, self.layout, self.model = plain, layout, plain.regressors
        self.name, self.aim = plain.name, plain.aim  # type: ignore[misc]
        self.absorbed, self.constant = layout.absorbed(self.model), np.zeros(len(self.model))
        if self.absorbed is not None:  # The working regressors times this are 1 everywhere.
            self.constant = np.linalg.solve(
                self.model.to_working, np.eye(len(self.model))[self.absorbed]
            )

    @cached_property
    def targets(self) -> Floats | None:
        """Those of `plain`, without an absorbed constant."""
        targets = self.plain.targets
        if targets is None or self.absorbed is None:
            return targets
        return targets - np.outer(targets @ self.constant, self.model.to_working[self.absorbed])

    def root(self, points: Floats, share: float) -> Floats | None:
        """The upper triangular R with R'R = M when each run has this share, if M is regular."""
        rows = self.layout.whitened(self.model(points)) * math.sqrt(share)
        root = np.linalg.qr(np.vstack([rows, self.constant]), mode="r")
        spectrum = np.linalg.svd(root, compute_uv=False)
        is_regular = len(root) == len(self.model) and spectrum[-1] > 1e-9 * spectrum[0]
        return np.asarray(root) if is_regular else None

    def covariance_root(self, points: Floats) -> Floats:
        """C with C C' the working coefficients' covariance, less an absorbed constant's part."""
        root = self.root(points, 1.0)
        assert root is not None
        inverse = np.asarray(solve_triangular(root, np.eye(len(root))))
        if self.absorbed is None:
            return inverse
        return inverse - np.outer(self.constant, self.model.to_working[self.absorbed] @ inverse)

    def value(self, points: Floats, weights: Floats | None = None) -> float:
        root = self.root(points, 1 / self.scope.runs if weights is None else float(weights[0]))
        if root is None:
            return 0.0
        if self.targets is not None:
            return float(1 / (solve_triangular(root, self.targets.T, trans="T") ** 2).sum())
        log_det = 2 * np.log(np.abs(np.diag(root))).sum() + self.model.log_det_offset
        if self.absorbed is None:
            return math.exp(log_det / len(root))
        return math.exp((log_det - 2 * math.log(self.constant @ self.constant)) / (len(root) - 1))

    def state(self, runs: int, *, seldom_accepts: bool = False) -> State:
        constant = (
            self.model.whitening @ self.constant if len(self._basis.factors) else self.constant
        )
        return new_block_state(self._basis, self.layout, constant, len(self.region.axes))

    def move_cost(self, runs: int) -> float:
        return 3e-7 + 8e-10 * len(self.model) ** 2 + 6e-9 * len(self._basis.program.constants)

    @property
    def is_estimated(self) -> bool:
        return self.plain.is_estimated

    def caveats(self, points: Floats, weights: Floats | None = None) -> Iterator[str]:
        return self.plain.caveats(points)

    @cached_property
    def _basis(self) -> Basis:
        return basis_of(self.model, self.targets, self.region.is_box)
