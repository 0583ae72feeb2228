"""What a notebook shows: for a result the verdict, a plot and the runs; and an analysis whole."""

from __future__ import annotations

from elbowroom.figures.layers.runs import USUAL_LAYERS
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.views import compose, usual_look
from elbowroom.fitting.analysis import Analysis
from elbowroom.report import fitted_page, markup, tables
from elbowroom.results import Result

_MOST_ROWS = 40


def analysis_html(analysis: Analysis) -> str:
    return f"<div>{''.join(fitted_page.sections(analysis))}</div>"


def result_html(result: Result) -> str:
    problem, design = result.problem, result.design
    subject = Composer().subject(Scene(problem, design), USUAL_LAYERS)
    found = f"{result.criterion} = {result.value:.6g}, by {result.method} with seed {result.seed}."
    parts = [
        markup.element("strong", tables.summary(problem, design, result)),
        markup.element("p", " ".join([found, *result.notices])),
        markup.picture(compose(subject, usual_look(problem)), (620, 500)),
        markup.runs(problem, design, _MOST_ROWS),
    ]
    return f"<div>{''.join(parts)}</div>"
