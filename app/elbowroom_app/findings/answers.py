"""What each step of the Results page shows of a fit. A worker makes it, so it knows no Qt."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from elbowroom import Analysis, Problem, ProblemError, next_stage
from elbowroom.arrays import Floats
from elbowroom.figures import fitted, surfaces
from elbowroom.figures.marks import Figure
from elbowroom.figures.scale import number_text
from elbowroom.fitting import profiler
from elbowroom.fitting.aims import offered_aims
from elbowroom.problem.faults import listing
from elbowroom.report import findings, verdicts
from elbowroom.report.tables import Rows

_ACROSS, _MOST_ROWS = 4, 3  # Of the profiler's panels.
_LETTERS = 56  # So many fit under a row of them on a laptop's screen.


class Stage(NamedTuple):
    """A next stage that is on offer. With no `problem`, `about` says why it cannot be planned."""

    aim: str
    title: str
    about: str
    problem: Problem | None


class Answer(NamedTuple):
    """The first of the `lines` is the verdict. `settings` are the profiler's, also as `places`
    from 0 to 1.
    """

    lines: Sequence[str]
    figures: Sequence[Figure] = ()
    warnings: Sequence[str] = ()
    table: Rows | None = None
    settings: Floats | None = None
    places: Floats | None = None
    mapped: Sequence[str] = ()
    stages: Sequence[Stage] = ()


class Move(NamedTuple):
    """A slider's `value`, in the factor's own unit, or if it `is_place` from 0 to 1."""

    value: float
    is_place: bool = False


def what_matters(analysis: Analysis, response: str) -> Answer:
    fit = analysis.responses[response]
    figures, lines = [fitted.effects_chart(fit)], findings.what_matters(analysis, response)
    if fit.uncertainty.is_by_lenth.any():
        figures.append(fitted.half_normal_chart(fit))
    if fit.formula.is_linear and fit.formula.is_coded:
        lines.append("A factor's coefficient is the change from its middle to its high end.")
    table = findings.estimate_table(fit)
    table[0][2] = "Std error"  # So that every column has room.
    if findings.has_joint_tests(fit):
        joint = zip(fit.effects, findings.effect_table(fit)[1:], strict=True)
        table += [
            [f"{name}, as a whole", f"F = {f}", "", "", "", freedom, p]
            for test, (name, f, freedom, p) in joint
            if test.freedoms[0] > 1
        ]
    return Answer(lines, figures, _warnings(analysis, response), table)


def about_a_cell(text: str) -> str:
    """The library calls the run sheet "results" where it names a row."""
    return re.sub(r"^results, row", "Row", text)


def _warnings(analysis: Analysis, response: str) -> list[str]:
    """Without those about the planning of the runs, which the Design page has."""
    own, others = (findings.notices_about(analysis, name) for name in (response, None))
    others = [about_a_cell(x) for x in others if x not in analysis.problem.notices]
    return [verdicts.sentence(text) for text in (*own, *others)]


def trust(analysis: Analysis, response: str) -> Answer:
    figures = [
        fitted.observed_chart(analysis, response),
        fitted.residual_charts(analysis, response),
    ]
    lines = findings.trust(analysis, response)
    order = analysis.observations.order
    if figures[1].panels and (np.diff(order) > 0).all():
        lines.append("The runs are taken to have been made in the order of their numbers.")
    return Answer(lines, figures, _warnings(analysis, response))


def moved(analysis: Analysis, settings: Floats | None, moves: Mapping[int, Move]) -> Floats:
    """The settings after these moves of the factors' sliders. At first they are the best."""
    region = analysis.region
    if settings is None or not region.permits(region.axes.placed(settings[None]))[0]:
        settings = profiler.first_settings(analysis)
    for k, (value, is_place) in moves.items():
        wanted = region.axes.natural(np.full(len(settings), value))[k] if is_place else value
        settings = profiler.slid(analysis, settings, k, wanted)
    return settings


def _traces(analysis: Analysis, response: str, settings: Floats) -> Figure:
    """Of every response, if there is room."""
    free = sum(factor.hold is None for factor in analysis.factors)
    has_room = free <= _ACROSS + 1 and len(analysis.responses) <= _MOST_ROWS
    rows = math.ceil(free / _ACROSS) if free > _ACROSS + 1 else 1
    columns = math.ceil(free / min(rows, _MOST_ROWS + 1))
    figure = surfaces.profiler_chart(analysis, settings, None if has_room else [response], columns)
    for panel in figure.panels:  # A category's name would be left out if it ran into the next.
        if panel.across is not None and (labels := panel.across.labels):
            most = max(_LETTERS // columns // len(labels), 3)
            short = [
                (x, text if len(text) <= most else f"{text[: most - 1]}…") for x, text in labels
            ]
            panel.across = panel.across._replace(labels=tuple(short))
    return figure


def predictions(
    analysis: Analysis, response: str, settings: Floats, mapped: Sequence[str] | None
) -> Answer:
    """With the traces; or with a map over the `mapped` factors, which by default matter most."""
    if mapped is None:
        figure = _traces(analysis, response, settings)
    else:
        mapped = mapped or surfaces.map_factors(analysis, response)
        try:
            figure = surfaces.response_map(analysis, response, settings, mapped)
        except ProblemError as error:
            figure = Figure(note=error.faults[0].cure)
    lines, warnings = [], []
    means = profiler.predictions_at(analysis, settings)
    results = profiler.predictions_at(analysis, settings, new_run=True)
    for name in sorted(analysis.responses, key=lambda name: name != response):
        fit = analysis.responses[name]
        value, low, high = (number_text(x.item(), 4) for x in means[name])
        _, least, most = (number_text(x.item(), 4) for x in results[name])
        kind = "mean" if fit.response.transform is None else "median"
        lines.append(f"{fitted.response_caption(fit)}: {value}")
        if np.isnan(means[name].low.item()):
            lines.append("The runs give no interval for it.")
        else:
            lines.append(
                f"Its {kind} is {low} to {high}, and one run should give {least} to {most} (95%)."
            )
        if fit.doubts:
            warnings.append(findings.trust(analysis, name)[0])
    places = analysis.region.axes.placed(settings[None])[0]
    return Answer(lines, [figure], warnings, None, settings, places, mapped or ())


def best(analysis: Analysis, response: str) -> Answer:
    lines = findings.best(analysis)
    if (found := analysis.best) is None:
        return Answer(lines, [Figure(note="Choose a goal, and the best settings are shown here.")])
    table = findings.settings_table(analysis)
    if found.desirability > 0:  # The table has the settings.
        lines[0] = "At the best settings found, " + listing(
            [
                f"{fitted.response_caption(analysis.responses[name])} is {number_text(value, 4)}"
                for name, value in found.predictions.items()
            ]
        )
    figure = _traces(analysis, response, found.point)
    return Answer(lines, [figure._replace(title="Around the best settings")], table=table)


def stages(analysis: Analysis, runs: int | None) -> Answer:
    """Each aim that applies, with so many new `runs` or else its usual number."""
    offers = []
    for aim, title in offered_aims(analysis).items():
        try:
            stage = next_stage(analysis, aim, runs)
        except ProblemError as error:
            why = " ".join(verdicts.sentence(f"{x.message}. {x.cure}") for x in error.faults[:2])
            offers.append(Stage(aim, title, why.strip(), None))
            continue
        new = stage.runs - int((~analysis.observations.is_pending).sum())
        about = [f"{new:,} new run{'s' if new > 1 else ''}.", *stage.notices]
        offers.append(Stage(aim, title, " ".join(about), stage))
    lines = [
        "What should the next runs be for?",
        "One click plans them as a new block, under every rule and budget of the problem. The "
        "runs so far stay, with their results.",
        "You can then change the ranges or the model on the Design page, and press Run again.",
    ]
    return Answer(lines, stages=offers)
