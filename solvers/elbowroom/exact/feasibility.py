"""Proofs that a privacy rule cannot be met, given before any search."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from elbowroom.arrays import Floats, rounded_down
from elbowroom.bounds.relaxation import refuse_too_few_places
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.errors import Fault, ProblemError, refusal
from elbowroom.exact.board import fixed_gaps, levels_of
from elbowroom.exact.campaign import Effort, Record
from elbowroom.exact.repair import permissible_board
from elbowroom.geometry.ascent import climb
from elbowroom.geometry.packing_bounds import most_points
from elbowroom.geometry.polytope import Flat
from elbowroom.job import Job, complete
from elbowroom.problem.limits import Budget
from elbowroom.problem.listed import ListedRegion
from elbowroom.problem.parts import Privacy
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.reading import Formula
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


def lowest(region: Region, formula: Formula) -> float:
    """The least value of `formula` in the region, found by descents from its lowest probes."""
    if formula.constant is not None:
        return formula.constant
    levels = [x for x in region.axes.levels if x is not None]
    grid = region.lattice(levels, 2_000_000) if len(levels) == len(region.axes) else None
    points = region.probes if grid is None else grid
    starts = points[np.argsort(formula(points))[:20]]
    return float(formula(complete(climb(region, lambda x: -formula(x), starts, 1e-9))).min())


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
    if (room := _room_for_gaps(region, gaps, runs)) < SNUG:
        message = f"the constraints leave room for at most {rounded_down(room):g} times this delta"
        raise refusal(
            "privacy.delta", f"with {runs} runs, {message}", "Lower it, or use fewer runs."
        )


def _room_for_gaps(region: Region, gaps: Floats, runs: int) -> float:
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
        delta = _bridge_that_fits(problem)
        cure = f'A Bridge design fits: use rule = "bridge" with delta = {delta}.'
        raise refusal(
            "privacy.rule",
            f"the region has no Latin hypercube of {runs} runs, which must use every level of each "
            "factor and be centred in the box",
            cure if delta else 'Use rule = "bridge" with a small delta.',
        )


def _bridge_that_fits(problem: Problem) -> float | None:
    """A scaled delta for which a Bridge design has been found."""
    region, runs = numerics(problem).region, problem.runs
    even = np.full(len(region.axes), 1 / (runs - 1))
    delta = min(_room_for_gaps(region, even, runs), np.ptp(region.extent, axis=0).min()) / (
        runs - 1
    )
    with Job() as job:
        for _ in range(6 if delta > 1e-9 and not len(region.equations) else 0):
            delta = rounded_down(0.8 * delta, 2)
            bridge = replace(problem, privacy=Privacy("bridge", delta), costs=())
            gaps = fixed_gaps(bridge)
            assert gaps is not None
            effort = Effort(job, Record(bridge), 0, 0.05, False, job.rng())
            if complete(permissible_board(levels_of(bridge, gaps, 0), runs, effort)) is not None:
                return delta
    return None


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
