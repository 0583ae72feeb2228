"""What a polynomial model asks of an array: each factor's settings, and the pairs that interact."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.validated.numerics import NumericProblem


class ArraySpec(NamedTuple):
    """Scaled `settings`: every category, or as few evenly spaced values as the model needs."""

    settings: list[Floats]
    pairs: Bools

    @property
    def counts(self) -> list[int]:
        return [len(values) for values in self.settings]

    @property
    def is_additive(self) -> bool:
        return not self.pairs.any()

    @property
    def has_blocks(self) -> bool:
        """Whether it is a block design: main effects of two factors, of many levels each."""
        return self.is_additive and len(self.counts) == 2 and min(self.counts) > 3

    @property
    def size(self) -> int:
        return math.prod(self.counts)

    def points(self, array: Ints) -> Floats:
        """A column with more levels than its factor is collapsed onto them."""
        columns = zip(self.settings, array.T, strict=True)
        return np.column_stack([values[column % len(values)] for values, column in columns])

    def nearest(self, points: Floats) -> Ints:
        columns = zip(self.settings, points.T, strict=True)
        return np.column_stack([np.abs(x[:, None] - values).argmin(1) for values, x in columns])

    def random_array(self, runs: int, rng: np.random.Generator) -> Ints:
        """Each factor uses its levels evenly."""
        columns = [np.resize(rng.permutation(count), runs) for count in self.counts]
        return rng.permuted(np.column_stack(columns), axis=0)


def layout_of(numeric: NumericProblem) -> ArraySpec | None:
    """None unless the model is a polynomial, or has categories and a box for a region."""
    model, axes, region = numeric.regressors, numeric.axes, numeric.region
    if model.degree is None and not (axes.is_category.any() and region.is_box):
        return None
    names = [node.names() for node in model.nodes]
    uses = np.array([[name in used for name in axes.names] for used in names], float)
    base, settings = region.probes[-1], []
    for k, (low, high) in enumerate(region.extent.T):
        levels = axes.levels[k]
        if levels is not None and (axes.is_category[k] or len(levels) <= 2):
            settings.append(levels)
            continue
        line = np.tile(base, (6, 1))
        line[:, k] = np.linspace(low, high, len(line))
        needed = max(int(np.linalg.matrix_rank(model.raw(line), rtol=1e-9)), 2)
        line[:needed, k] = np.linspace(low, high, needed)
        settings.append(np.unique(axes.snapped(line)[:needed, k]))
    if min(map(len, settings)) < 2:
        return None
    return ArraySpec(settings, (uses.T @ uses > 0) & ~np.eye(len(axes), dtype=bool))
