"""The numeric forms of a valid problem."""

from __future__ import annotations

from dataclasses import dataclass

from elbowroom.arrays import Floats
from elbowroom.criteria.base import Criterion
from elbowroom.criteria.information.information import Information
from elbowroom.problem.axes import Axes
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.region.outline import Ground
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.blocks import BlockStructure
from elbowroom.problem.rules.earlier import EarlierRuns
from elbowroom.problem.rules.limits import Budget, Cap
from elbowroom.problem.rules.privacy_rules import NoRule
from elbowroom.problem.rules.spacing import Spacing
from elbowroom.problem.rules.strata import Stratification


@dataclass(frozen=True)
class NumericProblem:
    """What the methods and the checker compute with. Everything takes scaled points."""

    runs: int
    criterion: Criterion
    region: Region
    model: Regressors | None
    budgets: tuple[Budget, ...]
    quotas: tuple[Stratification, ...]
    cap: Cap | None
    spacing: Spacing | None
    earlier: EarlierRuns
    centre: Floats
    """The centre runs that the design must add."""
    ground: Ground | None
    blocks: BlockStructure | None
    notices: tuple[str, ...]
    wants_balance: bool = True
    """Whether a space-filling design is to use categories equally often."""

    @property
    def axes(self) -> Axes:
        return self.region.axes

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
    def is_unlimited(self) -> bool:
        """Whether the region is a box, with no budget, quota or earlier run."""
        return self.region.is_box and not (self.budgets or self.all_quotas or len(self.earlier))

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
    def all_quotas(self) -> tuple[Stratification, ...]:
        """`quotas`, and the rule "strata", which is a quota of one run."""
        if self.spacing is None or self.spacing.by is None:
            return self.quotas
        rule = Stratification("the rule strata", "privacy.by", self.region, (), self.spacing.by, 1)
        return (*self.quotas, rule)
