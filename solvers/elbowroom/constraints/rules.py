"""All the constraints of a problem together, and their state for one design."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constraints.budgets import FULL, Budgets, new_budgets, shares_of
from elbowroom.constraints.fences import Edges
from elbowroom.constraints.quotas import Quotas, new_quotas
from elbowroom.constraints.region import Polytope, polytope_of
from elbowroom.constraints.shape import Curves, curves_of
from elbowroom.constraints.spacing import FREE, PrivacyRule, depths, privacy_rule
from elbowroom.constraints.strata import Strata
from elbowroom.problem.expressions.program import Program, assemble
from elbowroom.validated.numerics import NumericProblem


class Rules(NamedTuple):
    """What kernels take. The first `fixed` runs are done: they stay, and bind only the others.

    It holds work space, so each attempt needs its own.
    """

    region: Polytope
    curves: Curves
    budgets: Budgets
    quotas: Quotas
    spacing: PrivacyRule
    fixed: int


class SiteTables(NamedTuple):
    """The costs, labels and caps of a list of points. A table's own columns reach kernels so."""

    costs: Floats
    labels: Floats
    caps: Floats


class Constraints:
    def __init__(self, numeric: NumericProblem) -> None:
        self.numeric, self.fixed = numeric, len(numeric.fixed)
        self.region, self.strata = polytope_of(numeric.region), Strata(numeric)
        self.curves = curves_of(numeric.region.shape)
        self.spacing = privacy_rule(numeric.spacing, numeric.axes.names)
        # Latin hypercubes within blocks are kept by the moves, which only swap levels.
        if numeric.block_spacing is not None and not numeric.has_latin_blocks:
            within = privacy_rule(numeric.block_spacing.spacing, numeric.axes.names)
            self.spacing = within._replace(groups=np.array(numeric.spaced_groups))

    @cached_property
    def edges(self) -> Edges:
        return Edges(self.strata)

    def tables(self, sites: Floats) -> SiteTables:
        caps = np.empty(0) if self.numeric.cap is None else self.strata.caps(sites)
        return SiteTables(shares_of(self.numeric.budgets, sites), self.strata.labels(sites), caps)

    def rules(
        self, design: Floats, tables: SiteTables | None = None, *, with_spacing: bool = True
    ) -> Rules:
        """For moves among the sites of `tables`, or else anywhere."""
        runs, strata = len(design), self.strata
        if tables is None:
            costs, labels = self._costs, strata.program
            tables = SiteTables(np.empty((0, len(costs.outputs))), np.empty((0, 0)), np.empty(0))
        else:
            costs = assemble([], ())
            labels = costs, np.empty(0, np.int64)
        limits = strata.limits(runs)
        quotas = new_quotas(labels, *tables[1:], strata.hard, limits, strata.groups, runs)
        spacing = self.spacing if with_spacing else self.spacing._replace(kind=FREE)
        budgets = new_budgets(costs, tables.costs, runs)
        return Rules(
            self.region, self.curves.own(), budgets, quotas, spacing.around(design), self.fixed
        )

    def spent(self, design: Floats) -> float:
        """The largest share of any budget."""
        return float(shares_of(self.numeric.budgets, design).sum(axis=0).max(initial=0))

    def overlaps(self, design: Floats) -> Floats:
        """How deep each new run lies in the privacy sets of the others; 0 for an earlier one."""
        found = depths(self.spacing.around(design), design, are_runs=True)
        found[: self.fixed] = 0
        return found

    def keeps_budgets_and_spacing(self, design: Floats) -> bool:
        return self.spent(design) <= FULL and not self.overlaps(design).any()

    @cached_property
    def _costs(self) -> Program:
        shares = [budget.per_run.node / budget.total for budget in self.numeric.budgets]
        return assemble(shares, self.numeric.axes.names)
