"""The ceiling for which whole blocks are the candidates (Atkins and Cheng, 1999).

It knows that a small block cannot balance every term. Weights on blocks are found by the
multiplicative algorithm, and the most sensitive blocks join them in rounds. On a small grid all
blocks are listed, which proves the ceiling. Otherwise they are found by coordinate exchange.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.bounds.blocks.between import ROUNDING
from elbowroom.bounds.duality import Proof, allowance
from elbowroom.criteria.information.compound import Compound
from elbowroom.job import Ceiling, Job
from elbowroom.problem.blocks.structure import BlockLayer
from elbowroom.validated.numerics import NumericProblem

Climb = Generator[float, None, tuple[Floats, Floats]]

_LISTED = "proved over all the blocks that can be made"
_SEARCHED = "checked on the blocks that a search from many starts has found"
_MOST_LISTED = 2e6  # Numbers in the regressors of all blocks.
_MOST_ROUNDS, _UPDATES = 150, 25
_EARLY_ROUNDS = (5, 15)  # Their ceilings are told too, since a time limit may end the rounds.
_SETTLED = 3e-4  # The gap between the ceiling and the weights' value at which the rounds end.
_NEWCOMERS, _FINAL_STARTS = 64, 800
_LEAST_WEIGHT = 1e-5
_RIDGE = 1e-7  # Keeps all terms estimable. The working regressors' matrix is 1 on average.
_STEPS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.003)  # Of a continuous factor, in the last sweeps.
_MOST_LEVELS = 16  # That one move tries.


def whole_block_ceilings(numeric: NumericProblem, criterion: Compound, job: Job) -> Proof:
    assert numeric.blocks is not None
    layer, rng, m = numeric.blocks.layers[0], job.rng(7), len(numeric.regressors)
    kinds = [_Kind(numeric, layer, size, rng) for size in np.unique(layer.sizes).tolist()]
    is_listed = all(kind.is_listed for kind in kinds)
    if not (is_listed or numeric.region.is_box):
        return
    constant = criterion.plain.model.constant
    base = np.outer(constant, constant) + _RIDGE * (np.eye(m) - _onto(constant))
    allowed, lowest, best = 3 * allowance(job), math.inf, (0.0, np.eye(m))
    for done in range(1, _MOST_ROUNDS + 1):
        for _ in range(_UPDATES):
            value, root = criterion.linearise_at(base + sum(x.information() for x in kinds))
            for kind in kinds:
                kind.reweigh(root)
        cost, mean = _UPDATES * sum(kind.update_cost for kind in kinds), 0.0
        yield cost
        for kind in kinds:
            mean += kind.share * (yield from kind.take_newcomers(root))
            cost += kind.pricing_cost
        if (ceiling := value * mean / m * (1 + ROUNDING)) < lowest:
            lowest, best = ceiling, (value, root)
            if is_listed:
                yield Ceiling(ceiling, _LISTED, True)
        allowed -= cost
        if lowest < value * (1 + _SETTLED) or allowed < 0:
            break
        if done in _EARLY_ROUNDS and not is_listed:
            yield from _checked(kinds, lowest, *best)
    if not is_listed:
        yield from _checked(kinds, lowest, *best)


def _checked(kinds: list[_Kind], ceiling: float, value: float, root: Floats) -> Proof:
    """A round's `ceiling`, raised to cover any more sensitive block that a longer search finds."""
    mean = 0.0
    for kind in kinds:
        mean += kind.share * (yield from kind.highest(root))
    yield Ceiling(max(value * mean / len(root), ceiling) * (1 + _SETTLED / 10), _SEARCHED, False)


def _onto(vector: Floats) -> Floats:
    return np.outer(vector, vector) / max(float(vector @ vector), 1e-300)


class _Kind:
    """The blocks of one size, which have this `share` of the runs. Those with weights are `points`
    (blocks, size, d), and the cross product of each one's `rows` is its information for each run.
    """

    def __init__(
        self, numeric: NumericProblem, layer: BlockLayer, size: int, rng: np.random.Generator
    ) -> None:
        self.region, self.model, self.is_hard = numeric.region, numeric.regressors, layer.is_hard
        self.size, self.rng, m = size, rng, len(self.model)
        self.share = size * (layer.sizes == size).sum() / numeric.runs
        self.lost = 1 - 1 / math.sqrt(1 + layer.ratio * size)
        self._listed = self._all_blocks()
        self.is_listed = self._listed is not None
        if self._listed is None:
            self.points = self._random(4 * m)
            self.pricing_cost = 2 * self._sweep_cost(2 * _NEWCOMERS)
        else:
            self.points = rng.permutation(self._listed)[: 4 * m]
            self._listed_rows = self._rows(self._listed)
            self.pricing_cost = 1e-4 + 5e-10 * self._listed_rows.size * (m + 10)
        self.rows = self._rows(self.points)
        self.weights = np.full(len(self.points), 1 / len(self.points))

    @property
    def update_cost(self) -> float:
        return 1.5e-4 + 1.5e-10 * self.rows.size * (len(self.model) + 20)

    def _sweep_cost(self, count: int) -> float:
        moves, m = self.size * len(self.is_hard), len(self.model)
        return moves * (1.2e-4 + 6e-10 * count * m * (m + 40))

    def information(self) -> Floats:
        rows = (self.rows * np.sqrt(self.weights)[:, None, None]).reshape(-1, len(self.model))
        return self.share * rows.T @ rows

    def reweigh(self, root: Floats) -> None:
        """A power below 1 makes the multiplicative algorithm converge for a trace too."""
        self.weights *= (_sensitivities(self.rows, root) + 1e-300) ** 0.9
        self.weights /= self.weights.sum()

    def take_newcomers(self, root: Floats) -> Generator[float, None, float]:
        """Swap idle blocks for the most sensitive that are found. Returns the top sensitivity."""
        own = _sensitivities(self.rows, root)
        if self._listed is None:
            starts = [self.points[np.argsort(-own)[:_NEWCOMERS]], self._random(_NEWCOMERS)]
            found, heights = yield from self._climb(np.vstack(starts), root, (0.3, 0.1))
        else:
            found, heights = self._listed, _sensitivities(self._listed_rows, root)
            yield self.pricing_cost
        best = np.unique(-heights.round(9), return_index=True)[1][:_NEWCOMERS]
        new = found[best[heights[best] > own @ self.weights]]
        is_kept = self.weights > _LEAST_WEIGHT
        self.points = np.vstack([self.points[is_kept], new])
        self.rows = np.vstack([self.rows[is_kept], self._rows(new)])
        weights = np.append(self.weights[is_kept], np.full(len(new), 0.3 / len(self.points)))
        self.weights = weights / weights.sum()
        return max(own.max(), heights.max())

    def highest(self, root: Floats) -> Generator[float, None, float]:
        """The top sensitivity, by a longer search."""
        if self._listed is not None:
            return _sensitivities(self._listed_rows, root).max()
        found, heights = yield from self._climb(self._random(_FINAL_STARTS), root, (0.3, 0.3, 0.1))
        own = np.argsort(-_sensitivities(self.rows, root))[:_NEWCOMERS]
        starts = np.vstack([found[np.argsort(-heights)[:_NEWCOMERS]], self.points[own]])
        return (yield from self._climb(starts, root, _STEPS))[1].max()

    def _rows(self, blocks: Floats) -> Floats:
        f = self.model(blocks.reshape(-1, len(self.is_hard)))
        f = f.reshape(len(blocks), self.size, len(self.model))
        return np.asarray((f - self.lost * f.mean(axis=1, keepdims=True)) / math.sqrt(self.size))

    def _all_blocks(self) -> Floats | None:
        most = _MOST_LISTED / (self.size * len(self.model))
        if (points := self.region.listed(int(most))) is None:
            return None
        plots = np.unique(points[:, self.is_hard].round(9), axis=0, return_inverse=True)[1].ravel()
        if sum(math.comb(n + self.size - 1, self.size) for n in np.bincount(plots).tolist()) > most:
            return None
        members = np.split(np.argsort(plots), np.bincount(plots).cumsum()[:-1])
        choices = (itertools.combinations_with_replacement(x.tolist(), self.size) for x in members)
        return points[np.array(list(itertools.chain.from_iterable(choices)))]

    def _random(self, count: int) -> Floats:
        blocks = self.rng.choice(self.region.probes, (count, self.size))
        return np.where(self.is_hard, blocks[:, :1], blocks)

    def _climb(self, blocks: Floats, root: Floats, steps: tuple[float, ...]) -> Climb:
        """Coordinate exchange on all `blocks` at once. Returns them, and their sensitivities."""
        blocks, (count, size, d) = blocks.copy(), blocks.shape
        turn, every = self.model.whitening @ root.T, np.arange(count)
        g = (self.model.raw(blocks.reshape(-1, d)) @ turn).reshape(count, size, -1)
        shrinkage = (1 - (1 - self.lost) ** 2) / size
        for step in steps:
            for k, rows in self._coordinates():
                settings = self._settings(k, blocks[:, rows.argmax(), k], step)
                trials = np.repeat(blocks[:, None, rows], settings.shape[1], axis=1)
                trials[..., k] = settings[..., None]
                new = (self.model.raw(trials.reshape(-1, d)) @ turn).reshape(*trials.shape[:3], -1)
                sums = new.sum(axis=2) + g[:, ~rows].sum(axis=1)[:, None]
                gains = np.einsum("blrt,blrt->bl", new, new)
                best = (gains - shrinkage * np.einsum("blt,blt->bl", sums, sums)).argmax(axis=1)
                blocks[:, rows], g[:, rows] = trials[every, best], new[every, best]
                yield self._sweep_cost(count) / (size * d)
        return blocks, _sensitivities(self._rows(blocks), root)

    def _coordinates(self) -> list[tuple[int, Bools]]:
        """Each factor, with the runs that change it together."""
        together, alone = np.ones((1, self.size), bool), np.eye(self.size, dtype=bool)
        return [
            (k, rows)
            for k, is_hard in enumerate(self.is_hard)
            for rows in (together if is_hard else alone)
        ]

    def _settings(self, k: int, now: Floats, step: float) -> Floats:
        """For each block, its present setting of factor k and others to try."""
        levels, near = self.region.axes.levels[k], step * self.rng.random(len(now))
        if levels is None:
            usual = np.broadcast_to([0, 0.5, 1], (len(now), 3))
            return np.column_stack([now, usual, now - near, now + near]).clip(0, 1)
        if len(levels) <= _MOST_LEVELS:
            return np.tile(levels, (len(now), 1))
        here, jump = np.searchsorted(levels, now - 1e-12), np.ceil(near * len(levels)).astype(int)
        places = [here, here - jump, here + jump, 0 * here, 0 * here + len(levels)]
        places += list(self.rng.integers(len(levels), size=(_MOST_LEVELS // 2, len(now))))
        return levels[np.column_stack(places).clip(0, len(levels) - 1)]


def _sensitivities(rows: Floats, root: Floats) -> Floats:
    g = (rows.reshape(-1, rows.shape[2]) @ root.T).reshape(len(rows), -1)
    return np.einsum("bt,bt->b", g, g)
