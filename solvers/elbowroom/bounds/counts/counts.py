"""Branch and bound on how many runs each of a finite set of candidates gets (Welch, 1982).

A pass proves that no design beats a cutoff. Cutoffs fall from pass to pass, so the ceiling falls
all along, and the last is the value of the best design known.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from elbowroom.arrays import TOLERANCE, Floats, Ints
from elbowroom.bounds import separation
from elbowroom.bounds.counts.count_relaxation import new_relaxation
from elbowroom.bounds.counts.count_tree import Tree, explore
from elbowroom.bounds.counts.symmetries import symmetries
from elbowroom.bounds.duality import Proof
from elbowroom.bounds.prices.cells import Cells
from elbowroom.bounds.prices.priced_sets import conflict_matrix, linear_limits, most_compared
from elbowroom.checker import keeps_rules
from elbowroom.job import Ceiling
from elbowroom.validated.numerics import NumericProblem

MOST_CANDIDATES = 2500
MOST_TERMS = 40
MOST_RUNS = 500

_MOST_LIMITS = 100
_MARGIN = 5e-8  # Designs that are better by less than this are not looked for.
_SECONDS_PER_MULTIPLICATION = 3e-10
_STEP = 30_000_000
_FIRST_DROP = 0.004
_GROWTH = 6  # How many times as long as the last one a pass should take.


def candidates_of(numeric: NumericProblem) -> Floats | None:
    """The scaled points that new runs can take, if the problem is small enough to branch on."""
    levels = [separation.open_levels(numeric, k) for k in range(len(numeric.axes))]
    finite = [x for x in levels if x is not None]
    is_small = len(numeric.regressors) <= MOST_TERMS and numeric.runs <= MOST_RUNS
    if len(finite) < len(levels) or not is_small:
        return None
    most = MOST_CANDIDATES if numeric.spacing is None else most_compared(numeric)
    points = numeric.region.lattice(finite, most)
    if points is None:
        return None
    if numeric.spacing is not None and numeric.rule.has_kernel and not numeric.rule.fixes_levels:
        for run in numeric.fixed.scaled:
            points = points[~numeric.spacing.conflicts(run, points)]
    return points if len(points) else None


class CountSearch:
    """`points` is the best design that it has come across, if any beat the one that it was told of.

    `forecast` is a guess at the cost, in seconds, of what remains of the proof.
    """

    def __init__(self, numeric: NumericProblem, candidates: Floats) -> None:
        self.numeric = numeric
        self.points: Floats | None = None
        self.value, self.forecast = 0.0, 0.0
        numeric, model = self.numeric, self.numeric.regressors
        self._candidates = candidates
        n, m, done = len(candidates), len(model), len(numeric.fixed)

        labels = np.array([quota.labels(candidates) for quota in numeric.all_quotas]).reshape(-1, n)
        limits = linear_limits(numeric, Cells(candidates, candidates, labels, np.empty(0)))
        usage, room = limits.matrix[:_MOST_LIMITS].toarray(), limits.room[:_MOST_LIMITS]
        caps, conflicts = np.full(n, float(numeric.runs)), np.zeros((0, n), bool)
        if numeric.cap is not None:
            caps = np.floor(numeric.cap(candidates) * (1 + 2 * TOLERANCE))
        if numeric.spacing is not None:
            conflicts = conflict_matrix(numeric, candidates)
            caps = np.where(conflicts.diagonal(), np.minimum(caps, 1), caps)
        self._caps, self._limits, self._conflicts = caps, limits, conflicts
        group = np.arange(n)[None] if done else symmetries(numeric, candidates, self._keeps_limits)

        # After the candidates come the earlier runs, and a blank for each run that is not made.
        extra = done + 1
        f = np.vstack([model(np.vstack([candidates, numeric.fixed.scaled])), np.zeros(m)])
        f[n + numeric.criterion.scope.failed] = 0
        self._lower = np.concatenate([np.zeros(n), np.ones(done), [0]])
        self._upper = np.concatenate([caps, np.ones(done), [numeric.runs * bool(numeric.budgets)]])
        height = numeric.runs - done + 2
        self._tree = Tree(
            numeric.runs,
            np.ascontiguousarray(f),
            np.ascontiguousarray(np.pad(usage, ((0, 0), (0, extra)))),
            np.pad(conflicts, ((0, extra * bool(len(conflicts))), (0, extra))),
            np.hstack([group, np.tile(np.arange(n, n + extra), (len(group), 1))]),
            lower=np.zeros((height, n + extra)),
            upper=np.zeros((height, n + extra)),
            weights=np.zeros((height, n + extra)),
            prices=np.zeros((height, len(room))),
            holds=np.ones((height, len(group)), bool),
            tally=np.zeros(3, np.int64),
        )
        targets = numeric.information.targets
        self._unit = numeric.runs * (math.exp(-model.log_det_offset / m) if targets is None else 1)
        targets = np.empty((0, m)) if targets is None else np.array(targets, order="C")
        self._node = new_relaxation(targets, room.copy(), n + extra, m)
        self._tree.weights[0, :n] = _opening_weights(f[:n], caps)

    @property
    def nodes(self) -> int:
        return int(self._tree.tally[1])

    def ceilings(self, guess: float, incumbent: Callable[[], float]) -> Proof:
        """Falling ceilings below `guess`. `incumbent` gives the value of a design known, or 0."""
        start, ceiling = self._tree.weights[0].copy(), guess
        drop, before = _FIRST_DROP, math.inf
        basis = f"proved by branch and bound over all {len(self._candidates):,} candidates"

        def floor() -> float:
            return max(incumbent(), self.value) * (1 + _MARGIN)

        while floor() < ceiling:
            is_last = floor() > ceiling * math.exp(-1.5 * drop)
            cutoff = 0.0 if is_last else ceiling * math.exp(-drop)
            # Until this pass ends, guess that each like it will cost three times the last.
            passes_left = math.log(max(cutoff / (floor() or cutoff), 1)) / drop
            cost = 0.0
            for step in self._pass(start, cutoff, floor):
                cost += step
                self.forecast = max(self.forecast, cost * 3 ** min(passes_left, 40))
                yield step
            ceiling = max(cutoff, floor())
            yield Ceiling(ceiling, basis, True)
            # The cost of a pass grows about geometrically as the cutoff falls.
            rate = math.log(max(cost / before, 1.3)) / drop
            if floor() > 0:
                self.forecast = cost * math.exp(min(rate * math.log(ceiling / floor()), 50))
            drop, before = min(math.log(_GROWTH) / rate, 2 * drop), cost

    def _pass(self, start: Floats, cutoff: float, floor: Callable[[], float]) -> Iterator[float]:
        tree = self._tree
        tree.lower[0], tree.upper[0], tree.weights[0] = self._lower, self._upper, start
        tree.prices[0], tree.tally[0] = 0, 1
        while tree.tally[0]:
            before, bar = tree.tally[2], max(cutoff, floor())
            is_found = explore(tree, self._node, bar * self._unit, _STEP)
            cost = 1e-5 + (tree.tally[2] - before) * _SECONDS_PER_MULTIPLICATION
            if is_found:
                self._consider(tree.lower[tree.tally[0], : len(self._candidates)], bar)
                cost += 2e-4 + 3e-5 * self.numeric.runs
            yield float(cost)

    def _consider(self, counts: Floats, bar: float) -> None:
        """The plain checker has the last word, so the tree may leave any rule out."""
        numeric = self.numeric
        new = np.repeat(self._candidates, counts.astype(np.int64), axis=0)
        points = np.vstack([numeric.fixed.scaled, new])
        value = numeric.criterion.value(points)
        if value > bar and keeps_rules(numeric, points):
            self.points, self.value = points, value

    def _keeps_limits(self, image: Ints) -> bool:
        """Whether a permutation maps the limits onto each other."""
        if self._limits.matrix.shape[0] > _MOST_LIMITS or not self.numeric.rule.has_kernel:
            return False
        rows, room = self._limits.matrix.toarray(), self._limits.room
        old, new = (
            np.unique(np.column_stack([x, room]).round(12), axis=0) for x in (rows, rows[:, image])
        )
        conflicts = self._conflicts
        keeps_conflicts = not len(conflicts) or (conflicts == conflicts[np.ix_(image, image)]).all()
        keeps_caps = np.array_equal(self._caps, self._caps[image])
        return bool(np.array_equal(old, new) and keeps_caps and keeps_conflicts)


def _opening_weights(f: Floats, caps: Floats) -> Floats:
    """Equal weights on a few candidates that span the model: exchanges thin a support slowly."""
    weights, rest = np.zeros(len(f)), f * (caps > 0)[:, None]
    for _ in range(f.shape[1]):
        lengths = (rest * rest).sum(axis=1)
        chosen = int(lengths.argmax())
        weights[chosen] = 1
        rest = rest - np.outer(rest @ rest[chosen], rest[chosen]) / max(lengths[chosen], 1e-300)
    return weights
