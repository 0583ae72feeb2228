"""D, A and I averaged over a prior, or confined to the terms of interest, or both.

Here a design has K information matrices, one for each node of the prior's rule; without a prior,
K is 1. Regressors are stacked, as (K m, n) for n points.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria import focus_updates, prior_updates
from elbowroom.criteria.base import Criterion, Scope
from elbowroom.criteria.incremental import State
from elbowroom.criteria.information import Information
from elbowroom.criteria.information_updates import basis_of, new_state
from elbowroom.criteria.quadrature import Rule, rules
from elbowroom.geometry.cubature import cubature
from elbowroom.job import blocks

NUISANCE_SHARE = 2.5e-7
"""The share of plain D in what weights maximise under a focus. It keeps every term estimable."""

ACCURACY = 1e-3
"""How far a value may be from the exact mean over the prior, without a notice."""

_SINGULAR = 1e-10
_GUARD = 1e-7  # The weight of the whole model's variances in a search for whole runs under a focus.
# The error that a rule may have on trial designs, and its most nodes.
_FOR_VALUES, _FOR_SEARCH = (ACCURACY / 4, 8192), (ACCURACY / 2, 512)
_CHEAP = 600  # Nodes for which a finer rule costs little, so more is asked of it.
_AT_ONCE = 400_000  # Numbers.


class Compound(Criterion):
    """`plain` is the criterion for the prior's median and all terms."""

    maximise = needs_model = True

    def __init__(self, scope: Scope, plain: Information) -> None:
        super().__init__(scope)
        self.plain, self.regressors = plain, plain.regressors
        self.name, self.aim = plain.name, plain.aim  # type: ignore[misc]
        self.prior, self.focus = scope.prior, None if plain.name == "I" else scope.focus
        self.nuisance_share = 0.0 if self.focus is None else NUISANCE_SHARE

    def within(self, scope: Scope) -> Compound:
        return Compound(scope, type(self.plain)(scope))

    @cached_property
    def mean(self) -> Mean:
        """The criterion by the rule that defines its value."""
        return self._means[1]

    @cached_property
    def _means(self) -> tuple[Mean, Mean, Mean]:
        """By a rule for the search, by one for values, and by a finer one that checks it.

        Each is the first whose values of some trial designs are close enough to a finer rule's.
        """
        if self.prior is None:
            return (Mean(self, Rule(np.empty((1, 0)), np.ones(1))),) * 3
        m, runs = len(self.regressors), self.scope.runs
        most = min(_FOR_VALUES[1], 2e6 / m**2)
        ladder = (Mean(self, rule) for rule in rules(self.prior))
        means = [next(ladder)]
        trials = means[0].trial_designs(max(min(runs, 3 * m), m))
        values = [np.array([means[0].value(*trial) for trial in trials])]

        def error(k: int, finer: int) -> float:
            return float(np.abs(values[k] / np.maximum(values[finer], 1e-300) - 1).max())

        chosen = 0
        for mean in ladder:
            means.append(mean)
            values.append(np.array([mean.value(*trial) for trial in trials]))
            chosen = len(means) - 2
            allowed = _FOR_VALUES[0] / (10 if len(mean) <= _CHEAP else 1)
            if error(chosen, -1) <= allowed or len(mean) > most:
                break
        search = next(
            k
            for k in range(chosen + 1)
            if k == chosen or error(k, -1) <= _FOR_SEARCH[0] or len(means[k + 1]) > _FOR_SEARCH[1]
        )
        return means[search], means[chosen], means[-1]

    def value(self, points: Floats, weights: Floats | None = None) -> float:
        """0 unless the design estimates the whole model, at every node."""
        weights = np.full(len(points), 1 / self.scope.runs) if weights is None else weights
        return self.mean.value(points, np.maximum(weights, 0))

    def linearise(self, cholesky: Floats) -> tuple[float, Floats]:
        """As `Information.linearise`, with a factor and a root for each node."""
        inverse = np.asarray(np.linalg.inv(cholesky), float)
        value, targets = self.mean.targets_at(inverse)
        if self.nuisance_share:
            plain = np.sqrt(self.nuisance_share * self.mean.weights)[:, None, None] * inverse
            own = math.sqrt(1 - self.nuisance_share) * targets @ inverse
            return value, np.concatenate([own, plain], axis=1)
        return value, targets @ inverse

    def caveats(self, points: Floats, weights: Floats | None = None) -> Iterator[str]:
        weights = np.full(len(points), 1 / self.scope.runs) if weights is None else weights
        weights = np.maximum(weights, 0)
        if self.prior is None:
            yield from self.plain.caveats(points)
        elif self.name == "I" and not self.mean.moments[1]:
            yield "The criterion I is averaged over a fixed random sample of this region."
        value, finer = (mean.value(points, weights) for mean in self._means[1:])
        if abs(finer - value) > ACCURACY * value:
            used, more = (f"{len(mean):,}" for mean in self._means[1:])
            yield (
                f"The mean over the prior is uncertain: it is {value:.4g} by the {used} nodes "
                f"used, and {finer:.4g} by {more}."
            )
        if self.focus is not None and value > 0:
            f = self.regressors(points) * np.sqrt(weights / weights.sum())[:, None]
            if np.linalg.svd(f, compute_uv=False)[-1] ** 2 < 1e-4:
                yield (
                    "The terms outside the focus are only just estimable: the focus would do best "
                    "without some of them. Add those that matter to it."
                )

    def state(self, runs: int, *, seldom_accepts: bool = False) -> State:
        model, d = self.regressors, len(self.region.axes)
        if self.prior is not None:
            return prior_updates.new_state(self._family, runs)
        assert self.focus is not None
        keeps_products, is_box = seldom_accepts and runs < 3 * len(model), self.region.is_box
        if self.name == "A":
            basis = basis_of(model, self._guarded(self.mean.targets)[0], is_box)
            return new_state(basis, runs, d, keeps_products)
        whole, others = (basis_of(x, None, is_box) for x in (model, self.focus.others))
        return focus_updates.new_state(whole, others, runs, d, keeps_products)

    def _guarded(self, targets: Floats) -> Floats:
        """Square targets that give all variances a little weight, so none can become infinite."""
        size = math.sqrt(self.nuisance_share and _GUARD) * np.linalg.norm(targets, axis=(1, 2))
        guard = size[:, None, None] * np.eye(len(self.regressors))
        return np.asarray(np.linalg.qr(np.concatenate([targets, guard], axis=1), mode="r"))

    @cached_property
    def _family(self) -> prior_updates.Family:
        assert self.prior is not None
        mean, m = self._means[0], len(self.regressors)
        to_working, wanted = self.regressors.to_working, m
        targets = np.empty((len(mean), 0, m))
        if self.name != "D":
            targets = self._guarded(mean.targets) * np.sqrt(mean.weights)[:, None, None]
        elif self.focus is not None:
            # In this basis the terms of interest come last, and the last pivots are theirs.
            turn = np.linalg.qr(mean.targets[0].T, mode="complete")[0][:, ::-1]
            to_working, wanted = to_working @ turn, len(self.focus.terms)
        sizes = (mean.stack(self.probes(100, 0), slice(None)) ** 2).mean(axis=(1, 2))
        return prior_updates.family_of(
            self.prior, mean.rule, to_working, targets, sizes, wanted, _GUARD * self.scope.runs
        )

    def probes(self, count: int, seed: int) -> Floats:
        """Some scaled points of the region."""
        probes = self.regressors.probes
        return np.random.default_rng(seed).choice(probes, min(count, len(probes)), replace=False)

    def move_cost(self, runs: int) -> float:
        if self.prior is None:
            return self.plain.move_cost(runs) * (2 if self.name == "D" else 1)
        m, steps = len(self.regressors), len(self.prior.program.constants)
        work = 2e-8 + 3e-10 * (steps + 2 * m * m + m**3 * (0.2 if self.name == "D" else 0.7))
        return 1e-6 + len(self._means[0]) * work

    def gradient_cost(self, runs: int) -> float:
        if self.prior is None:
            return self.plain.gradient_cost(runs) * (2 if self.name == "D" else 1)
        return runs * (len(self.region.axes) + 2) * self.move_cost(runs) * 0.7


class Mean:
    """The criterion by one rule. As a model of candidates, its `columns` are stacked."""

    def __init__(self, criterion: Compound, rule: Rule) -> None:
        self.criterion, self.rule, self.weights = criterion, rule, rule.weights
        self.model = criterion.regressors

    def __len__(self) -> int:
        return len(self.weights)

    def stack(self, points: Floats, nodes: slice) -> Floats:
        """The working regressors (nodes, m, points). All nodes have the basis of the median."""
        prior = self.criterion.prior
        if prior is None:
            return self.model.columns(points)[None]
        return self.model.to_working.T @ prior.regressors(points, self.rule.nodes[nodes])

    def parts(self, points: int) -> list[slice]:
        """Blocks of nodes whose regressors at so many points fit in the cache."""
        return blocks(len(self), max(_AT_ONCE // (4 * len(self.model) * max(points, 1)), 1))

    def columns(self, points: Floats) -> Floats:
        found = np.empty((len(self), len(self.model), len(points)))
        for part in self.parts(len(points)):
            found[part] = self.stack(points, part)
        return found.reshape(len(self) * len(self.model), len(points))

    def roots(self, points: Floats, weights: Floats) -> Floats:
        """Upper triangular R (K, m, m) with R'R = M, by QR, for m points or more."""
        roots = np.empty((len(self), len(self.model), len(self.model)))
        for part in self.parts(len(points)):
            rows = (self.stack(points, part) * np.sqrt(weights)).swapaxes(1, 2)
            roots[part] = np.linalg.qr(rows, mode="r")
        return roots

    def value(self, points: Floats, weights: Floats) -> float:
        if len(points) < len(self.model):
            return 0.0
        roots = self.roots(points, weights)
        pivots = np.abs(roots.diagonal(axis1=1, axis2=2))
        # At a far node a fair design can be nearly singular. Rounding shows at the central one.
        spectrum = np.linalg.svd(roots[0], compute_uv=False)
        if not pivots.all() or spectrum[-1] <= _SINGULAR * spectrum[0]:
            return 0.0
        return self.targets_at(np.asarray(np.linalg.inv(roots), float).swapaxes(1, 2))[0]

    @cached_property
    def targets(self) -> Floats:
        """T (K, rows, m): the criterion looks at T M⁻¹ T'."""
        criterion, rows = self.criterion, self.model.to_working
        if criterion.name == "I":
            return self.moments[0]
        rows = rows if criterion.focus is None else rows[list(criterion.focus.terms)]
        return np.broadcast_to(rows, (len(self), *rows.shape))

    @cached_property
    def moments(self) -> tuple[Floats, bool]:
        """Roots of the region's moment matrices, and whether they come from a rule."""
        room = int(np.clip(4e6 / len(self), 2000, 100_000))
        points, weights, is_rule = cubature(self.criterion.region, None, room, 4 * room)
        moments = np.empty((len(self), len(self.model), len(self.model)))
        for part in self.parts(len(points)):
            f = self.stack(points, part)
            moments[part] = f * weights @ f.swapaxes(1, 2)
        spectrum, vectors = np.linalg.eigh(moments)
        return np.sqrt(np.maximum(spectrum, 0))[..., None] * vectors.swapaxes(1, 2), is_rule

    def targets_at(self, inverse: Floats) -> tuple[float, Floats]:
        """Φ, given the inverse Cholesky factors; and S (K, rows, m), such that the sensitivity is
        the sum over the nodes of |S inverse f|². Under D the rows of each S are orthogonal.
        """
        m, shares = len(self.model), np.sqrt(self.weights)[:, None, None]
        if self.criterion.name == "D" and self.criterion.focus is None:
            logs = np.log(np.abs(inverse.diagonal(axis1=1, axis2=2))).sum(axis=1)
            log_det = self.model.log_det_offset - 2 * self.weights @ logs
            return math.exp(log_det / m), shares * np.eye(m)
        half = self.targets @ inverse.swapaxes(1, 2)
        if self.criterion.name == "D":
            directions, triangle = np.linalg.qr(half.swapaxes(1, 2))
            logs = np.log(np.abs(triangle.diagonal(axis1=1, axis2=2))).mean(axis=1)
            scale = shares * math.sqrt(m / half.shape[1])
            return math.exp(-2 * self.weights @ logs), scale * directions.swapaxes(1, 2)
        half = half * shares
        trace = float((half * half).sum())
        return 1 / trace, half * math.sqrt(m / trace)

    def trial_designs(self, runs: int) -> list[tuple[Floats, Floats]]:
        """A few fair designs, each built greedily under D, on which to test a rule.

        The last also has some weight all over the region, where a search may look.
        """
        designs, m = [], len(self.model)
        for seed in range(4):
            points = self.criterion.probes(max(150, 4 * m), seed)
            f = self.stack(points, slice(None))
            matrices, chosen = 1e-3 * f @ f.swapaxes(1, 2) / len(points), []
            matrices += 1e-12 * matrices.trace(axis1=1, axis2=2)[:, None, None] * np.eye(m) + 1e-300
            for _ in range(runs):
                variances = (f * np.linalg.solve(matrices, f)).sum(axis=1)
                chosen.append(int((self.weights @ np.log1p(np.maximum(variances, 0))).argmax()))
                matrices += f[:, :, chosen[-1], None] * f[:, None, :, chosen[-1]]
            designs.append((points[chosen], np.full(runs, 1 / runs)))
        others = points[: 4 * m + 10]
        weights = np.append(np.full(runs, 0.9 / runs), np.full(len(others), 0.1 / len(others)))
        return [*designs[:-1], (np.vstack([points[chosen], others]), weights)]
