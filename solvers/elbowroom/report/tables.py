"""Diagnostics as rows of text, for the terminal, the window and the report. Row 0 is the header."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from elbowroom.bounds.ceilings import OPTIMAL
from elbowroom.criteria.registry import CRITERIA, MODEL_CRITERIA
from elbowroom.design import Design
from elbowroom.figures.scale import caption_of, number_text
from elbowroom.figures.terms import term_words
from elbowroom.problem.model.terms import mixture_components
from elbowroom.problem.tables.located import DEGREE_COLUMNS
from elbowroom.problem.tables.table import Cell
from elbowroom.report import aliasing, blocks
from elbowroom.results import Evaluation, Result
from elbowroom.validated.problem import Problem, numerics

if TYPE_CHECKING:  # The words for a plain solve need not wait for these.
    from elbowroom.analysis.diagnostics import Diagnostics, Estimates, Freedom

Rows = list[list[str]]

_LARGE_VIF = 100


def shown(value: float | None, form: str = ".5g") -> str:
    return "–" if value is None or math.isnan(value) else format(value, form)


def cell_text(column: str, cell: Cell) -> str:
    """A run sheet's cell for people to read, with fewer digits than the exported sheet has."""
    if isinstance(cell, str):
        return cell
    if column == "weight":
        return format(cell, ".6f" if cell >= 1e-6 else ".1e")
    return format(cell, ".6f") if column in DEGREE_COLUMNS else number_text(cell)


def sheet_captions(problem: Problem, columns: Iterable[str], separator: str = " ") -> list[str]:
    """The names of a run sheet's columns, with the factors' units."""
    captions = {
        factor.name: caption_of(factor, separator) for factor in numerics(problem).axes.factors
    }
    return [captions.get(name, name) for name in columns]


def outline(problem: Problem) -> str:
    """What the outline of a problem that has one asks for."""
    stated, ground = problem.outline, numerics(problem).ground
    assert stated is not None and ground is not None
    parts = getattr(ground.whole, "geoms", [ground.whole])
    counts = {"part": len(parts) * (len(parts) > 1), "hole": sum(len(x.interiors) for x in parts)}
    pieces = [f"{count:,} {word}{'s' * (count > 1)}" for word, count in counts.items() if count]
    text = f"{' and '.join(ground.factors)} lie within an outline"
    text += f" with {' and '.join(pieces)}" * bool(pieces)
    if stated.margin:
        text += (
            f", {number_text(stated.margin)}{f' {ground.unit}'.rstrip()} or more from every edge"
        )
    if ground.frame.plane:
        ((east, north),) = ground.frame.to_degrees(np.zeros((1, 2))).round(7).tolist()
        unit = "metres" if ground.unit == "m" else ground.unit
        text += f". They are {unit} from longitude {east}, latitude {north}"
    elif ground.frame.system:
        text += f". They are coordinates of {ground.frame.system.name}, in {ground.unit}"
    return f"The factors {text}."


def factors(problem: Problem) -> Rows:
    rows = [["Factor", "Settings"]]
    for factor in numerics(problem).axes.factors:
        if factor.categories is not None:
            settings = ", ".join(factor.categories)
        elif factor.values is not None:
            settings = "; ".join(map(number_text, factor.values))
        else:
            settings = f"{number_text(factor.low or 0)} to {number_text(factor.high or 0)}"
            if factor.levels:
                settings += f", in {factor.levels:,} levels"
            if factor.step:
                settings += f", in steps of {number_text(factor.step)}"
            if factor.scale == "log":
                settings += ", on a log scale"
        if factor.hold is not None:
            setting = factor.hold if isinstance(factor.hold, str) else number_text(factor.hold)
            settings += f"; held at {setting}"
        rows.append([caption_of(factor), settings])
    return rows


def percent(bound: float) -> str:
    """Rounded down, with as many digits as tell it from 100%."""
    digits = min(max(math.ceil(-math.log10(max(1 - bound, 1e-12))) - 2, 1), 6)
    return f"{math.floor(min(bound, 1 - 1e-12) * 10 ** (digits + 2)) / 10**digits}%"


def efficiency_words(bound: float, is_proved: bool, is_exact: bool = False) -> str:
    if is_proved and is_exact and bound >= OPTIMAL:
        return "proved optimal"
    if is_proved:
        return f"at least {percent(bound)} efficient"
    return f"probably {percent(bound)} efficient or better"


def rule_cost(found: Evaluation) -> list[str]:
    """What the privacy rule costs, if that is known."""
    if found.bound_without_rule is None:
        return []
    kept = math.floor(1000 * found.bound_without_rule) / 10
    return [
        f"The rule costs at most {100 - kept:.1f}%: this design has at least {kept:.1f}% of the "
        "value of the best one with no rule."
    ]


def summary(problem: Problem, design: Design, found: Result | Evaluation) -> str:
    """One sentence: the design's size, how efficient it is, and what it spends."""
    if design.weights is None:
        clauses = [f"{len(design):,} run{'s' if len(design) > 1 else ''}"]
        if problem.existing is None:
            clauses[0] += blocks.in_blocks(problem, len(design))
    else:
        clauses = [f"Weights on {len(design):,} points"]
    if found.efficiency_bound is not None:
        clauses.append(
            efficiency_words(found.efficiency_bound, found.bound_is_proved, design.weights is None)
        )
    for cost in problem.costs:
        spent, budget = _amount(found.spent[cost.name]), _amount(cost.budget)
        clauses.append(f"{spent} of {budget} spent ({cost.name})")
    return "; ".join(clauses) + "."


def _bound_cell(found: Evaluation) -> str:
    if found.efficiency_bound is None:
        return "–"
    return (
        f"{'at least' if found.bound_is_proved else 'probably'} {percent(found.efficiency_bound)}"
    )


def _amount(spent: float | None) -> str:
    return "–" if spent is None else number_text(spent, 7)


def comparison(designs: Mapping[str, Diagnostics], criteria: Iterable[str] = CRITERIA) -> Rows:
    """A column for each design, with a row for each of these `criteria` among others."""
    found = list(designs.values())
    fits = [x.estimates for x in found]
    rows = [["", *designs], ["Runs", *(shown(x.runs, ".6g") for x in found)]]
    rows.append(["Broken rules", *(str(len(x.evaluation.violations)) for x in found)])
    rows.append(["Efficiency", *(_bound_cell(x.evaluation) for x in found)])
    spending = [x.evaluation.spent for x in found]
    for name in dict.fromkeys(name for spent in spending for name in spent):
        rows.append([f"Spent: {name}", *(_amount(spent.get(name)) for spent in spending)])
    for name in criteria:
        better = "larger" if CRITERIA[name].maximise else "smaller"
        caption = f"{name}{' for each run' * (name in MODEL_CRITERIA)} ({better} is better)"
        rows.append([caption, *(shown(x.criteria.get(name)) for x in found)])
    for caption, place in (
        ("Median prediction variance", 50),
        ("Largest prediction variance found", 100),
    ):
        rows.append(
            [caption, *(shown(fit.space_variances[place] if fit else None) for fit in fits)]
        )
    rows.append(
        [
            "Least power of a term",
            *(shown(_least_power(fit) if fit else None, ".1%") for fit in fits),
        ]
    )
    largest = (aliasing.largest(fit) if fit else None for fit in fits)
    rows.append(["Largest alias with a term left out", *(shown(x, ".2f") for x in largest)])
    for caption, part in (("error", "error"), ("lack of fit", "lack_of_fit")):
        counts = (getattr(fit.freedom, part) if fit and fit.freedom else None for fit in fits)
        rows.append([f"Degrees of freedom for {caption}", *map(shown, counts)])
    return [row for row in rows if set(row[1:]) != {"–"}]


def _least_power(estimates: Estimates) -> float:
    """Without a constant that makes no change, or that fixed blocks have absorbed."""
    is_idle = np.isnan(estimates.power) & np.isnan(estimates.change_errors)
    return float(estimates.power[~is_idle].min(initial=1))


def terms(estimates: Estimates, form: str = ".5g") -> Rows:
    """`form` is that of the standard errors."""
    pseudo = estimates.pseudo_errors
    errors = estimates.standard_errors if pseudo is None else pseudo
    columns = estimates.terms, errors, estimates.inflation, estimates.power
    rows = [["Term", "Standard error", "VIF", "Power"]] + [
        [
            term_words(name),
            shown(error, form),
            shown(inflation, ",.0f" if inflation > _LARGE_VIF else ".3f"),
            shown(power, ".1%"),
        ]
        for name, error, inflation, power in zip(*columns, strict=True)
    ]
    if estimates.between_blocks is not None:
        for row, cell in zip(rows, ["Tested against", *blocks.error_cells(estimates)], strict=True):
            row.append(cell)
    if aliasing.largest(estimates):
        for row, cell in zip(rows, ["Most aliased with", *aliasing.cells(estimates)], strict=True):
            row.append(cell)
    return rows


def freedom_words(estimates: Estimates) -> str:
    """Nothing for weights."""
    if estimates.freedom is None:
        return ""
    own = _error_words(estimates.freedom, in_blocks=estimates.between_blocks is not None)
    return " ".join([*blocks.tests_words(estimates), own])


def _error_words(freedom: Freedom, in_blocks: bool) -> str:
    where = " within blocks" * in_blocks
    if freedom.error == 0:
        there = " against it" * in_blocks
        return f"No degrees of freedom are left for error{where}, so no term can be tested{there}."
    words = (
        f"Degrees of freedom for error{where}: {freedom.error:,}, of which "
        f"{freedom.lack_of_fit:,} for lack of fit and {freedom.pure_error:,} for pure error."
    )
    if freedom.pure_error == 0:
        return f"{words} With no repeated run{where}, lack of fit cannot be tested."
    return words


def cautions(problem: Problem, found: Diagnostics) -> list[str]:
    """Where the terms' table does not mean what it does for coded factors and a normal response."""
    model, lines = problem.model, []
    if model is None:
        return []
    is_mixture = mixture_components(numerics(problem).region) and not (model.terms and model.coding)
    if found.estimates is not None and found.estimates.pseudo_errors is not None:
        lines.append(
            "Errors and VIFs are in pseudo-components: each ingredient's share of what the lower "
            "limits leave free."
        )
        if (found.estimates.inflation > _LARGE_VIF).any():
            lines.append("Narrow ranges in a blend inflate VIFs even in a good plan: go by power.")
    has_own_units = is_mixture or model.parameters is not None or model.coding == "natural"
    if has_own_units and found.change is None:
        lines.append(
            "The coefficients are in units of their own, so one effect does not suit them all: "
            "read each term's power at an effect of its own size."
        )
    if model.response != "normal":
        lines.append(f"A {model.response} response brings its own noise.")
    if problem.blocks is not None:
        lines.append("A VIF also counts what the blocks add to a term's variance.")
    layout = numerics(problem).blocks
    if layout and model.response == "normal" and not all(x.is_fixed for x in layout.layers):
        lines.append("Each term has Satterthwaite's degrees of freedom, for the stated variances.")
    return lines


def remarks(problem: Problem, found: Diagnostics) -> list[str]:
    """What the numbers assume, and what is wrong with the design."""
    lines = [f"Broken: {text}." for text in found.evaluation.violations]
    lines += [*rule_cost(found.evaluation), *found.design.notices]
    if found.estimates is not None:
        if found.estimates.freedom is not None:
            lines.append(freedom_words(found.estimates))
        size = f"a coefficient of {found.effect:g}"
        if found.change is not None:
            size = f"a change of {found.change:g} in the response, from a term's low to its high,"
        lines.append(
            f"Power is for {size} against noise of {found.noise:g}, at the level {found.alpha:g}."
        )
        lines += [*cautions(problem, found), *aliasing.words(found.estimates)]
    elif "D" in found.criteria:
        lines.append("This design cannot estimate the model.")
    return lines
