"""Proofs that no design can keep the rules, given before any search."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from elbowroom.approximate.bounds import best_vertex
from elbowroom.approximate.candidates import Candidates
from elbowroom.approximate.limits import runs_per_point
from elbowroom.arrays import Floats, rounded_down
from elbowroom.bounds.extremes import lowest
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.errors import Fault, ProblemError, refusal
from elbowroom.geometry.packing_bounds import most_points
from elbowroom.geometry.polytope import Flat
from elbowroom.problem.limits import Budget
from elbowroom.problem.listed import ListedRegion
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.region import Region
from elbowroom.problem.spacing import GAP_RULES, SNUG, Spacing, spaced_levels

MAX_SPACED_RUNS = 3000
"""Searches on distances keep a number for each pair of runs, in each thread."""


def refuse_impossible(problem: Problem) -> None:
    """Raises ProblemError, with the numbers, if no design can obey the rule and the budgets."""
    known = numerics(problem)
    runs = fewest_runs(problem) - len(known.earlier)  # Earlier runs may be anywhere.
    spacing = known.spacing
    is_pairwise = problem.criterion not in MODEL_CRITERIA or (spacing and spacing.delta)
    if problem.runs > MAX_SPACED_RUNS and is_pairwise:
        message = f"a space-filling design may have at most {MAX_SPACED_RUNS:,} runs"
        raise refusal("design.runs", message, "Use fewer.")
    for k, levels in enumerate(
        known.axes.levels if numerics(problem).criterion.forbids_shared_levels else ()
    ):
        if levels is not None and len(levels) < runs:
            message = (
                f"{problem.criterion} is infinite if two runs share a level, and "
                f"{known.axes.names[k]} has {len(levels)} levels for {runs} runs"
            )
            raise refusal("design.criterion", message, "Give it more levels, or use maximin.")
    for k, budget in enumerate(known.budgets, 1):
        least = runs * lowest(known.region, budget.per_run)
        if least > _left(problem, budget) * (1 + 1e-9):
            message = f"{runs} runs cost at least {rounded_down(least):g} of {budget.name}"
            raise refusal(f"costs[{k}].budget", message, "Raise the budget well above that.")
    if spacing is None or spacing.rule == "replication-free":
        refuse_too_few_places(problem)
    elif spacing.rule == "latin-hypercube":
        _check_latin_hypercube(problem)
    elif spacing.rule in GAP_RULES:
        _check_gaps(known.region, spacing, runs)
    elif spacing.rule == "min-distance" and (most := distance_capacity(problem)) < runs:
        message = f"a packing bound shows that at most {most} runs fit this far apart, not {runs}"
        raise refusal("privacy.delta", message, "Use a smaller delta or fewer runs.")
    elif spacing.by is not None:
        _check_strata(known.region, spacing, runs)


def fewest_runs(problem: Problem) -> int:
    """With budgets, a design may be short, down to what its criterion needs."""
    if not problem.costs or (problem.privacy and problem.privacy.rule == "latin-hypercube"):
        return problem.runs
    needed = len(problem.terms) if problem.criterion in MODEL_CRITERIA else 2
    return max(needed, len(numerics(problem).earlier) + 1)


def _left(problem: Problem, budget: Budget) -> float:
    return budget.total - float(budget.per_run(numerics(problem).earlier.scaled).sum())


def most_runs(problem: Problem) -> int:
    """As many as each budget could buy at its cheapest point."""
    known = numerics(problem)
    bought = [
        len(known.earlier) + _left(problem, b) / lowest(known.region, b.per_run)
        for b in known.budgets
    ]
    return max(math.floor(min([problem.runs, *bought]) + 1e-9), fewest_runs(problem))


def distance_capacity(problem: Problem, factor: float = 1) -> int:
    """No more runs than this fit under the min-distance rule, with delta times `factor`."""
    known = numerics(problem)
    region, spacing = known.region, known.spacing
    assert spacing is not None and spacing.delta is not None
    delta = factor * lowest(region, spacing.delta) * (1 - 1e-9)
    sides = np.ptp(region.extent, axis=0) * spacing.stretch
    return int(min(most_points(Flat.of(region, spacing.stretch), sides, delta), region.grid_size))


def _check_gaps(region: Region, spacing: Spacing, runs: int) -> None:
    assert spacing.delta is not None
    delta, faults = lowest(region, spacing.delta), []
    gaps = delta / np.where(spacing.stretch > 0, spacing.stretch, np.inf)
    for k in np.flatnonzero(gaps):
        name, levels, (low, high) = region.axes.names[k], region.axes.levels[k], region.extent[:, k]
        unit = spacing.units[k]
        if (runs - 1) * gaps[k] * SNUG > high - low:
            widest = rounded_down((high - low) / (runs - 1) * unit, 6)
            most = math.floor((high - low) / gaps[k] / SNUG) + 1
            message = f"{runs} runs need delta <= {widest:g} on {name}, not {gaps[k] * unit:g}"
            faults.append(Fault("privacy.delta", message, f"Lower it, or use at most {most} runs."))
        elif levels is not None:
            inside = levels[(levels >= low - 1e-12) & (levels <= high + 1e-12)]
            if (most := len(spaced_levels(inside, gaps[k] * SNUG))) < runs:
                message = (
                    f"only {most} levels of {name} can be delta apart, and there are {runs} runs"
                )
                faults.append(Fault("privacy.delta", message, f"Give {name} more levels."))
    if faults:
        raise ProblemError(faults)
    if (room := room_for_gaps(region, gaps, runs)) < SNUG:
        message = f"the constraints leave room for at most {rounded_down(room):g} times this delta"
        raise refusal(
            "privacy.delta", f"with {runs} runs, {message}", "Lower it, or use fewer runs."
        )


def room_for_gaps(region: Region, gaps: Floats, runs: int) -> float:
    """The largest factor on `gaps` for which the mean of the runs can still be in the region."""
    normals = np.vstack([region.normals, region.equations, -region.equations])
    offsets = np.concatenate([region.offsets, region.targets, -region.targets])
    least = np.minimum(normals * region.extent[0], normals * region.extent[1]).sum(axis=1)
    spread = np.abs(normals) @ gaps * (runs - 1) / 2
    return float(((offsets - least + 1e-12) / np.maximum(spread, 1e-300)).min(initial=np.inf))


def _check_latin_hypercube(problem: Problem) -> None:
    region, runs = numerics(problem).region, problem.runs
    axes, even = region.axes, np.arange(runs) / max(runs - 1, 1)
    if runs < 2:
        raise refusal("design.runs", "a Latin hypercube needs at least 2 runs", "Use more.")
    table = np.tile(even[:, None], len(axes))
    for k in np.flatnonzero((np.abs(axes.snapped(table) - table) > 1e-9).any(axis=0)):
        message = f"a Latin hypercube needs {runs} equally spaced levels of {axes.names[k]}"
        raise refusal(f"factors[{k + 1}]", message, "Make the factor continuous.")
    reaches_ends = np.abs(region.extent - [[0], [1]]).max() < 1e-9
    is_possible = reaches_ends and region.contains(np.full((1, len(axes)), 0.5))[0]
    if is_possible and len(axes) == 2 and not region.is_box:
        pairs = np.stack(np.meshgrid(even, even), axis=-1).reshape(-1, 2)
        allowed = csr_array(region.contains(pairs).reshape(runs, runs))
        is_possible = (maximum_bipartite_matching(allowed) >= 0).all()
    if not is_possible:
        raise refusal(
            "privacy.rule",
            f"the region has no Latin hypercube of {runs} runs, which must use every level of each "
            "factor and be centred in the box",
            'Use rule = "bridge" with a small delta.',
        )


def _check_strata(region: Region, spacing: Spacing, runs: int) -> None:
    """Only where every stratum can be listed: `by` names discrete factors alone."""
    assert spacing.by is not None
    axes, named = region.axes, spacing.by.node.names()
    used = [
        x if name in named else np.zeros(1) for name, x in zip(axes.names, axes.levels, strict=True)
    ]
    lists = [x for x in used if x is not None]
    grid = Region(axes, ()).lattice(lists, 1_000_000) if len(lists) == len(axes) else None
    grid = region.rows if isinstance(region, ListedRegion) else grid
    if grid is not None and (count := len(np.unique(spacing.by.labels(grid)))) < runs:
        message = f"there are only {count} strata, and {runs} runs need one each"
        raise refusal("privacy.by", message, f"Use at most {count} runs.")


def refuse_too_few_places(
    problem: Problem, candidates: Candidates | None = None, place: str = "quotas"
) -> None:
    """Raises ProblemError if the caps or the quotas cannot hold all the runs."""
    region = numerics(problem).region
    if problem.costs or problem.existing is not None:
        return
    levels = [x for x in region.axes.levels if x is not None]
    grid = region.lattice(levels, 20 * problem.runs) if len(levels) == len(region.axes) else None
    if grid is not None and len(grid) * runs_per_point(problem) < problem.runs:
        most = int(len(grid) * runs_per_point(problem))
        message = f"the region's {len(grid)} points hold at most {most} runs, not {problem.runs}"
        raise refusal("design.runs", message, "Use fewer runs or more levels, or allow repeats.")
    if candidates is not None and problem.quotas:
        most = int(best_vertex(candidates, np.ones(len(candidates))).bound * problem.runs + 1e-6)
        if most < problem.runs:
            message = f"the strata have room for at most {most} runs, not {problem.runs}"
            raise refusal(place, message, "Use fewer runs, or make more room.")
