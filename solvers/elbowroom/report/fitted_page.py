"""The results as HTML, for the report and the notebook: a verdict, then pictures, then numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from elbowroom.figures import fitted, surfaces
from elbowroom.figures.marks import Figure
from elbowroom.fitting.analysis import Analysis
from elbowroom.fitting.profiler import first_settings
from elbowroom.report import findings, markup
from elbowroom.report.markup import element

_WIDTH, _PROFILER_COLUMNS = 720, 4


def sections(analysis: Analysis) -> Iterator[str]:
    yield from (element("p", notice) for notice in findings.notices_about(analysis, None))
    for heading, chapter in (
        (findings.MATTERS, _what_matters),
        (findings.TRUST, _trust),
        (findings.PREDICTIONS, _predictions),
    ):
        yield element("h2", heading)
        for name in analysis.responses:
            if len(analysis.responses) > 1:
                yield element("h3", name)
            yield from chapter(analysis, name)
    yield element("h2", findings.BEST)
    yield from _paragraphs(findings.best(analysis))
    if analysis.best is not None:
        yield markup.table(findings.settings_table(analysis))


def _paragraphs(lines: Sequence[str]) -> list[str]:
    return [element("p", lines[0], "verdict"), *(element("p", line) for line in lines[1:])]


def _picture(figure: Figure, height: int, caption: str) -> str:
    if not figure.panels:
        return element("p", figure.note, "aside")
    return markup.picture(figure, (_WIDTH, height), caption)


def _what_matters(analysis: Analysis, name: str) -> Iterator[str]:
    fit = analysis.responses[name]
    verdict, *more = _paragraphs(findings.what_matters(analysis, name))
    yield verdict
    height = 150 + 20 * min(len(fitted.shown_terms(fit)), fitted.MOST_EFFECTS)
    caption = "An effect whose interval crosses 0 could be noise."
    if fit.formula.is_coded:
        caption += " A factor's coefficient is the change from its middle to its high end."
    yield _picture(fitted.effects_chart(fit), height, caption)
    if fit.uncertainty.is_by_lenth.any():
        caption = "Effects that lie well to the right of the line are real."
        yield _picture(fitted.half_normal_chart(fit), 380, caption)
    yield from more
    yield from (element("p", x, "broken") for x in findings.notices_about(analysis, name))
    if findings.has_joint_tests(fit):
        yield markup.table(findings.effect_table(fit))
    yield markup.table(findings.estimate_table(fit))


def _trust(analysis: Analysis, name: str) -> Iterator[str]:
    verdict, *more = _paragraphs(findings.trust(analysis, name))
    yield verdict
    if analysis.responses[name].estimate.freedom:
        caption = "The closer the runs lie to the line, the better the model describes them."
        yield _picture(fitted.observed_chart(analysis, name), 340, caption)
    caption = (
        "A bend or a funnel on the left calls for another model. A trend on the right is drift."
    )
    yield _picture(fitted.residual_charts(analysis, name), 290, caption)
    yield from more


def _predictions(analysis: Analysis, name: str) -> Iterator[str]:
    settings = first_settings(analysis)
    where = "in the middle of the region" if analysis.best is None else "at the best settings"
    figure = surfaces.profiler_chart(analysis, settings, [name], _PROFILER_COLUMNS)
    height = 100 + 220 * math.ceil(len(figure.panels) / _PROFILER_COLUMNS)
    yield _picture(figure, height, f"The other factors are {where}.")
    figure = surfaces.response_map(analysis, name, settings)
    if figure.panels:
        caption = f"The prediction, and how far off it may be. Any other factors are {where}."
        yield _picture(figure, 430, caption)
