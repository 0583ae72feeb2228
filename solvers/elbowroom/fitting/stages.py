"""The next stage of a campaign: a problem whose earlier runs are those that were fitted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from elbowroom.errors import ProblemError
from elbowroom.fitting.aims import AIMS, Changes, changes_for
from elbowroom.fitting.analysis import Analysis
from elbowroom.fitting.observations import STATUS_COLUMNS
from elbowroom.problem.blocks.columns import block_headings
from elbowroom.problem.blocks.structure import COLUMN
from elbowroom.problem.faults import Faults
from elbowroom.problem.model.focus import spelling
from elbowroom.problem.model.terms import mixture_components
from elbowroom.problem.parts import Blocks, Model
from elbowroom.problem.region.listed import other_positions
from elbowroom.problem.tables.table import Cell, as_text, matches
from elbowroom.validated.aims import MAX_EXACT_RUNS
from elbowroom.validated.problem import Problem, numerics

LEFT_OUT = "left out: "
"""Stands before the result of an earlier run that is not to be fitted."""

_CONFIRMATIONS, _SPARE_RUNS = 3, 4
_SIZES_TRIED = 6


def next_stage(
    analysis: Analysis,
    aim: str = "more",
    runs: int | None = None,
    *,
    model: Model | None = None,
    hold: Mapping[str, float | str] | None = None,
    ranges: Mapping[str, Sequence[float]] | None = None,
    budgets: Mapping[str, float] | None = None,
    new_block: bool = True,
) -> Problem:
    """The problem of `runs` more runs, with those so far as `existing` and every rule kept.

    The `aim` is "more" runs for the same model, to "confirm" the best settings, a "larger" model,
    to "untangle" aliased effects, to "narrow" in on the active factors, or to take the fit of a
    nonlinear model as the "prior". Otherwise such a fit is the new guess.

    `model`, the settings to `hold` and the factors' `ranges` replace those that the aim would
    choose. `budgets` gives costs new totals, which include what is spent. The runs come in new
    blocks, no larger than before. A problem with no blocks gains them, unless `new_block` is false.
    The new problem's notices say what was changed. Raises ProblemError.

    >>> x, most = er.Factor("x", 0, 9), er.Response("yield", goal="maximise")
    >>> line = er.Problem([x], runs=4, model=er.Model("linear"), responses=[most])
    >>> found = er.fit(line, {"x": [0, 0, 9, 9], "yield": [20, 22, 31, 29]})
    >>> er.next_stage(found, "larger", 3).terms
    ('1', 'x', 'x^2')
    """
    problem, faults = analysis.problem, Faults()
    faults.choice("aim", aim, AIMS)
    if runs is not None:
        faults.whole("runs", runs, 1, MAX_EXACT_RUNS)
    for name in budgets or {}:
        faults.choice("budgets", name, [cost.name for cost in problem.costs])
    faults.optional("model", model, Model)
    faults.raise_if_any()
    changes = changes_for(analysis, aim, model, hold, ranges)
    adds_blocks = new_block and problem.blocks is None
    existing = _existing(analysis, adds_blocks, changes.notices)
    stated = _statement(problem, changes, aim)
    stated["existing"] = existing
    stated["costs"] = [
        replace(cost, budget=(budgets or {}).get(cost.name, cost.budget)) for cost in problem.costs
    ]
    done = len(next(iter(existing.values())))
    if problem.blocks is not None:
        size = _largest_block(problem)
        stated["blocks"] = replace(
            problem.blocks, sizes=None, count=None, max_size=size, fill=False
        )
    elif adds_blocks:
        stated["blocks"] = Blocks(count=1, effects=_effects_of_stages(problem, changes.model))
        changes.notices.append(
            f"The new runs are a block of their own, with a {stated['blocks'].effects} effect, in "
            "case anything has drifted since the earlier ones."
        )
    stated["notices"] = changes.notices
    if runs is not None:
        return replace(problem, **stated, runs=done + runs)
    errors = []
    for count in _usual_runs(problem, stated, done, aim):
        try:
            return replace(problem, **stated, runs=done + count)
        except ProblemError as error:
            errors.append(error)
    raise errors[0]


def _statement(problem: Problem, changes: Changes, aim: str) -> dict[str, Any]:
    """The fields of the problem that follow from its new factors and model."""
    stated: dict[str, Any] = {"factors": changes.factors, "model": changes.model}
    if problem.kind == "approximate":
        stated |= {"kind": "exact", "limits": "at-most"}
        stated["solver"] = replace(problem.solver, method="auto")
        changes.notices.append("The next stage has whole runs, where the problem had weights.")
    if aim == "confirm":  # Its runs are at one point, so the centre and the repeats are behind it.
        stated |= {"centre_runs": None, "min_repeats": None}
    has_terms = changes.model is not None and changes.model.parameters is None
    if has_terms and changes.model != problem.model:
        stated["responses"] = [replace(x, terms=None) for x in problem.responses]
        if any(response.terms is not None for response in problem.responses):
            changes.notices.append("Every response takes the new model, in place of its own terms.")
        listed = {spelling(str(x)) for x in getattr(changes.model, "terms", None) or ()}
        if problem.focus and listed and not listed >= set(map(spelling, problem.focus)):
            stated["focus"] = None
            changes.notices.append("The focus was removed, because the new model lacks its terms.")
    return stated


def _largest_block(problem: Problem) -> int:
    layout = numerics(problem).blocks
    assert problem.blocks is not None and layout is not None
    first = layout.layers[0]
    return problem.blocks.max_size or int(first.sizes[layout.new_blocks(first)].max())


def _effects_of_stages(problem: Problem, model: Model | None) -> str:
    """Two blocks say little of a variance, so they are fixed if a constant can take their place."""
    if model is None or model.kind is not None:
        return "random" if mixture_components(numerics(problem).region) else "fixed"
    return "fixed" if "1" in map(str, model.terms or ()) else "random"


def _usual_runs(problem: Problem, stated: Mapping[str, Any], done: int, aim: str) -> list[int]:
    """Numbers of new runs to try in turn: those that the model lacks, and a few to check it."""
    count = _CONFIRMATIONS if problem.privacy is None else 1  # A privacy rule forbids repeats.
    if aim != "confirm":
        unlimited: dict[str, Any] = {"blocks": None, "costs": (), "quotas": (), "privacy": None}
        unlimited |= {"centre_runs": None, "min_repeats": None, "runs": MAX_EXACT_RUNS}
        numeric = numerics(replace(problem, **{**stated, **unlimited}))
        count = _SPARE_RUNS
        if (model := numeric.model) is not None:
            earlier = numeric.earlier.informative
            known = 0 if aim == "narrow" else np.linalg.matrix_rank(model(earlier), tol=1e-8)
            count += len(model) - int(known)
    step, blocks = max(count // 4, 1), problem.blocks
    if blocks is not None and (blocks.layers or (blocks.hard and aim != "confirm")):
        step = _largest_block(problem)
        count = -(-count // step) * step
    return [count + k * step for k in range(_SIZES_TRIED)]


def _existing(analysis: Analysis, adds_blocks: bool, notices: list[str]) -> dict[str, list[Cell]]:
    """The runs that are done, by their names. One that was left out keeps its result as text."""
    runs, axes = analysis.observations, numerics(analysis.problem).axes
    table, rows = (
        runs.table,
        np.argsort(runs.order if runs.run_numbers is None else runs.run_numbers),
    )
    rows = rows[~runs.is_pending[rows]]
    if runs.is_pending.any():
        pending = runs.called(np.flatnonzero(runs.is_pending))
        notices.append(f"Not yet done, and so not among the earlier runs: {pending}.")
    if runs.has_failed.any():
        notice = f"Counted as done and failed: {runs.called(np.flatnonzero(runs.has_failed))}."
        if not any(matches(name, table.header) for name in STATUS_COLUMNS):
            notice += ' A run that is still to be made needs the word "new" in a column "status".'
        notices.append(notice)
    numbers = {COLUMN: np.ones(len(runs))} if adds_blocks else runs.numbers
    columns: dict[str, list[Cell]] = {name: x[rows].tolist() for name, x in numbers.items()}
    for factor, settings in zip(axes.factors, runs.natural[rows].T.tolist(), strict=True):
        labels = factor.categories
        columns[factor.name] = settings if labels is None else [labels[round(x)] for x in settings]
    results: dict[str, list[Cell]] = {}
    for name, values in runs.values.items():
        cells = table.cells(runs.place, name) if matches(name, table.header) else [""] * len(runs)
        results[name] = [_result(cells[k], values[k], runs.is_left_out[k]) for k in rows]
    replaced = [*runs.numbers, *results, "run", *STATUS_COLUMNS]
    taken = {k for name in replaced for k in matches(name, table.header)}
    of_blocks = block_headings(table.header) if numbers else []
    for k in sorted(set(other_positions(table, axes.factors)) - taken):
        name = f"earlier {table.header[k]}" if table.header[k] in of_blocks else table.header[k]
        columns.setdefault(name, [table.value(table.columns[k][row]) for row in rows])
    return columns | results


def _result(cell: Cell, value: float, is_left_out: bool) -> Cell:
    if np.isnan(value):
        text = as_text(cell)  # With another decimal mark, it must not turn into a number.
        return f"unread: {text}" if text[:1].isdigit() or text[1:2].isdigit() else text
    return f"{LEFT_OUT}{value:.15g}" if is_left_out else float(value)
