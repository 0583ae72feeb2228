"""Checks a whole problem, as far as each fault allows, and derives its numeric forms."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.base import Criterion, Scope
from elbowroom.criteria.registry import CRITERIA, MODEL_CRITERIA, criterion_named
from elbowroom.geometry.metric import unit_metric
from elbowroom.problem import parts
from elbowroom.problem.axes import read_axes
from elbowroom.problem.blocks.centres import centre_rows
from elbowroom.problem.blocks.checks import (
    check_focus,
    check_hard,
    check_per,
    check_runs,
    check_terms,
)
from elbowroom.problem.blocks.columns import blocks_of_table
from elbowroom.problem.blocks.reading import layer_names, read_blocks
from elbowroom.problem.blocks.structure import COLUMN
from elbowroom.problem.expressions.expressions import names_in
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.model.focus import read_focus
from elbowroom.problem.model.held import terms_beside_holds
from elbowroom.problem.model.regressors import Regressors
from elbowroom.problem.model.terms import polynomial_terms, read_prior, read_terms, root_weight
from elbowroom.problem.region.listed import completed, is_open, other_columns
from elbowroom.problem.region.outline import read_outline, with_ranges
from elbowroom.problem.region.region import Region
from elbowroom.problem.region.region_reading import MAX_ITEMS, crowded_out, read_region
from elbowroom.problem.responses import check_responses, failed_runs
from elbowroom.problem.rules.earlier import GivenRuns, check_earlier, read_earlier, warnings_about
from elbowroom.problem.rules.latin import flattening
from elbowroom.problem.rules.limits import Cap, read_budgets
from elbowroom.problem.rules.privacy_reading import read_spacing
from elbowroom.problem.rules.replication import centre_runs, check_replication
from elbowroom.problem.rules.spacing import BlockSpacing
from elbowroom.problem.rules.strata import read_quotas
from elbowroom.problem.statement import Statement
from elbowroom.problem.tables.located import DEGREE_COLUMNS, located, located_candidates
from elbowroom.problem.tables.table import Table
from elbowroom.validated.aims import (
    check_abilities,
    check_combination,
    check_criterion,
    check_design,
)
from elbowroom.validated.numerics import NumericProblem

Kind = TypeVar("Kind")


def validate(problem: Statement) -> NumericProblem:
    """Raises ProblemError with every fault. A check is skipped only if its input is at fault."""
    faults = Faults()
    faults.text("title", problem.title)
    faults.items("notices", problem.notices, "texts")
    factors = _each("factors", problem.factors, parts.Factor, faults, at_least=1)
    table = _read_table("region.candidates", problem.candidates, faults)
    done = _read_table("design.existing", problem.existing, faults)
    before = len(faults)
    open_names = [factor.name for factor in factors if is_open(factor)]
    ground, outline = None, faults.optional("region.outline", problem.outline, parts.Outline)
    if outline is not None and factors:
        with faults.catching():
            ground = read_outline(outline, factors)
            if table is not None:
                table, factors = located_candidates(table, ground, factors)
        if len(faults) > before and (table is not None or any(map(is_open, factors))):
            faults.raise_if_any()  # Without their ranges, other faults could be only its echoes.
    factors = factors if table is None else completed(factors, table, faults)
    if ground is not None:
        factors = with_ranges(factors, ground, faults)
    axes = read_axes(factors, faults)
    axes = axes if len(faults) == before else None
    columns = () if table is None else other_columns(table, factors, _names_used(problem))
    names = Vocabulary(factors, columns)
    region = read_region(problem, names, axes, ground, (table, done), open_names, faults)
    if done is not None and region is not None:
        stated, done = done, None
        with faults.catching():
            done = located(stated, "design.existing", ground, region)
        if region.table is not None:
            region.table.earlier = done

    responses = _each("responses", problem.responses, parts.Response, faults)
    natural, of_earlier, failed = np.empty((0, len(factors))), list[str](), list[int]()
    if done is not None and region is not None:
        with faults.catching():
            natural, of_earlier = read_earlier(done, region)
            failed = np.flatnonzero(failed_runs(done, "design.existing", responses)).tolist()
    earlier = None if region is None else GivenRuns.of(natural, region, failed)

    regressors, prior, focus, notices = None, None, None, list[str]()
    model = faults.optional("model", problem.model, parts.Model)
    terms = None if model is None else read_terms(model, names, faults)
    if model is not None and terms is not None and region is not None and earlier is not None:
        with faults.catching():
            if model.kind is not None:
                terms, notices = polynomial_terms(model.kind, region, names)
            if (prior := read_prior(model, names, region.axes)) is not None:
                prior.refuse_undefined(region.probes[:: len(region.probes) // 300 + 1])
            informative = earlier.informative
            if region.axes.is_held.any():
                stages = _fixed_blocks(problem, done, earlier, names)
                terms, said = terms_beside_holds(model, terms, region, informative, stages)
                notices += said
            regressors = Regressors(model, terms, root_weight(model, names), region, informative)
            if regressors.needs_earlier_runs:
                notices.append(
                    "The region alone cannot estimate the model, so a part of it rests on the "
                    "earlier runs only."
                )
            if problem.focus is not None:
                focus = read_focus(problem.focus, model, regressors, region, informative, faults)
            check_abilities(problem, prior is not None, faults)
    if problem.model is None:
        faults.unused("design.focus", problem.focus, "without a model")

    before = len(faults)
    runs = check_design(problem, len(terms or ()), faults)
    cap = _read_cap(problem.max_per_point, region, faults) if len(faults) == before else None
    if len(faults) == before:
        modelled = len(terms or ()) if problem.criterion in MODEL_CRITERIA else 0
        check_replication(problem, runs, modelled, faults)
    check_criterion(problem, len(factors), faults)
    check_combination(problem, faults)
    on_the_sheet = layer_names(problem.blocks)
    on_the_sheet += DEGREE_COLUMNS if ground is not None and ground.frame.is_on_globe else ()
    costs = _each("costs", problem.costs, parts.Cost, faults)
    budgets = read_budgets(costs, names, region, on_the_sheet, faults)
    on_the_sheet += [cost.name for cost in costs if isinstance(cost.name, str)]
    check_responses(responses, model, names, on_the_sheet, faults)
    stated_quotas = _each("quotas", problem.quotas, parts.Quota, faults)
    quotas = read_quotas(stated_quotas, names, region, faults)
    privacy = faults.optional("privacy", problem.privacy, parts.Privacy)
    spacing = None if privacy is None else read_spacing(privacy, runs, names, region, faults)
    check_per(stated_quotas, privacy, layer_names(problem.blocks), faults)
    per = None if privacy is None else privacy.per
    is_solver = isinstance(problem.solver, parts.Solver)
    if faults.expect(is_solver, "solver", problem.solver, "a Solver"):
        check_solver(problem.solver, faults)

    notices += of_earlier
    centre, avoids = np.empty((0, len(factors))), None
    if region is not None and earlier is not None and not len(faults):
        with faults.catching():
            avoids = CRITERIA.get(problem.criterion, Criterion).avoids
            centre, said = centre_runs(problem, region, earlier, None if per else spacing, avoids)
            notices += said
    if region is not None and (earlier or len(centre)):
        given = GivenRuns.of(np.vstack([natural, region.axes.natural(centre)]), region, failed)
        model_needed = regressors if problem.criterion in MODEL_CRITERIA else None
        what = "that are done or at the centre" if len(centre) else "that are done"
        check_earlier(given, what, runs, model_needed, budgets, faults, problem.kind == "exact")

    layout, blocks = None, faults.optional("blocks", problem.blocks, parts.Blocks)
    if blocks is not None and region is not None and earlier is not None and not len(faults):
        with faults.catching():
            layout = read_blocks(blocks, runs, region.axes.names, done, len(natural))
            if privacy is not None and per is not None:
                largest = int(layout.layer(per).sizes.max())
                spacing = read_spacing(privacy, largest, names, region, faults)
            check_runs(problem, layout, faults)
            check_hard(layout, region, spacing, per, avoids, earlier.scaled, faults)
            if regressors is not None and problem.criterion in MODEL_CRITERIA:
                check_terms(problem, layout, regressors, prior is not None, earlier.scaled, faults)
                check_focus(layout, regressors, focus, faults)
            centre_rows(layout, centre, earlier.scaled)
            notices += layout.notices
            quotas = tuple(
                quota if stated.per is None else quota.in_each_block(layout, stated.per)
                for quota, stated in zip(quotas, stated_quotas, strict=True)
            )

    faults.raise_if_any()
    assert region is not None and earlier is not None
    if region.table is not None:
        notices = [*dict.fromkeys(region.table.notices), *notices]
    within_blocks = None
    if layout is not None and spacing is not None and per is not None:
        within_blocks, spacing = BlockSpacing(spacing, per), None
    notices += warnings_about(earlier, spacing)
    notices += [notice for quota in quotas for notice in quota.notices]
    notices += crowded_out(problem.at_most, region.axes)
    notices += flattening(region, spacing, earlier.scaled, runs)
    settings = problem.p, problem.ard, problem.objective, prior, focus, layout, earlier
    metric = unit_metric(region.axes)
    is_a_map = outline and (outline.file or outline.degrees or outline.crs)
    if problem.units == "natural" or (problem.units is None and is_a_map):
        metric = metric._replace(stretch=np.where(metric.is_category, 1, region.axes.span))
    if (shape := region.shape) and shape.field and shape.field.is_cut_by_ranges:
        notices.append("A part of the outline lies beyond the factors' ranges, and is left out.")
    if ground is not None:
        notices += ground.notices
    scope = Scope(region, metric, regressors, runs, len(earlier) + len(centre), *settings)
    criterion = criterion_named(problem.criterion, scope)
    return NumericProblem(
        Statement(**{field.name: getattr(problem, field.name) for field in fields(Statement)}),
        runs,
        criterion,
        region,
        regressors,
        budgets,
        quotas,
        cap,
        spacing,
        earlier,
        centre,
        centre,
        problem.min_repeats or 0,
        ground,
        layout,
        within_blocks,
        (*problem.notices, *notices),
    )


def _fixed_blocks(
    problem: Statement, done: Table | None, earlier: GivenRuns, factors: Vocabulary
) -> Floats:
    """The blocks of the earlier runs that gave results, if they are fixed and take no new run."""
    blocks, labels = problem.blocks, np.zeros(len(earlier))
    if done is None or getattr(blocks, "effects", "") != "fixed" or getattr(blocks, "fill", False):
        return np.empty((len(earlier.informative), 0))
    if len(earlier):
        labels = blocks_of_table(done, "design.existing", factors)[0].get(COLUMN, labels)
    labels = np.delete(labels, list(earlier.failed))
    return np.asarray(labels[:, None] == np.unique(labels), float)


def _read_cap(stated: float | str | None, region: Region | None, faults: Faults) -> Cap | None:
    if stated is None or region is None:
        return None
    if not isinstance(stated, str) and not region.axes.is_discrete.all():
        message = "a continuous factor has endless points, so a cap on each limits nothing"
        faults.add("design.max_per_point", message, "Give every factor levels, or use a quota.")
        return None
    with faults.catching():
        return Cap(stated, region)
    return None


def check_solver(solver: parts.Solver, faults: Faults) -> None:
    faults.text("solver.method", solver.method)
    faults.whole("solver.seed", solver.seed, 0, 2**63 - 1)
    faults.whole("solver.deletion_period", solver.deletion_period, 0, 10**6)
    if solver.grid is not None:
        faults.whole("solver.grid", solver.grid, 2, 10_000)
    if solver.time_limit is not None:
        faults.positive("solver.time_limit", solver.time_limit)
    target = solver.efficiency
    if target is not None and faults.positive("solver.efficiency", target):
        faults.expect(target < 1, "solver.efficiency", target, "a number below 1, such as 0.9999")


def _each(
    place: str, items: Any, kind: type[Kind], faults: Faults, at_least: int = 0
) -> list[Kind]:
    wanted = f"{'one or more ' * at_least}{place}"
    if not faults.items(place, items, wanted, at_least):
        return []
    if len(items) > MAX_ITEMS:
        faults.add(place, f"there are {len(items):,}, which is too many", "Use fewer.")
        return []
    passed = [
        faults.expect(isinstance(item, kind), f"{place}[{k}]", item, f"a {kind.__name__}")
        for k, item in enumerate(items, 1)
    ]
    return list(items) if all(passed) else []


def _names_used(problem: Statement) -> list[str]:
    """The names in the expressions that may use a candidate table's other columns."""
    groups = [
        x for x in (problem.costs, problem.quotas, (problem.privacy,)) if isinstance(x, tuple)
    ]
    texts = [getattr(part, key, None) for x in groups for part in x for key in ("per_run", "by")]
    return sorted({name for text in texts if isinstance(text, str) for name in names_in(text)})


def _read_table(place: str, given: object, faults: Faults) -> Table | None:
    if given is not None:
        with faults.catching():
            return Table.of(place, given)
    return None
