"""What each view of the diagnostics shows. These are made in a worker."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom import Design, Diagnostics, PowerCurve, Problem
from elbowroom.analysis.diagnostics import term_estimates
from elbowroom.figures.charts import USUAL_POWER, correlation_map, design_space_curves, power_chart
from elbowroom.figures.marks import Figure
from elbowroom.figures.scale import number_text
from elbowroom.report import tables, verdicts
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
        return {"terms": table, "correlations": absent, "prediction": absent}
    header, *rows = tables.terms(fit)
    rows = [
        [term, tables.shown(error, ".3g"), *rest]
        for (term, _, *rest), error in zip(rows[:_MOST_TERMS], fit.standard_errors, strict=False)
    ]
    meaning = "A VIF of 1 means that a term is estimated independently of the others."
    if len(fit.terms) > _MOST_TERMS:
        meaning += f" These are the first {_MOST_TERMS} terms. The report has all."
    meaning = " ".join([meaning, *tables.cautions(problem), *tables.rule_cost(found.evaluation)])
    median, largest = fit.space_variances[[50, 100]]
    return {
        "terms": Reading([header, *rows], meaning),
        "correlations": Reading(
            correlation_map(fit)._replace(title=""),
            "The fainter a square, the better its two terms can be told apart.",
        ),
        "prediction": Reading(
            design_space_curves({"": fit}),
            "The variance of a prediction, over that of one response, has the median "
            f"{median:.3g}. The largest found is {largest:.3g}. Lower and flatter is better.",
        ),
    }


def of_effects(problem: Problem, design: Design, **test: float) -> str:
    """The verdict's answer to "Will I see my effects?". `test` has the arguments of `diagnose`."""
    assert problem.model is not None
    if len(design) > _MOST_JUDGED_UNASKED:
        return "With so many points, that takes a while to work out. Diagnostics tells it."
    fit = term_estimates(problem, design, **test)
    if fit is None:
        return "No. These runs cannot estimate the model."
    effect = f"An effect of {number_text(test['effect'])}"
    if problem.model.response == "normal":
        effect += f", against noise of {number_text(test['noise'])},"
    return verdicts.on_effects(fit.terms, fit.power, effect)


def of_power(curve: PowerCurve, stated: int | None, **test: float) -> Reading:
    """`test` has the arguments of `PowerCurve.power`. The intercept is not among the terms."""
    tested = [k for k, term in enumerate(curve.terms) if term != "1"] or [0]
    power = curve.power(**test)[:, tested]
    has_test = np.isfinite(power).all(axis=1)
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
