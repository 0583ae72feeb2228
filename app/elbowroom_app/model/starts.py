"""The problems that the start page begins with."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from elbowroom import Blocks, Factor, Layer, ProblemError, Table
from elbowroom.editing import facts
from elbowroom.editing.table_blocks import blocks_in
from elbowroom.errors import refusal
from elbowroom.files.printed_design import design_from_table
from elbowroom.files.problem_file import plain_part
from elbowroom.problem.faults import Faults
from elbowroom.problem.region.listed import completed
from elbowroom.problem.tables.headings import name_and_unit
from elbowroom.problem.tables.table import matches, plain, same_text
from elbowroom_app.model.document import OUTLINE, Changes, Document, Key
from elbowroom_app.model.project import Classic, Project
from elbowroom_app.model.renaming import with_factors
from elbowroom_app.model.steps import NewFactor, as_new, with_steps

_NOT_FACTORS = (
    *("", "run", "run order", "order", "id", "status", "weight", "cost", "price", "notes"),
    *("response", "result", "y", "yield"),
    *("std", "stdorder", "runorder", "pttype", "centerpt"),  # Of Design-Expert and Minitab.
)


class Start(NamedTuple):
    """`hint` says what to do first. A start without `tables` asks for a table of runs."""

    title: str
    about: str
    hint: str
    tables: dict[str, Any] | None


def _tables(title: str, factors: int, **sections: Any) -> dict[str, Any]:
    named = [NewFactor(name=f"x{k + 1}", low=0, high=10) for k in range(factors)]
    return {"format": 1, "title": title, "factors": named, **sections}


_ANY_SIZE = 1000  # A classical design has its own size, so this need only suit every model.
_QUADRATIC = {"kind": "quadratic"}
STARTS = {
    "model": Start(
        "Fit a model",
        "See how the response depends on each factor, and where it is best.",
        "Name your factors and give their ranges, or paste them. Choose how many runs. Then press "
        "Run.",
        _tables("Fitting a model", 2, model=_QUADRATIC, design={"runs": 12}),
    ),
    "screen": Start(
        "Find which factors matter",
        "Many factors and few runs. Sort out the ones that have an effect.",
        "List your factors with a low and a high setting each, or paste them. Then press Run.",
        _tables("Finding which factors matter", 6, model={"kind": "linear"}, design={"runs": 12}),
    ),
    "mixture": Start(
        "Blend a mixture",
        "Ingredients that add up to a whole, each within its limits.",
        "Name the ingredients, and give the least and the most of each. Add any process settings, "
        "such as a temperature, and any prices. Then press Run.",
        _tables("A mixture", 0, model=_QUADRATIC, design={"runs": 12})
        | {
            "factors": [NewFactor(name=f"x{k}", low=0, high=100, unit="%") for k in (1, 2, 3)],
            "region": {"constraints": ["x1 + x2 + x3 = 100"]},
        },
    ),
    "budget": Start(
        "Fit a model within a budget",
        "Some runs cost more than others. Learn the most for the money.",
        "Name your factors and give their ranges. Say what one run costs and what you can spend. "
        "Then press Run.",
        _tables(
            "A model within a budget",
            2,
            model=_QUADRATIC,
            design={"runs": 20},
            costs=[{"name": "cost", "per_run": 50, "budget": 800}],
        ),
    ),
    "apart": Start(
        "Fit a model with runs kept apart",
        "Plots, boreholes or sampling times that may not be too close.",
        "Name your factors and give their ranges. Set the gap between runs. Then press Run.",
        _tables(
            "A model with runs kept apart",
            2,
            model=_QUADRATIC,
            design={"runs": 15},
            privacy={"rule": "min-distance", "delta": 0.15},
        ),
    ),
    "split": Start(
        "Work in days or batches",
        "Some factors are hard to change (a split plot), or days differ.",
        "Name your factors and give their ranges. Say how many runs fit in a day, and tick only "
        "what is hard to change. With no such factor, each day can have a centre run. Then press "
        "Run.",
        _tables(
            "A split plot",
            3,
            model=_QUADRATIC,
            design={"runs": 24},
            blocks={"max_size": 4, "hard": ["x1"]},
        ),
    ),
    "fill": Start(
        "Fill a space",
        "No model yet, or a simulation. Spread the runs evenly.",
        "Name your factors, give their ranges and choose how many runs. Then press Run.",
        _tables(
            "Filling a space",
            3,
            design={"runs": 21, "criterion": "maxpro"},  # The levels are then round numbers.
            privacy={"rule": "latin-hypercube"},
        ),
    ),
    "add": Start(
        "Add to or check a design",
        "Bring a table of runs. Find the best to add, or see how good it is.",
        "Check the factors' ranges, the model and the number of runs. Then press Run.",
        None,
    ),
    "classical": Start(
        "A classical design",
        "Factorial, screening, orthogonal array or response surface.",
        "Choose the kind of design, name your factors and give their ranges. Then press Run.",
        _tables("A classical design", 3, model={"kind": "linear"}, design={"runs": _ANY_SIZE}),
    ),
}


def project_for(name: str) -> Project:
    classic = Classic() if name == "classical" else None
    return with_steps(Project(Document(STARTS[name].tables or {}), classic=classic))


def with_classic(project: Project, classic: Classic | None) -> Project:
    """Going over to a search, a problem that had no size takes that of the design on display."""
    document = project.document
    design = document.get(("design",), {})
    was_searched = "criterion" in design or any(entry.result for entry in project.entries)
    if classic is None and design.get("runs") == _ANY_SIZE and not was_searched:
        runs = len(project.entry.design) if project.entry else 12
        document = document.changed({("design", "runs"): runs})
    return replace(project, document=document, classic=classic)


def with_table(document: Document, key: Key, table: Table) -> Changes:
    """Candidates that have a column for none of the factors bring factors of their own.

    On a map they do not, since they may give their places in longitude and latitude.
    """
    if document.get(OUTLINE) is not None:
        return {key: table}
    names = [str(factor.get("name")) for factor in document.get(("factors",), ())]
    if key[-1] != "candidates" or not len(table) or any(matches(x, table.header) for x in names):
        return {key: table}
    factors = [factor for factor in factors_in(table)[0] if looks_like_a_factor(table, factor)]
    return {key: table, **(with_factors(document, factors) if factors else {})}


def factors_in(table: Table) -> tuple[list[dict[str, Any]], list[str]]:
    """The factor that each column would be, and why the others cannot. Raises ProblemError."""
    if not len(table):
        raise refusal("", "The table has no runs", "Give a header, and then one row for each run.")
    factors, reasons = list[dict[str, Any]](), []
    for name in filter(None, dict.fromkeys(table.header)):
        faults = Faults()
        factor = completed([Factor(name)], table, faults)[0]
        try:
            faults.raise_if_any()
        except ProblemError as error:
            fault = error.faults[0]
            cell = "".join(f" ({where})" for where in fault.place.split(", ")[1:2])
            reason = f"The column {name} was left out: {fault.message}{cell}."
            reasons += [reason] * (not _is_no_factor(name))
            continue
        ends = [int(x) if x == int(x) else x for x in (factor.low or 0.0, factor.high or 0.0)]
        listed: Any = {"categories": list(factor.categories)} if factor.categories else None
        factors.append(
            _named(name, table.header, is_number=not listed)
            | (listed or {"low": ends[0], "high": ends[1]})
        )
    return factors, reasons


def _named(heading: str, header: Sequence[str], is_number: bool) -> dict[str, Any]:
    """The name and the unit in "temp [K]", unless another column would then answer to it too."""
    name, unit = name_and_unit(heading)
    if not is_number or len(matches(name, header)) != 1 or name in set(header) - {heading}:
        return {"name": heading}
    return {"name": name, "unit": unit} if unit else {"name": name}


def looks_like_a_factor(table: Table, factor: dict[str, Any]) -> bool:
    is_label = len(factor.get("categories", ())) == len(table) > 4
    is_coordinate = bool(matches("y", [factor["name"]]) and matches("x", table.header))
    return is_coordinate or not (_is_no_factor(factor["name"]) or is_label)


def _is_no_factor(name: str) -> bool:
    """By its name, less any unit in brackets."""
    return re.split(r"[(\[/,%]", plain(name))[0].strip() in _NOT_FACTORS


def blocks_of(table: Table, factors: Sequence[dict[str, Any]]) -> Blocks | None:
    """Those that the columns give which are no factors. Raises ProblemError."""
    names = [factor["name"] for factor in factors]
    if same_text("block", names):  # A problem in blocks cannot have a factor of this name.
        return None
    taken = [table.header[k] for name in names for k in matches(name, table.header)]
    others = [x for x in table.header if x not in taken and not _is_no_factor(x)]
    return blocks_in(table, names, others)


def _how_it_was_taken(layer: Layer) -> str:
    how = f"{layer.nested} new groups within each block"
    if layer.crossed:
        how = f"the same {layer.crossed} groups in every block"
    return f"The column {layer.name} was taken for {how}. Days or batches can change that."


def from_runs(table: Table, factors: Sequence[dict[str, Any]], more: int) -> Document:
    """The problem of adding `more` runs, or of judging these, with the richest model that fits."""
    tables = _tables("Adding to a design" if more else "Checking a design", 0)
    notices = []
    if blocks := blocks_of(table, factors):
        notices = list(map(_how_it_was_taken, blocks.layers))
        if more:  # The new blocks are no larger, and meet the same ones of a crossed layer.
            is_crossed = any(layer.crossed for layer in blocks.layers)
            blocks = replace(blocks, sizes=None, max_size=max(blocks.sizes or ()), fill=is_crossed)
        tables["blocks"] = plain_part(blocks)
    design: dict[str, Any] = {"runs": len(table) + more} | ({"existing": table} if more else {})
    tables |= {"factors": list(map(as_new, factors)) if more else list(factors), "design": design}
    for kind in ("quadratic", "interactions", "linear"):
        stepped = with_steps(Project(Document(tables | {"model": {"kind": kind}})))
        document = replace(stepped.document, notices=tuple(notices))
        if document.problem is not None and (more or _estimates(document, table)):
            break
    return document


def _estimates(document: Document, table: Table) -> bool:
    problem = document.problem
    assert problem is not None
    design = design_from_table(problem, table, "the table")
    return facts.value_of(problem, design) > 0
