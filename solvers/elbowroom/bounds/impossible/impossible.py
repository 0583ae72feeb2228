"""Proofs that no design can keep the rules, given before any search."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from elbowroom.arrays import TOLERANCE, Floats, rounded_down
from elbowroom.bounds.enclosures.extremes import lowest
from elbowroom.bounds.impossible.affordable import check_budgets, unspent
from elbowroom.bounds.impossible.places import check_places, runs_owed
from elbowroom.criteria.space_filling.maxpro import level_offsets
from elbowroom.errors import Fault, ProblemError, refusal
from elbowroom.geometry.packing_bounds import most_points
from elbowroom.geometry.polytope import Flat
from elbowroom.problem.blocks.structure import BlockStructure
from elbowroom.problem.region.region import Region
from elbowroom.problem.rules.earlier import GivenRuns
from elbowroom.problem.rules.latin import mean_slack, new_levels
from elbowroom.problem.rules.spacing import SNUG, Spacing, spaced_levels
from elbowroom.validated.numerics import NumericProblem

MAX_SPACED_RUNS = 3000
"""Searches on distances keep a number for each pair of runs, in each thread."""

_ENDLESS = 1e18


def refuse_impossible(numeric: NumericProblem) -> None:
    """Raises ProblemError, with the numbers, if no exact design can keep all the rules."""
    runs = fewest_runs(numeric) - len(numeric.fixed)  # Earlier runs may be anywhere.
    spacing = numeric.spacing
    is_pairwise = not numeric.criterion.needs_model or (spacing and spacing.delta)
    if numeric.runs > MAX_SPACED_RUNS and is_pairwise:
        message = f"a space-filling design may have at most {MAX_SPACED_RUNS:,} runs"
        raise refusal("design.runs", message, "Use fewer.")
    if numeric.rule.fixes_levels:
        _check_latin_hypercube(numeric)
    elif spacing is not None and spacing.has_gaps:
        _check_gaps(numeric.region, spacing, runs)
    elif numeric.rule.is_distance and (most := distance_capacity(numeric)) < runs:
        message = f"a packing bound shows that at most {most} runs fit this far apart, not {runs}"
        raise refusal("privacy.delta", message, "Use a smaller gap or fewer runs.")
    refuse_too_few_places(numeric)
    check_budgets(numeric, runs)
    if numeric.criterion.forbids_shared_levels:
        _check_distinct_settings(numeric, runs)
    if numeric.blocks is not None:
        _check_each_block(numeric, numeric.blocks)


def _check_each_block(numeric: NumericProblem, blocks: BlockStructure) -> None:
    """A block with no earlier runs is a small design of its own, under the rules within blocks."""
    nothing = numeric.held[:0]
    for layer in blocks.layers:
        within = numeric.block_spacing
        spacing = within.spacing if within is not None and within.layer == layer.name else None
        quotas = tuple(
            replace(x, at_most=x.per.at_most, at_least=x.per.at_least, per=None)
            for x in numeric.quotas
            if x.per is not None and x.per.layer == layer.name
        )
        if spacing is None and not quotas:
            continue
        for size in np.unique(np.delete(layer.sizes, layer.labels[: blocks.fixed])).tolist():
            block = replace(
                numeric,
                runs=size,
                budgets=(),
                quotas=quotas,
                spacing=spacing if size > 1 else None,
                earlier=GivenRuns(nothing, nothing, 0),
                held=nothing,
                blocks=None,
                block_spacing=None,
            )
            try:
                refuse_impossible(block)
            except ProblemError as error:
                where = f"in one {layer.name} of {size} runs"
                faults = [replace(x, message=f"{where}, {x.message}") for x in error.faults]
                raise ProblemError(faults) from None


def refuse_too_few_places(numeric: NumericProblem) -> None:
    """Raises ProblemError if the caps or the quotas cannot hold the runs."""
    check_places(numeric, fewest_runs(numeric) - len(numeric.fixed))


def fewest_runs(numeric: NumericProblem) -> int:
    """With budgets, a design may be short, down to what its criterion and its quotas need."""
    if not numeric.budgets or numeric.rule.fixes_levels or numeric.blocks is not None:
        return numeric.runs
    needed = len(numeric.regressors) if numeric.criterion.needs_model else 2
    owed = [int(runs_owed(numeric, quota).sum()) for quota in numeric.quotas if quota.at_least]
    return min(max(needed, len(numeric.fixed) + max([1, *owed])), numeric.runs)


def most_runs(numeric: NumericProblem) -> int:
    """As `affordable_runs`, but no fewer than a design needs."""
    return max(affordable_runs(numeric), fewest_runs(numeric))


def affordable_runs(numeric: NumericProblem) -> int:
    """No more runs than this, the earlier ones included, are within every budget."""
    most = float(numeric.runs)
    for budget in numeric.budgets:
        if (least := lowest(numeric.region, budget.per_run)) > 0:
            most = min(most, len(numeric.fixed) + unspent(numeric, budget) / least)
    return math.floor(most)


def distance_capacity(numeric: NumericProblem) -> int:
    """No more new runs than this fit under the min-distance rule."""
    region, spacing = numeric.region, numeric.spacing
    assert spacing is not None and spacing.delta is not None
    delta = lowest(region, spacing.delta) * SNUG
    if not region.is_box:  # Two runs may lie outside opposite faces, each by the tolerance.
        delta -= 2 * region.axes.tolerance * float(np.linalg.norm(spacing.stretch))
    sides = np.ptp(region.outer_extent, axis=0) * spacing.stretch
    measured = [region.axes.levels[k] for k in np.flatnonzero(spacing.stretch)]
    places = math.prod(math.inf if x is None else float(len(x)) for x in measured)
    most = min(places, region.grid_size, _ENDLESS)
    if delta <= 1e-12 * sides.max():
        return int(most)
    # The shadow of the region on the measured factors lies in the box of their ranges.
    flat = Flat.of(region, spacing.stretch) if spacing.stretch.all() else Flat.box(sides[sides > 0])
    return int(min(most_points(flat, sides, delta), most))


def gap_capacity(numeric: NumericProblem) -> int:
    """No more new runs than this fit under a rule that keeps a gap on each of some factors."""
    region, spacing = numeric.region, numeric.spacing
    assert spacing is not None and spacing.delta is not None
    lengths = (np.ptp(region.outer_extent, axis=0) * spacing.stretch)[spacing.stretch > 0]
    delta = lowest(region, spacing.delta) * SNUG
    return int(min(lengths.min(initial=np.inf) / delta + 1, _ENDLESS) if delta else _ENDLESS)


def _check_gaps(region: Region, spacing: Spacing, runs: int) -> None:
    assert spacing.delta is not None
    delta, faults = lowest(region, spacing.delta), []
    gaps = delta / np.where(spacing.stretch > 0, spacing.stretch, np.inf)
    for k in np.flatnonzero(gaps):
        name, unit = region.axes.names[k], spacing.units[k]
        gap = gaps[k] * SNUG - 2 * region.axes.resolution[k]  # What the checker asks for.
        if (runs - 1) * gap > (length := np.ptp(region.outer_extent[:, k])):
            widest = rounded_down(np.ptp(region.extent[:, k]) / (runs - 1) * unit, 6)
            most = math.floor(length / gap) + 1
            message = (
                f"{runs} runs need a gap of at most {widest:g} on {name}, not {gaps[k] * unit:g}"
            )
            faults.append(Fault("privacy.delta", message, f"Lower it, or use at most {most} runs."))
        elif (inside := _levels_inside(region, int(k))) is not None:
            most = len(spaced_levels(inside, gap))
            if most < runs:
                message = (
                    f"only {most} levels of {name} can keep the gap, and there are {runs} runs"
                )
                faults.append(Fault("privacy.delta", message, f"Give {name} more levels."))
    if faults:
        raise ProblemError(faults)
    if (room := room_for_gaps(region, gaps, runs)) < SNUG:
        message = f"the constraints leave room for at most {rounded_down(room):g} times this gap"
        raise refusal(
            "privacy.delta", f"with {runs} runs, {message}", "Lower it, or use fewer runs."
        )


def room_for_gaps(region: Region, gaps: Floats, runs: int) -> float:
    """The largest factor on `gaps` for which the mean of the runs can still be in the region."""
    normals = np.vstack([region.normals, region.equations, -region.equations])
    offsets = np.concatenate([region.offsets, region.targets, -region.targets])
    least = np.minimum(*(normals * ends for ends in region.outer_extent)).sum(axis=1)
    spread = np.abs(normals) @ gaps * (runs - 1) / 2
    room = offsets - least + region.axes.tolerance
    return float((room / np.maximum(spread, 1e-300)).min(initial=np.inf))


def _check_latin_hypercube(numeric: NumericProblem) -> None:
    region, axes, runs = numeric.region, numeric.axes, numeric.runs
    if runs < 2:
        raise refusal("design.runs", "a Latin hypercube needs at least 2 runs", "Use more.")
    assert numeric.spacing is not None
    wanted = new_levels(numeric.spacing, numeric.fixed.scaled, runs)
    table = np.zeros((runs - len(numeric.fixed), len(axes)))
    for k, levels in wanted.items():
        table[:, k] = levels
    missed = np.abs(axes.snapped(table) - table).max(axis=0) > TOLERANCE + 2 * axes.resolution
    is_possible = (mean_slack(region, wanted) >= -axes.tolerance).all()
    for k, levels in wanted.items():
        if missed[k]:
            message = f"a Latin hypercube needs {runs} equally spaced levels of {axes.names[k]}"
            raise refusal(f"factors[{k + 1}]", message, "Make the factor continuous.")
        low, high = region.outer_extent[:, k]
        is_possible &= low - TOLERANCE <= levels[0] and levels[-1] <= high + TOLERANCE
    if is_possible and len(wanted) == len(axes) == 2 and not region.is_box:
        pairs = np.stack(np.meshgrid(*wanted.values()), axis=-1).reshape(-1, 2)
        allowed = ~region.breaches(pairs).any(axis=1).reshape(len(table), -1)
        is_possible = (maximum_bipartite_matching(csr_array(allowed)) >= 0).all()
    if not is_possible:
        raise refusal(
            "privacy.rule",
            f"the region has no Latin hypercube of {runs} runs, which must use every level of each "
            "factor and be centred in the box",
            'Use rule = "bridge" with a small delta.',
        )


def _check_distinct_settings(numeric: NumericProblem, runs: int) -> None:
    """MaxPro and ARD allow for a factor with few levels, but not for one that constraints pin."""
    region, name = numeric.region, numeric.criterion.name
    for k in np.flatnonzero(level_offsets(numeric.criterion.scope) == 0):
        levels, count = _levels_inside(region, int(k)), math.inf
        if levels is not None:
            count = len(levels)
        elif np.ptp(region.extent[:, k]) < 1e-12:
            count = 1
        if count < runs:
            message = (
                f"{name} is infinite if two runs share a level, and the constraints leave "
                f"{region.axes.names[k]} {count} for {runs} runs"
            )
            raise refusal("design.criterion", message, "Give it more room, or use maximin.")


def _levels_inside(region: Region, k: int) -> Floats | None:
    levels, (low, high) = region.axes.levels[k], region.outer_extent[:, k]
    if levels is None:
        return None
    return np.asarray(levels[(levels >= low - TOLERANCE) & (levels <= high + TOLERANCE)])
