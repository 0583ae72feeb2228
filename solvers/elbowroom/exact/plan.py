"""The one place that reads a problem and chooses how to search it.

Every strategy obeys budgets, quotas and caps, so those seldom change the choice of moves.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from elbowroom.criteria.information.information import Information
from elbowroom.criteria.space_filling.minimax import Minimax
from elbowroom.exact.general.fine_grids import OnFineGrid, without_fine_levels
from elbowroom.exact.general.on_levels import OnLevels
from elbowroom.exact.general.on_points import OnPoints
from elbowroom.exact.general.on_sites import OnSites
from elbowroom.exact.information.constructed import Constructed
from elbowroom.exact.information.exchanging import exchanging
from elbowroom.exact.information.in_blocks import InBlocks
from elbowroom.exact.information.symmetric import Symmetric, symmetric_shapes
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.space_filling.covering import Covering, is_covering
from elbowroom.exact.space_filling.packing import Packing, is_packing
from elbowroom.exact.space_filling.patterned import PatternedPacking
from elbowroom.exact.space_filling.plane_covering import PlaneCovering
from elbowroom.exact.starts.layout import layout_of
from elbowroom.exact.starts.levels import fixed_gaps
from elbowroom.exact.starts.patterns import takes_patterns
from elbowroom.exact.tuning import SITES
from elbowroom.problem.expressions.expressions import number
from elbowroom.problem.expressions.reading import Formula
from elbowroom.problem.numerics import Numerics
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.region.listed import ListedRegion

_FEW_LEVELS = 25
_SMALL_GRID = 1000
_MOST_STRATA = 300
_MOST_ALGEBRA = 1e8  # Runs times terms squared: a construction is then judged in a moment.


def is_compiled(known: Numerics) -> bool:
    """Whether kernels can run the criterion and the rule. Neither is then written in Python."""
    return known.criterion.name != "custom" and known.rule != "custom"


def strategies_for(problem: Problem) -> list[Strategy]:
    """Those that take turns. The last moves the runs on the problem's own terms."""
    known = numerics(problem)
    own, gaps = _strategy_for(known), fixed_gaps(known)
    if known.blocks is not None and known.criterion.needs_model:
        return [InBlocks(own)]
    strategies = [own]
    if own.constraints.strata.may_give_way:
        strategies.insert(0, unbalanced := _strategy_for(replace(known, wants_balance=False)))
        unbalanced.plan += ", with no demand for equal use of categories"
    # Steps from level to level do as well as the polish only when each moves one factor.
    moves_one_factor = isinstance(own, OnLevels) and (
        known.criterion.is_smooth or (gaps is not None and gaps.any())
    )
    if not (moves_one_factor or has_weights(known)) and (relaxed := without_fine_levels(problem)):
        strategies.insert(0, OnFineGrid(_strategy_for(relaxed), own))
    return strategies


def for_structure(own: Strategy) -> tuple[Constructed | None, list[Strategy]]:
    """What a model's structure adds to `own`: constructions, and searches that take turns."""
    known = own.known
    is_plain = isinstance(known.criterion, Information) and known.blocks is None
    if not is_plain or known.rule not in (None, "replication-free", "strata"):
        return None, []
    if known.runs * len(known.regressors) ** 2 > _MOST_ALGEBRA:
        return None, []
    is_whole_grid = not isinstance(known.region, ListedRegion) and not len(known.region.equations)
    layout = layout_of(known) if is_whole_grid else None
    tabu = exchanging(own, layout)
    searches: list[Strategy] = [] if tabu is None else [tabu]
    if layout is None:
        return None, searches
    is_free = tabu is not None and known.region.is_box and not len(known.earlier)
    if is_free and (shapes := symmetric_shapes(layout, known.runs)):
        searches.append(Symmetric(searches[0], layout, shapes))
    return Constructed(tabu or own, layout), searches


def _strategy_for(known: Numerics) -> Strategy:
    region, gaps = known.region, fixed_gaps(known)
    if isinstance(region, ListedRegion):
        return OnSites(known)
    if known.rule == "latin-hypercube":
        return OnLevels(known)
    if is_packing(known):
        is_free = not (known.budgets or known.all_quotas or len(known.earlier))
        is_patterned = is_free and takes_patterns(region, known.runs)
        return PatternedPacking(known) if is_patterned else Packing(known)
    # A move along one factor keeps a fixed gap by itself, and always breaks an equation.
    if gaps is not None and gaps.any() and not len(region.equations):
        return OnLevels(known)
    if is_covering(known):
        is_plane = isinstance(known.criterion, Minimax) and region.directions.shape[1] == 2
        if is_plane and known.spacing is None and not (known.budgets or known.quotas or known.cap):
            return PlaneCovering(known)
        return Covering(_with_repeats_as_distance(known))
    if len(region.equations) and region.listed(SITES) is not None:
        return OnSites(known)
    # Nor can it follow a slanted face, unless the levels are so few that the face is a staircase.
    is_coarse = all(x is not None and len(x) <= _FEW_LEVELS for x in region.axes.levels)
    if gaps is not None and not len(region.equations) and (region.is_box or is_coarse):
        return OnLevels(known)
    return OnPoints(_with_repeats_as_distance(known))


def has_weights(known: Numerics) -> bool:
    """Whether the approximate optimum is a close guide: D, A or I, with no gap or distance."""
    is_spaced = known.spacing is not None and known.spacing.delta is not None
    strata = sum(len(quota.known_labels) for quota in known.all_quotas)
    return known.criterion.has_bound and not is_spaced and strata <= _MOST_STRATA


def takes_heat_bath(known: Numerics) -> bool:
    """Whether half the attempts go to the heat bath. On a large plain box it gains nothing."""
    is_limited = known.budgets or known.all_quotas or len(known.earlier) or not known.region.is_box
    return has_weights(known) and bool(is_limited or known.region.grid_size <= _SMALL_GRID)


def _with_repeats_as_distance(known: Numerics) -> Numerics:
    """Runs that move freely could come ever closer, so "no repeats" needs a least distance."""
    if known.spacing is None or known.rule != "replication-free" or known.axes.is_discrete.all():
        return known
    steps = [1e-3 if x is None else np.diff(x).min(initial=1) for x in known.axes.levels]
    delta = Formula("privacy.delta", number(float(min(steps))), known.region)
    return replace(known, spacing=replace(known.spacing, rule="min-distance", delta=delta))
