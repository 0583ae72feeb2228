"""A result as a matplotlib figure, for Python users."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from elbowroom.analysis.diagnostics import diagnose
from elbowroom.analysis.robustness import has_prior, robustness
from elbowroom.design import Design, block_by_block
from elbowroom.errors import refusal
from elbowroom.figures import fitted, surfaces
from elbowroom.figures.alias_map import alias_map
from elbowroom.figures.charts import correlation_map, design_space_curves, robustness_chart
from elbowroom.figures.layers.runs import LAYERS, USUAL_LAYERS
from elbowroom.figures.marks import Figure
from elbowroom.figures.palette import LIGHT
from elbowroom.figures.saving import SIZE
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.views import Look, categories_of, compose, usual_look, views_of
from elbowroom.fitting.analysis import Analysis
from elbowroom.fitting.profiler import first_settings
from elbowroom.problem.faults import Faults, listing
from elbowroom.results import Result
from elbowroom.validated.problem import Problem

if TYPE_CHECKING:
    import matplotlib.figure

_OF_THE_MODEL = ("correlations", "aliases", "design-space")


def plot(
    result: Result | tuple[Problem, Design] | Analysis,
    view: str | None = None,
    *,
    factors: Sequence[str] = (),
    colour: str | bool = True,
    layers: Iterable[str] | None = None,
    response: str | None = None,
) -> matplotlib.figure.Figure:
    """Draw a result, or any design with its problem, as the window does. pyplot is not used.

    `view` is "line", "pair", "matrix", "triangle", "faces" or "solid", as far as the problem has
    them; or for a model "correlations", "aliases" or "design-space"; or under a prior
    "robustness". `factors` names those that run across, up and into the depth. `colour` is "block",
    a further layer of blocks, or the categorical factor that colours the runs; True takes the
    first, and False none. `layers` are those of docs/python.md. Raises ProblemError.

    An analysis has the views "effects", "half-normal", "observed", "residuals", "profiler" and
    "map", each of one `response`: by default the first.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> er.plot(er.solve(line), layers=["variance", "design"]).savefig("line.png")
    """
    from elbowroom.figures.rendering import drawn

    if isinstance(result, Analysis):
        return drawn(_of_the_results(result, view, _listed(factors), response), LIGHT, SIZE)
    if response is not None:
        raise refusal("response", "only an analysis has fitted responses", "Leave it out.")
    if isinstance(result, Result):
        problem, design = result.problem, result.design
    elif isinstance(result, tuple) and [*map(type, result)] == [Problem, Design]:
        problem, design = result[0], block_by_block(*result)
    else:
        cure = "Give a Result, or a pair (problem, design), or an Analysis."
        raise refusal("result", f"a {type(result).__name__} cannot be plotted", cure)
    look = _look(problem, view, factors, colour)
    shown, faults = list(USUAL_LAYERS if layers is None else _listed(layers)), Faults()
    for layer in shown:
        faults.choice("layers", layer, tuple(LAYERS))
    faults.raise_if_any()
    if look.view == "robustness":
        figure = robustness_chart(robustness(problem, design))
    elif look.view in _OF_THE_MODEL:
        figure = _of_the_model(problem, design, look.view)
    else:
        figure = compose(Composer().subject(Scene(problem, design), frozenset(shown)), look)
    return drawn(figure, LIGHT, SIZE)


def _of_the_results(
    analysis: Analysis, view: str | None, factors: Sequence[str], response: str | None
) -> Figure:
    name = next(iter(analysis.responses)) if response is None else response
    views: dict[str, Callable[[], Figure]] = {
        "effects": lambda: fitted.effects_chart(analysis.responses[name]),
        "half-normal": lambda: fitted.half_normal_chart(analysis.responses[name]),
        "observed": lambda: fitted.observed_chart(analysis, name),
        "residuals": lambda: fitted.residual_charts(analysis, name),
        "profiler": lambda: surfaces.profiler_chart(analysis, first_settings(analysis), [name], 4),
        "map": lambda: surfaces.response_map(analysis, name, first_settings(analysis), factors),
    }
    view, faults = view or "effects", Faults()
    faults.choice("view", view, views)
    faults.choice("response", name, analysis.responses)
    faults.raise_if_any()
    figure = views[view]()
    if not figure.panels:
        raise refusal("view", f'these results have no view "{view}"', figure.note)
    return figure


def _listed(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _look(problem: Problem, view: str | None, factors: Sequence[str], colour: str | bool) -> Look:
    names, usual, faults = [x.name for x in problem.factors], usual_look(problem), Faults()
    views = [*views_of(problem), *(_OF_THE_MODEL if problem.terms else ())]
    views += ["robustness"] * has_prior(problem)
    if view is not None and view not in views:
        faults.add("view", f'this problem has no view "{view}"', f"It has {listing(views)}.")
    factors = _listed(factors)
    for name in factors:
        faults.choice("factors", name, tuple(names))
    categories = {name: k for k, name in categories_of(problem).items()}
    if not isinstance(colour, bool) and colour not in categories:
        cure = f"Choose from {listing(list(categories))}." if categories else "Leave it out."
        faults.add(
            "colour",
            f'"{colour}" is not a factor with a few categories, or a layer of blocks',
            cure,
        )
    faults.raise_if_any()
    if view is None:
        view = "pair" if len(factors) == 2 and "pair" in views else usual.view
    by = categories[colour] if isinstance(colour, str) else usual.colour_by if colour else None
    return Look(view, tuple(map(names.index, factors)), colour_by=by)


def _of_the_model(problem: Problem, design: Design, view: str) -> Figure:
    estimates = diagnose(problem, design).estimates
    if estimates is None:
        raise refusal("view", f'"{view}" needs a design that estimates the model')
    if view == "aliases":
        return alias_map(estimates)
    if view == "correlations":
        return correlation_map(estimates)
    return design_space_curves({"": estimates})
