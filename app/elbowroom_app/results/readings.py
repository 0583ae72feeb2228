"""What each view of the diagnostics shows. These are made in a worker."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom import Design, Diagnostics, Estimates, PowerCurve, Problem
from elbowroom.analysis.diagnostics import term_power
from elbowroom.figures.alias_map import alias_map
from elbowroom.figures.charts import USUAL_POWER, correlation_map, design_space_curves, power_chart
from elbowroom.figures.marks import Figure
from elbowroom.figures.scale import number_text
from elbowroom.report import aliasing, tables, verdicts
from elbowroom.report.tables import Rows

_MOST_TERMS = 500
_MOST_JUDGED_UNASKED = 20_000


class Reading(NamedTuple):
    """A table or a figure, with `words` under it. `enough` is a number of runs to offer."""

    shown: Rows | Figure | None
    words: str
    enough: int | None = None


def of_design(problem: Problem, found: Diagnostics) -> dict[str, Reading]:
    """By the name of the view."""
    fit = found.estimates
    if fit is None:
        values = [[name, tables.shown(value)] for name, value in found.criteria.items()]
        why = "This design cannot estimate the model." if "D" in found.criteria else ""
        absent = Reading(None, why or "This needs a model.")
        table = Reading([["Criterion", "Value"], *values], why)
        return {"terms": table, "correlations": absent, "aliases": absent, "prediction": absent}
    header, *rows = tables.terms(fit, ".3g")
    meaning = (
        "Power is the chance to see a term that makes the change to detect. A VIF of 1 means "
        "that a term is estimated independently of the others."
    )
    if len(fit.terms) > _MOST_TERMS:
        meaning += f" These are the first {_MOST_TERMS} terms. The report has all."
    meaning = " ".join(
        [meaning, *tables.cautions(problem, found), *tables.rule_cost(found.evaluation)]
    )
    aliased = aliasing.words(fit)
    median, largest = fit.space_variances[[50, 100]]
    return {
        "terms": Reading([header, *rows[:_MOST_TERMS]], meaning),
        "correlations": Reading(
            correlation_map(fit)._replace(title=""),
            " ".join(
                ["The fainter a square, the better its two terms can be told apart.", *aliased]
            ),
        ),
        "aliases": _of_aliases(fit),
        "prediction": Reading(
            design_space_curves({"": fit}),
            "The variance of a prediction, over that of one response, has the median "
            f"{median:.3g}. The largest found is {largest:.3g}. Lower and flatter is better.",
        ),
    }


def _of_aliases(fit: Estimates) -> Reading:
    figure = alias_map(fit)
    if not figure.panels:
        return Reading(None, figure.note)
    return Reading(figure._replace(title=""), " ".join([aliasing.MEANING, *aliasing.words(fit)]))


def of_effects(problem: Problem, design: Design, change: float, noise: float, alpha: float) -> str:
    """The verdict's answer to "Will I see my effects?"."""
    assert problem.model is not None
    if len(design) > _MOST_JUDGED_UNASKED:
        return "With so many points, that takes a while to work out. Diagnostics tells it."
    power = term_power(problem, design, change, noise, alpha)
    if power is None:
        return "No. These runs cannot estimate the model."
    responses = problem.responses
    is_normal = problem.model.response == "normal"
    unit = f" {responses[0].unit}".rstrip() if len(responses) == 1 and is_normal else ""
    effect = f"A change of {number_text(change)}{unit}"
    if is_normal:
        effect += f" in {responses[0].name}" if len(responses) == 1 else ""
        effect += f", against noise of {number_text(noise)}{unit},"
    return verdicts.on_effects(list(power), np.array(list(power.values())), effect)


def of_power(curve: PowerCurve, stated: int | None, **test: float) -> Reading:
    """`test` has the arguments of `PowerCurve.power`. A constant is not among the terms."""
    power = curve.power(**test)[:, curve.makes_change]
    has_test = np.isfinite(power).all(axis=1) & curve.makes_change.any()
    runs, power = np.array(curve.runs, int)[has_test].tolist(), power[has_test]
    if not runs:
        return Reading(None, "No design was found with runs to spare for a test.")
    weakest = power.min(axis=1)
    enough = next((n for n, x in zip(runs, weakest, strict=True) if x >= USUAL_POWER), None)
    if enough is None:
        words = f"Even with {runs[-1]:,} runs, the weakest term has a power of {weakest[-1]:.0%}."
    else:
        words = (
            f"Of these sizes, {enough:,} runs is the least that gives every term a power of "
            f"{USUAL_POWER:.0%}."
        )
    return Reading(power_chart(runs, power, stated), words, enough)
