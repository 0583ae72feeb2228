"""The main effects, pairs and squares that a model leaves out, and how they bias its terms."""

from __future__ import annotations

import itertools

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.expressions.expressions import quote
from elbowroom.problem.model.pseudo import pseudo_components
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.model.terms import mixture_components
from elbowroom.problem.region.region import Region

MOST_COLUMNS = 100
"""Aliasing is worked out for up to so many main effects, which have some 5,000 pairs."""

_IN_THE_MODEL = 1e-7  # The largest relative residual of a column that the model can reproduce.
_PROBES_FOR_A_TERM, _SPARE_PROBES = 4, 300


def main_effect_count(region: Region) -> int:
    return sum(len(x.categories) - 1 if x.categories else 1 for x in region.axes.factors)


class LeftOut:
    """The terms of the second order or less that the model cannot reproduce over the region.

    They are in factors coded from -1 to 1, in the effects of categories, and in pseudo-components.
    Calling the object gives their columns at scaled points, in the order of `names`.
    """

    def __init__(self, model: Regressors, region: Region) -> None:
        self._region, self._parts = region, mixture_components(region)
        axes = region.axes
        mains: list[tuple[int, str]] = []
        for k, factor in enumerate(axes.factors):
            mains += [(k, label) for label in (factor.categories or ("", ""))[:-1]]
        varies = np.ptp(self._main_effects(region.probes), axis=0)[:-1] > 1e-9
        moving, constant = np.flatnonzero(varies).tolist(), len(mains)
        products = [(a, constant) for a in moving]
        products += [
            x for x in itertools.combinations(moving, 2) if mains[x[0]][0] != mains[x[1]][0]
        ]
        products += [(a, a) for a in moving if self._has_square(mains[a][0])]
        self._products = np.array(products, np.int64).reshape(-1, 2)

        count = _PROBES_FOR_A_TERM * len(model) + _SPARE_PROBES
        probes = np.random.default_rng(0).permutation(model.probes)[:count]
        working, columns = model(probes), self(probes)
        residuals = np.linalg.norm(columns - working @ np.linalg.lstsq(working, columns)[0], axis=0)
        self._products = self._products[residuals > _IN_THE_MODEL * np.linalg.norm(columns, axis=0)]

        def name(a: int, b: int) -> str:
            used = [mains[a]] if b in (a, constant) else [mains[a], mains[b]]
            text = "*".join(quote(axes.names[k]) for k, _ in used) + ("^2" if a == b else "")
            labels = ", ".join(label for _, label in used if label)
            return f"{text}[{labels}]" if labels else text

        self.names = tuple(name(a, b) for a, b in self._products.tolist())

    def __call__(self, scaled: Floats) -> Floats:
        mains = self._main_effects(scaled)
        return mains[:, self._products[:, 0]] * mains[:, self._products[:, 1]]

    def _has_square(self, k: int) -> bool:
        """A component's square is a combination of its pairs."""
        axes, levels = self._region.axes, self._region.axes.levels[k]
        return not (axes.is_category[k] or k in self._parts) and (levels is None or len(levels) > 2)

    def _main_effects(self, scaled: Floats) -> Floats:
        """With a last column of ones."""
        coded = 2 * scaled - 1
        if self._parts:
            coded[:, self._parts] = pseudo_components(self._region, scaled)
        columns = []
        for k, factor in enumerate(self._region.axes.factors):
            if factor.categories is None:
                columns.append(coded[:, k])
            else:
                last = len(factor.categories) - 1
                effects = np.vstack([np.eye(last), -np.ones(last)])
                columns.append(effects[np.round(scaled[:, k] * last).astype(int)])
        return np.column_stack([*columns, np.ones(len(scaled))])


def estimator(rows: Floats, blocks: BlockStructure | None) -> Floats:
    """The matrix (terms, runs) that turns responses into generalised least-squares estimates.

    Applied to the columns of other terms, it gives the alias matrix of Box and Draper. Blocks enter
    as in Henderson's mixed-model equations.
    """
    matrix, penalties = rows, np.zeros(rows.shape[1])
    for layer in blocks.layers if blocks is not None else ():
        if layer.ratio > 0:
            matrix = np.hstack([matrix, np.eye(len(layer.sizes))[layer.labels]])
            penalties = np.append(penalties, np.full(len(layer.sizes), layer.ratio**-0.5))
    inverse = np.linalg.pinv(np.vstack([matrix, np.diag(penalties)]), rtol=1e-11)
    return np.asarray(inverse[: rows.shape[1], : len(rows)])
