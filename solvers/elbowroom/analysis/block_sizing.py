"""The numbers of runs that suit a problem's blocks."""

from __future__ import annotations

import math

import numpy as np

from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.errors import ProblemError
from elbowroom.problem.blocks.centres import centre_rows
from elbowroom.problem.blocks.checks import check_runs, check_terms, fixed_rank
from elbowroom.problem.blocks.reading import read_blocks
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.faults import Faults
from elbowroom.problem.tables.table import Table
from elbowroom.validated.problem import Problem, numerics

LEAST_SPARE = 5  # With fewer degrees of freedom for error, a t test has little power.
_SPARE_BLOCKS = 2  # Degrees of freedom for the test of a factor that is hard to change.


class BlockSizing:
    """The blocks are full and equal with `start` runs and any multiple of `step` more.

    It is for blocks that are stated by their number or their largest size.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.numeric = problem, numerics(problem)
        blocks, layout = problem.blocks, self.numeric.blocks
        assert blocks is not None and layout is not None
        self.blocks, self.start = blocks, layout.fixed
        self.has_model = problem.criterion in MODEL_CRITERIA
        self.is_split = bool(blocks.layers) or bool(layout.is_hard.any())
        crossed = math.lcm(*(layer.crossed or 1 for layer in blocks.layers))
        nested = math.prod(layer.nested or 1 for layer in blocks.layers)
        if blocks.max_size is None:
            self.step = (blocks.count or 1) * math.lcm(crossed, nested)
            self.start = 0 if blocks.fill else layout.fixed
        else:
            self.step = blocks.max_size - blocks.max_size % crossed
            if blocks.fill and layout.fixed:
                earlier = layout.layers[0].labels[: layout.fixed]
                self.start -= min(int((earlier == earlier.max()).sum()), blocks.max_size)

    def filled(self, runs: int) -> int:
        """The next number of runs at which the blocks are full and equal."""
        return self.start + self.step * math.ceil((runs - self.start) / self.step)

    def least(self, plain: int) -> int:
        """`plain` is the fewest without blocks."""
        for runs in range(plain, max(plain, self.problem.runs) * 2):
            if (layout := self._layout(runs)) is not None and self._could_do(layout):
                return runs
        return max(plain, self.problem.runs)

    def suggested(self, least: int, plain: int) -> int:
        """The first size from `plain` on with enough to spare in each layer that runs add to."""
        first, step = max(least, plain), self.step
        if self.blocks.max_size and not self.is_split and first - self.start < step:
            step = 1  # One block holds them all, and need not be filled.
        else:
            first = self.filled(first)
        sizes = range(first, 3 * first + 10 * step, step)
        for must_spare in (True, False):
            for layout in filter(None, map(self._layout, sizes)):
                if (self._can_test(layout) or not must_spare) and self._could_do(layout):
                    return len(layout)
        return least

    def _layout(self, runs: int) -> BlockStructure | None:
        done, numeric = self.problem.existing, self.numeric
        table = None if done is None else Table.of("design.existing", done)
        try:
            return read_blocks(self.blocks, runs, numeric.axes.names, table, len(numeric.earlier))
        except ProblemError:
            return None

    def _could_do(self, layout: BlockStructure) -> bool:
        numeric, faults = self.numeric, Faults()
        earlier = numeric.earlier.scaled
        with faults.catching():
            cells = layout.cells[centre_rows(layout, numeric.centre, earlier)]
            check_runs(self.problem, layout, faults)
            if self.has_model:
                # A run that repeats another of its block estimates neither a term nor a block.
                distinct = np.unique(np.column_stack([cells, numeric.centre]), axis=0)
                idle = max(len(cells) - len(distinct), numeric.min_repeats)
                if len(layout) - idle < len(numeric.regressors) + max(fixed_rank(layout) - 1, 0):
                    return False
                has_prior = numeric.criterion.scope.prior is not None
                check_terms(self.problem, layout, numeric.regressors, has_prior, earlier, faults)
        return not len(faults)

    def _can_test(self, layout: BlockStructure) -> bool:
        """By the counts of an analysis of variance."""
        if not self.has_model:
            return True
        model = self.numeric.regressors
        is_whole = [layout.whole_plot_terms(layer, model) for layer in layout.layers]
        is_constant = np.array([node.is_number for node in model.unweighted])
        within = len(layout) - 1 - int((~np.any(is_whole, axis=0)).sum())
        grows: list[bool] = []
        for k, layer in enumerate(layout.layers):
            if layer.parent is None:
                added, own = len(layer.sizes) - 1, is_whole[k] & ~is_constant
                grows.append(k == 0 and self.blocks.max_size is not None)
            else:
                added = len(layer.sizes) - len(layout.layers[layer.parent].sizes)
                own = is_whole[k] & ~is_whole[layer.parent]
                grows.append(grows[layer.parent])
            within -= added
            if grows[k] and layer.is_hard.any() and added - own.sum() < _SPARE_BLOCKS:
                return False
        # If the smallest blocks are single runs whatever the size, nothing is left within them.
        nested = math.prod(layer.nested or 1 for layer in self.blocks.layers)
        return within >= LEAST_SPARE or self.blocks.max_size == nested
