"""Diagnostics as rows of text, for the terminal, the window and the report. Row 0 is the header."""

from __future__ import annotations

import math
from collections.abc import Mapping

from elbowroom.analysis.diagnostics import Diagnostics, Estimates
from elbowroom.criteria.registry import CRITERIA, MODEL_CRITERIA
from elbowroom.results import Evaluation

Rows = list[list[str]]


def shown(value: float | None, form: str = ".5g") -> str:
    return "–" if value is None or math.isnan(value) else format(value, form)


def percent(bound: float) -> str:
    """Rounded down, with as many digits as tell it from 100%."""
    digits = min(max(math.ceil(-math.log10(max(1 - bound, 1e-12))) - 1, 1), 6)
    return f"{math.floor(min(bound, 1 - 1e-12) * 10 ** (digits + 2)) / 10**digits:.{digits}f}%"


def efficiency_words(bound: float, is_proved: bool) -> str:
    if is_proved:
        return f"at least {percent(bound)} efficient"
    return f"probably {percent(bound)} efficient or better"


def _bound_cell(found: Evaluation) -> str:
    if found.efficiency_bound is None:
        return "–"
    return (
        f"{'at least' if found.bound_is_proved else 'probably'} {percent(found.efficiency_bound)}"
    )


def comparison(designs: Mapping[str, Diagnostics]) -> Rows:
    """A column for each design."""
    found = list(designs.values())
    fits = [x.estimates for x in found]
    rows = [["", *designs], ["Runs", *(shown(x.runs, ".6g") for x in found)]]
    rows.append(["Broken rules", *(str(len(x.evaluation.violations)) for x in found)])
    rows.append(["Efficiency", *(_bound_cell(x.evaluation) for x in found)])
    spending = [x.evaluation.spent for x in found]
    for name in dict.fromkeys(name for spent in spending for name in spent):
        rows.append([f"Spent: {name}", *(shown(spent.get(name), ".7g") for spent in spending)])
    for name in CRITERIA:
        better = "larger" if CRITERIA[name].maximise else "smaller"
        caption = f"{name}{' for each run' * (name in MODEL_CRITERIA)} ({better} is better)"
        rows.append([caption, *(shown(x.criteria.get(name)) for x in found)])
    for caption, place in (
        ("Median prediction variance", 50),
        ("Largest prediction variance", 100),
    ):
        rows.append(
            [caption, *(shown(fit.space_variances[place] if fit else None) for fit in fits)]
        )
    rows.append(
        ["Least power of a term", *(shown(fit.power.min() if fit else None, ".1%") for fit in fits)]
    )
    return [row for row in rows if set(row[1:]) != {"–"}]


def terms(estimates: Estimates) -> Rows:
    columns = estimates.terms, estimates.standard_errors, estimates.inflation, estimates.power
    return [["Term", "Standard error", "VIF", "Power"]] + [
        [name, shown(error), shown(inflation, ".3f"), shown(power, ".1%")]
        for name, error, inflation, power in zip(*columns, strict=True)
    ]


def correlations(estimates: Estimates) -> Rows:
    varying = [k for k, row in enumerate(estimates.correlations) if not math.isnan(row[k])]
    return [["", *(estimates.terms[k] for k in varying)]] + [
        [estimates.terms[a], *(f"{estimates.correlations[a, b]:z.2f}" for b in varying)]
        for a in varying
    ]


def remarks(found: Diagnostics) -> list[str]:
    """What the numbers assume, and what is wrong with the design."""
    lines = [f"Broken: {text}." for text in found.evaluation.violations]
    lines += found.design.notices
    if found.estimates is not None:
        lines.append(
            f"Power is for a coefficient of {found.effect:g} against noise of {found.noise:g}, "
            f"at the level {found.alpha:g}."
        )
    elif "D" in found.criteria:
        lines.append("This design cannot estimate the model.")
    return lines
