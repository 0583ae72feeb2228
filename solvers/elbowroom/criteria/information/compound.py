"""A functional on any information model: over a prior, in blocks, or for some terms only."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.base import Criterion, Scope
from elbowroom.criteria.incremental import State
from elbowroom.criteria.information import focus_updates, prior_updates
from elbowroom.criteria.information.information import Information
from elbowroom.criteria.information.information_updates import Basis, basis_of, new_state
from elbowroom.criteria.information.model import NO_PRIOR, InformationModel
from elbowroom.criteria.information.moments import Moments, refined, root_of
from elbowroom.criteria.information.quadrature import Rule, rules
from elbowroom.errors import ProblemError
from elbowroom.geometry.cubature import Cubature, cubatures
from elbowroom.problem.model.prior import REACH, Prior

NUISANCE_SHARE = 2.5e-7
"""The share of plain D in what weights maximise under a focus. It keeps every term estimable."""

ACCURACY = 1e-3
"""How far a value may be from the exact mean over the prior, without a notice."""

_SINGULAR = 1e-10
_GUARD = 1e-7  # The weight of the whole model's variances in a search for whole runs under a focus.
# The error that a rule may have on trial designs, and its most nodes.
_FOR_VALUES, _FOR_SEARCH = (ACCURACY / 4, 8192), (ACCURACY / 2, 512)
_CHEAP = 600  # Nodes for which a finer rule costs little, so more is asked of it.
# How far a rule and its check reach, in standard deviations of a lognormal parameter's logarithm.
_REACHES, _FURTHER = (REACH, 6.5, 8.0), 2.8
_HOPELESS = 0.2  # An error from the tails that no further reach is likely to end.
_LOOP_OVERHEAD = 8  # A loop over the nodes costs as much as so many more of them.
_WORST_CONDITION = 1e6  # Of a root of M at any node. Searches work with its square.

Trial = tuple[Floats, Floats]
"""The points and the weights of a design on which to test a rule."""


class Means(NamedTuple):
    """By a rule for the search, by the one that defines the value, and by a finer one."""

    search: Mean
    value: Mean
    check: Mean


class Compound(Criterion):
    """`plain` is the functional. Under D and A it looks only at the `wanted` terms."""

    maximise = needs_model = True

    def __init__(self, scope: Scope, plain: Information) -> None:
        super().__init__(scope)
        self.plain, self.regressors = plain, plain.regressors
        self.name, self.aim = plain.name, plain.aim  # type: ignore[misc]
        self.prior, self.focus = scope.prior, scope.focus if plain.judges_parameters else None
        self.is_determinant = plain.is_determinant
        terms = range(len(self.regressors)) if self.focus is None else self.focus.terms
        self.wanted = [t for t in terms if t != plain.model.absorbed]
        self.nuisance_share = 0.0 if self.focus is None else NUISANCE_SHARE

    def within(self, scope: Scope) -> Compound:
        return Compound(scope, type(self.plain)(scope))

    @cached_property
    def mean(self) -> Mean:
        """The criterion by the rule that defines its value."""
        return self._means.value

    @cached_property
    def _means(self) -> Means:
        """A trace, unlike a logarithm, can have most of its mean far out in a lognormal tail.

        So under A and I the check reaches further than the rule, and if it disagrees, so does the
        rule. The nearest reach stays if the two still disagree, for the mean may be infinite, or if
        M is all but singular that far out. `caveats` then tells of the check's value.
        """
        if self.prior is None:
            return Means(*[Mean(self, NO_PRIOR)] * 3)
        if self.scope.blocks is not None:  # The trial designs have none.
            unblocked = self.within(replace(self.scope, blocks=None))
            return Means(*(Mean(self, mean.model.rule) for mean in unblocked._means))
        prior, m = self.prior, len(self.regressors)
        trials = Mean(self, next(rules(prior))).trial_designs(max(min(self.scope.runs, 3 * m), m))
        has_long_tails = any(x.kind == "lognormal" for x in prior.distributions)
        if self.is_determinant or not has_long_tails:
            return self._settled(rules(prior), trials)[0]
        usable: list[Means] = []
        for reach in _REACHES:
            means, step = self._settled(rules(prior, reach), trials)
            roots_at = means.value.model.roots
            if usable and np.linalg.cond(roots_at(*trials[-1])).max() > _WORST_CONDITION:
                break
            check = Mean(self, next(itertools.islice(rules(prior, reach + _FURTHER), step, None)))
            sampling_error = _error(means.value, means.check, trials)
            tail_error = _error(means.value, check, trials)
            if not usable or tail_error <= _HOPELESS:
                usable.append(means._replace(check=check))
            if tail_error <= min(max(ACCURACY, 2 * sampling_error), _HOPELESS):
                break
        return usable[-1]

    def _settled(self, ladder: Iterator[Rule], trials: list[Trial]) -> tuple[Means, int]:
        """The first rules whose values of the `trials` are close enough to a finer rule's.

        Also returns the step of the `ladder` at which the finest stands.
        """
        most = min(_FOR_VALUES[1], 2e6 / len(self.regressors) ** 2)
        means, chosen = [Mean(self, next(ladder))], 0
        for rule in ladder:
            means.append(Mean(self, rule))
            chosen = len(means) - 2
            allowed = _FOR_VALUES[0] / (10 if len(rule.weights) <= _CHEAP else 1)
            if _error(means[-2], means[-1], trials) <= allowed or len(rule.weights) > most:
                break
        search = 0
        while search < chosen and len(means[search + 1]) <= _FOR_SEARCH[1]:
            if _error(means[search], means[-1], trials) <= _FOR_SEARCH[0]:
                break
            search += 1
        return Means(means[search], means[chosen], means[-1]), len(means) - 1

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

    def linearise_at(self, matrix: Floats) -> tuple[float, Floats]:
        """With no prior: Φ at this regular M, and the R of its sensitivity."""
        inverse = np.asarray(np.linalg.inv(np.linalg.cholesky(matrix)), float)
        value, targets = self.mean.targets_at(inverse[None])
        return value, targets[0] @ inverse

    @property
    def is_estimated(self) -> bool:
        return self.prior is None and self.plain.is_estimated

    def caveats(self, points: Floats, weights: Floats | None = None) -> Iterator[str]:
        weights = np.full(len(points), 1 / self.scope.runs) if weights is None else weights
        weights = np.maximum(weights, 0)
        if self.prior is None:
            yield from self.plain.caveats(points)
        elif self.plain.averages_over_region:
            yield from self.mean.moments.caveats()
        value = self.mean.value(points, weights)
        finer = self._means.check.value_or_zero(points, weights)
        if abs(finer - value) > ACCURACY * value:
            cure = "" if self.is_determinant else " Narrow it, or use D, which tails sway less."
            yield (
                f"The mean over the prior is uncertain: it is {value:.4g} by the "
                f"{len(self.mean):,} nodes used, {finer:.4g} by {len(self._means.check):,}, and "
                f"may be further off still.{cure}"
            )
        if self.focus is not None and value > 0:
            f = self.regressors(points) * np.sqrt(weights / weights.sum())[:, None]
            if np.linalg.svd(f, compute_uv=False)[-1] ** 2 < 1e-4:
                yield (
                    "The terms outside the focus are only just estimable: the focus would do best "
                    "without some of them. Add those that matter to it."
                )

    def state(self, runs: int, *, seldom_accepts: bool = False) -> State:
        if self._kernel_prior is not None:
            return prior_updates.new_state(self._family, runs, self.scope.blocks, self.scope.failed)
        whole = new_state(self._bases[0], self.plain.model, runs, seldom_accepts)
        if self.focus is None or not self.is_determinant:
            return whole
        others = InformationModel(replace(self.scope, model=self.focus.others))
        return focus_updates.new_state(whole, self._bases[1], others)

    @cached_property
    def _kernel_prior(self) -> Prior | None:
        """The weights of counts and proportions change what blocks take away, which only the
        kernels of a prior know. So there a guess counts as a prior with one node.
        """
        model = self.regressors
        if self.prior is None and self.scope.blocks is not None and model.root_weight is not None:
            return Prior({}, model.unweighted, model.root_weight, model.axes)
        return self.prior

    @cached_property
    def _bases(self) -> list[Basis]:
        """That of the model, and under D for a focus, that of the other terms."""
        is_box = self.region.is_box
        if not self.is_determinant:
            return [basis_of(self.regressors, self._guarded(self.mean.targets)[0], is_box)]
        models = self.regressors, None if self.focus is None else self.focus.others
        return [basis_of(model, None, is_box) for model in models if model is not None]

    def _guarded(self, targets: Floats) -> Floats:
        """Square targets that give all variances a little weight, so none can become infinite."""
        size = math.sqrt(self.nuisance_share and _GUARD) * np.linalg.norm(targets, axis=(1, 2))
        guard = size[:, None, None] * np.eye(len(self.regressors))
        return np.asarray(np.linalg.qr(np.concatenate([targets, guard], axis=1), mode="r"))

    @cached_property
    def _family(self) -> prior_updates.Family:
        assert self._kernel_prior is not None
        mean, m = self._means.search, len(self.regressors)
        to_working, constant, wanted = self.regressors.to_working, mean.model.constant, m
        targets = np.empty((len(mean), 0, m))
        if not self.is_determinant:
            targets = self._guarded(mean.targets) * np.sqrt(mean.weights)[:, None, None]
        elif self.focus is not None:
            # In this basis the terms of interest come last, and the last pivots are theirs.
            turn = np.linalg.qr(mean.targets[0].T, mode="complete")[0][:, ::-1]
            to_working, constant, wanted = to_working @ turn, constant @ turn, len(self.wanted)
        sizes = (mean.model.stack(self.probes(100, 0)) ** 2).mean(axis=(1, 2))
        return prior_updates.family_of(
            self._kernel_prior,
            mean.model.rule,
            to_working,
            targets,
            sizes,
            wanted,
            _GUARD * self.scope.runs,
            constant,
        )

    def probes(self, count: int, seed: int) -> Floats:
        """Some scaled points of the region."""
        probes = self.regressors.probes
        return np.random.default_rng(seed).choice(probes, min(count, len(probes)), replace=False)

    def move_cost(self, runs: int) -> float:
        blocks, prior = self.scope.blocks, self._kernel_prior
        in_blocks = 1 if blocks is None else 1.7
        if prior is None:
            return self.plain.move_cost(runs) * len(self._bases) * in_blocks
        m, steps = len(self.regressors), len(prior.program.constants)
        if blocks is not None:
            m += len(blocks.penalties) - max(len(layer.sizes) for layer in blocks.layers)
        work = 2e-8 + 3e-10 * (steps + 2 * m * m + m**3 * (0.2 if self.is_determinant else 0.7))
        nodes = len(self._means.search) + (0 if blocks is None else _LOOP_OVERHEAD)
        return 1e-6 + nodes * work * in_blocks

    def reset_cost(self, runs: int) -> float:
        if self._kernel_prior is not None:
            return 0.4 * super().reset_cost(runs)
        m = len(self.regressors)
        return 2e-6 + 2.5e-10 * m * m * (runs + m) * len(self._bases)

    def gradient_cost(self, runs: int) -> float:
        if self._kernel_prior is None:
            return self.plain.gradient_cost(runs) * len(self._bases)
        return runs * (len(self.region.axes) + 2) * self.move_cost(runs) * 0.7


class Mean:
    """The criterion by one rule for the prior."""

    def __init__(self, criterion: Compound, rule: Rule) -> None:
        self.criterion, self.weights, self.m = criterion, rule.weights, len(criterion.regressors)
        self.model = InformationModel(criterion.scope, rule)
        self._values_of_trials: Floats | None = None

    def __len__(self) -> int:
        return len(self.weights)

    def value(self, points: Floats, weights: Floats) -> float:
        if len(points) < self.m:
            return 0.0
        roots = self.model.roots(points, weights)
        pivots = np.abs(roots.diagonal(axis1=1, axis2=2))
        # At a far node a fair design can be nearly singular. Rounding shows at the central one.
        spectrum = np.linalg.svd(roots[0], compute_uv=False)
        if not pivots.all() or spectrum[-1] <= _SINGULAR * spectrum[0]:
            return 0.0
        return self.targets_at(np.asarray(np.linalg.inv(roots), float).swapaxes(1, 2))[0]

    def value_or_zero(self, points: Floats, weights: Floats) -> float:
        """For a rule that reaches so far into the tails that the model may overflow."""
        try:
            with np.errstate(all="ignore"):
                return float(np.nan_to_num(self.value(points, weights)))
        except (ProblemError, np.linalg.LinAlgError):
            return 0.0

    def values_of(self, trials: list[Trial]) -> Floats:
        """A criterion has one list of `trials`, so their values are kept."""
        if self._values_of_trials is None:
            self._values_of_trials = np.array([self.value_or_zero(*trial) for trial in trials])
        return self._values_of_trials

    @cached_property
    def targets(self) -> Floats:
        """T (K, rows, m): the criterion looks at T M⁻¹ T'."""
        plain = self.criterion.plain
        if plain.averages_over_region and self.model.prior is not None:
            return self.model.estimable(self.moments.roots)
        rows = plain.regressors.to_working if plain.targets is None else plain.targets
        rows = rows[self.criterion.wanted] if plain.judges_parameters else rows
        return np.broadcast_to(self.model.estimable(rows), (len(self), *rows.shape))

    @cached_property
    def moments(self) -> Moments:
        def roots_by(rule: Cubature) -> Floats:
            moments = np.empty((len(self), self.m, self.m))
            for part in self.model.parts(len(rule.points)):
                f = self.model.stack(rule.points, part)
                moments[part] = f * rule.weights @ f.swapaxes(1, 2)
            return root_of(moments)

        room = int(np.clip(4e6 / len(self), 2000, 100_000))
        ladder = cubatures(self.criterion.region, None, room, 4 * room)
        return refined(ladder, roots_by, self.weights)

    def targets_at(self, inverse: Floats) -> tuple[float, Floats]:
        """Φ, given the inverse Cholesky factors; and S (K, rows, m), such that the sensitivity is
        the sum over the nodes of |S inverse f|². Under D the rows of each S are orthogonal.
        """
        m, shares = self.m, np.sqrt(self.weights)[:, None, None]
        if self.criterion.is_determinant and len(self.criterion.wanted) == m:
            logs = np.log(np.abs(inverse.diagonal(axis1=1, axis2=2))).sum(axis=1)
            log_det = self.model.regressors.log_det_offset - 2 * self.weights @ logs
            return math.exp(log_det / m), shares * np.eye(m)
        half = self.targets @ inverse.swapaxes(1, 2)
        if self.criterion.is_determinant:
            directions, triangle = np.linalg.qr(half.swapaxes(1, 2))
            logs = np.log(np.abs(triangle.diagonal(axis1=1, axis2=2))).mean(axis=1)
            scale = shares * math.sqrt(m / half.shape[1])
            return math.exp(-2 * self.weights @ logs), scale * directions.swapaxes(1, 2)
        half = half * shares
        trace = float((half * half).sum())
        return 1 / trace, half * math.sqrt(m / trace)

    def trial_designs(self, runs: int) -> list[Trial]:
        """A few fair designs, each built greedily under D, on which to test a rule.

        The last also has some weight all over the region, where a search may look.
        """
        designs, m = [], self.m
        for seed in range(4):
            points = self.criterion.probes(max(150, 4 * m), seed)
            f = self.model.stack(points)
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


def _error(mean: Mean, finer: Mean, trials: list[Trial]) -> float:
    """The largest share by which a trial design's value differs between the two rules."""
    own, theirs = mean.values_of(trials), finer.values_of(trials)
    return float((np.abs(own - theirs) / np.maximum(np.maximum(own, theirs), 1e-300)).max())
