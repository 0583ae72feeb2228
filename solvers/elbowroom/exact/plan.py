"""The one place that reads a problem and chooses how to search it.

Every strategy obeys budgets, quotas and caps, so those seldom change the choice of moves.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from elbowroom.exact import tuning
from elbowroom.exact.blocks.in_blocks import InBlocks
from elbowroom.exact.general.fine_grids import OnFineGrid, without_fine_levels
from elbowroom.exact.general.on_levels import OnLevels
from elbowroom.exact.general.on_points import OnPoints
from elbowroom.exact.general.on_sites import OnSites
from elbowroom.exact.information.constructed import Constructed
from elbowroom.exact.information.exchanging import exchanging
from elbowroom.exact.information.symmetric import Symmetric, symmetric_shapes
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.space_filling.covering import Covering
from elbowroom.exact.space_filling.packing import Packing
from elbowroom.exact.space_filling.patterned import PatternedPacking
from elbowroom.exact.space_filling.plane_covering import PlaneCovering
from elbowroom.exact.starts.layout import layout_of
from elbowroom.exact.starts.levels import fixed_gaps
from elbowroom.validated.numerics import NumericProblem

_GENERAL = OnSites, OnLevels, OnPoints
STRATEGIES: tuple[type[Strategy], ...] = (
    PatternedPacking,
    Packing,
    PlaneCovering,
    Covering,
    *_GENERAL,
)
"""A problem gets the first that is needed, or else the first that applies."""

_SMALL_GRID = 1000
_MOST_STRATA = 300
_MOST_ALGEBRA = 1e8  # Runs times terms squared: a construction is then judged in a moment.


def strategies_for(numeric: NumericProblem) -> list[Strategy]:
    """Those that take turns. The last moves the runs on the problem's own terms."""
    if numeric.blocks_steer_search:
        in_blocks = InBlocks(_strategy_for(numeric, _GENERAL))
        if numeric.any_spacing is not None or (relaxed := without_fine_levels(numeric)) is None:
            return [in_blocks]
        return [
            *_turns(OnFineGrid(InBlocks(_strategy_for(relaxed, _GENERAL)), in_blocks)),
            in_blocks,
        ]
    own, gaps = _strategy_for(numeric), fixed_gaps(numeric)
    strategies = [own]
    if own.constraints.strata.may_give_way:
        strategies.insert(0, unbalanced := _strategy_for(replace(numeric, wants_balance=False)))
        unbalanced.plan += ", with no demand for equal use of categories"
    # Steps from level to level do as well as the polish only when each moves one factor.
    moves_one_factor = isinstance(own, OnLevels) and (
        numeric.criterion.is_smooth or (gaps is not None and gaps.any())
    )
    if not (moves_one_factor or has_weights(numeric)) and (relaxed := without_fine_levels(numeric)):
        return [*_turns(OnFineGrid(_strategy_for(relaxed), own)), *strategies]
    return strategies


def _turns(strategy: OnFineGrid) -> list[Strategy]:
    return [strategy] * (tuning.VERY_FINE_TURNS if strategy.is_very_fine else 1)


def for_structure(own: Strategy) -> tuple[Constructed | None, list[Strategy]]:
    """What a model's structure adds to `own`: constructions, and searches that take turns."""
    numeric = own.numeric
    if not numeric.criterion.has_bound or not numeric.rule.only_limits_counts():
        return None, []
    if numeric.runs * len(numeric.regressors) ** 2 > _MOST_ALGEBRA:
        return None, []
    is_whole_grid = numeric.region.table is None and not len(numeric.region.equations)
    layout = layout_of(numeric) if is_whole_grid else None
    tabu = exchanging(own, layout)
    searches: list[Strategy] = [] if tabu is None else [tabu]
    if layout is None:
        return None, searches
    is_free = tabu is not None and numeric.region.is_box and not len(numeric.fixed)
    if is_free and (shapes := symmetric_shapes(layout, numeric.runs)):
        searches.append(Symmetric(searches[0], layout, shapes))
    return Constructed(tabu or own, layout), searches


def _strategy_for(
    numeric: NumericProblem, kinds: Sequence[type[Strategy]] = STRATEGIES
) -> Strategy:
    needed = (kind for kind in kinds if kind.is_needed(numeric))
    suited = (kind for kind in kinds if kind.applies(numeric))
    return (next(needed, None) or next(suited))(numeric)


def has_weights(numeric: NumericProblem) -> bool:
    """Whether the approximate optimum is a close guide: D, A or I, with no gap or distance."""
    is_spaced = numeric.spacing is not None and numeric.spacing.delta is not None
    strata = sum(len(quota.known_labels) for quota in numeric.all_quotas)
    return numeric.criterion.has_bound and not is_spaced and strata <= _MOST_STRATA


def takes_heat_bath(numeric: NumericProblem) -> bool:
    """Whether half the attempts go to the heat bath. On a large plain box it gains nothing."""
    is_large_box = numeric.is_unlimited and numeric.region.grid_size > _SMALL_GRID
    return has_weights(numeric) and not is_large_box
