"""The numeric forms of a valid problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.criteria.base import Criterion
from elbowroom.criteria.information.compound import Compound
from elbowroom.criteria.information.information import Information
from elbowroom.problem.axes import Axes
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.parts import Solver
from elbowroom.problem.region.outline import Ground
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.earlier import GivenRuns
from elbowroom.problem.rules.limits import Budget, Cap
from elbowroom.problem.rules.privacy_rules import NoRule
from elbowroom.problem.rules.spacing import BlockSpacing, Spacing
from elbowroom.problem.rules.strata import Stratification
from elbowroom.problem.statement import Statement


@dataclass(frozen=True)
class NumericProblem:
    """What the methods and the checker compute with. Everything takes scaled points."""

    stated: Statement
    runs: int
    criterion: Criterion
    region: Region
    model: Regressors | None
    budgets: tuple[Budget, ...]
    quotas: tuple[Stratification, ...]
    cap: Cap | None
    spacing: Spacing | None
    """The privacy rule, if it holds between all runs. Otherwise it is `block_spacing`."""
    earlier: GivenRuns
    centre: Floats
    """The centre runs that the design must add."""
    held: Floats
    """New runs that a search may not move: the centre runs, and any repeats that it has chosen."""
    min_repeats: int
    ground: Ground | None
    blocks: BlockStructure | None
    block_spacing: BlockSpacing | None
    notices: tuple[str, ...]
    wants_balance: bool = True
    """Whether a space-filling design is to use categories equally often."""

    @property
    def axes(self) -> Axes:
        return self.region.axes

    @property
    def solver(self) -> Solver:
        return self.stated.solver

    @property
    def is_exact(self) -> bool:
        return self.stated.kind == "exact"

    @property
    def has_equal_limits(self) -> bool:
        return self.stated.limits == "equal"

    @cached_property
    def fixed(self) -> GivenRuns:
        """The runs with which every design of a search begins: the earlier ones, then the held."""
        natural = np.vstack([self.earlier.natural, self.axes.tidy(self.held)])
        scaled = np.vstack([self.earlier.scaled, self.held])
        return replace(self.earlier, natural=natural, scaled=scaled)

    def holding(self, held: Floats, blocks: BlockStructure | None) -> NumericProblem:
        """The same problem with these runs held, and with `blocks` that have their rows first."""
        scope = replace(self.criterion.scope, fixed=len(self.earlier) + len(held), blocks=blocks)
        return replace(self, held=held, blocks=blocks, criterion=self.criterion.within(scope))

    @property
    def rule(self) -> type[Spacing]:
        """The privacy rule's class, which says what may be assumed of it."""
        return NoRule if self.spacing is None else type(self.spacing)

    @property
    def forbids_repeats(self) -> bool:
        """Whether the privacy rule allows only one run at a point."""
        spacing = self.spacing
        return spacing is not None and spacing.forbids_repeats and bool(spacing.stretch.any())

    @property
    def is_compiled(self) -> bool:
        """Whether kernels can run the criterion and the rule. Neither is then written in Python."""
        spacing = self.any_spacing
        return self.criterion.has_kernel and (spacing is None or spacing.has_kernel)

    @property
    def any_spacing(self) -> Spacing | None:
        """The privacy rule, whether it holds between all runs or within blocks."""
        return self.spacing if self.block_spacing is None else self.block_spacing.spacing

    @property
    def has_latin_blocks(self) -> bool:
        """Whether each block of some layer is to be a Latin hypercube."""
        return self.block_spacing is not None and self.block_spacing.spacing.fixes_levels

    @property
    def spaced_groups(self) -> Ints:
        """A label for each row. The privacy rule holds between rows with the same label."""
        if self.blocks is None or self.block_spacing is None:
            return np.zeros(self.runs, np.int64)
        return self.blocks.layer(self.block_spacing.layer).labels

    @property
    def blocks_steer_search(self) -> bool:
        """Otherwise any blocks are made afterwards, by sharing the runs out among them."""
        if self.blocks is None:
            return False
        has_rules = self.block_spacing is not None or any(quota.per for quota in self.quotas)
        return self.criterion.needs_model or has_rules or bool(self.blocks.is_hard.any())

    @property
    def is_unlimited(self) -> bool:
        """Whether the region is a box, with no budget, quota or fixed run."""
        return self.region.is_box and not (self.budgets or self.all_quotas or len(self.fixed))

    @property
    def regressors(self) -> Regressors:
        """`model`, for code that runs only under the criteria that need one."""
        if self.model is None:
            raise LookupError("this problem has no model")
        return self.model

    @property
    def information(self) -> Information:
        """`criterion`, for code that runs only under D, A and I."""
        if not isinstance(self.criterion, Information):
            raise LookupError("this criterion has no information matrix")
        return self.criterion

    @property
    def compound(self) -> Compound | None:
        """`criterion`, if it is D, A or I with a prior, a focus or blocks."""
        return self.criterion if isinstance(self.criterion, Compound) else None

    @property
    def all_quotas(self) -> tuple[Stratification, ...]:
        """`quotas`, and the rule "strata", which is a quota of one run."""
        if (spacing := self.any_spacing) is None or spacing.by is None:
            return self.quotas
        rule = Stratification("the rule strata", "privacy.by", self.region, (), spacing.by, 1)
        if self.blocks is not None and self.block_spacing is not None:
            rule = rule.in_each_block(self.blocks, self.block_spacing.layer)
        return (*self.quotas, rule)
