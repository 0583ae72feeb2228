"""The views that a problem has, and the one function that composes any of them."""

from __future__ import annotations

from typing import NamedTuple

from elbowroom.figures.layers.runs import BY_BLOCK, MOST_COLOURED, Subject
from elbowroom.figures.marks import Figure
from elbowroom.figures.views import planes
from elbowroom.figures.views.frame import is_within_reach
from elbowroom.figures.views.solid import solid
from elbowroom.figures.views.triangle import mixture_of, triangle
from elbowroom.problem.blocks.reading import layer_names
from elbowroom.validated.problem import Problem, numerics

VIEWS = {
    "line": ("Line", "The runs along the one factor"),
    "triangle": ("Triangle", "A mixture: three ingredients, or two and the sum of the others"),
    "pair": ("Pair", "Any two factors"),
    "matrix": ("Matrix", "Every pair of factors (a scatter matrix)"),
    "faces": ("Faces", "The region's flat sides, with their power diagrams"),
    "solid": ("3-D", "Three factors, in a box that turns"),
}


class Look(NamedTuple):
    """`factors` run across, up, and in 3-D into the depth. `colour_by` colours the runs."""

    view: str = ""
    factors: tuple[int, ...] = (0, 1, 2)
    turn: tuple[float, float] = (-0.55, 0.38)
    colour_by: int | None = None


def views_of(problem: Problem) -> list[str]:
    """The one to begin with comes first."""
    region = numerics(problem).region
    d, free = region.directions.shape
    if d < 3:
        return ["line" if d == 1 else "pair"]
    is_solid = not (region.table is not None or region.axes.is_category.any())
    has_faces = is_solid and free > 2 and (region.is_box or free <= 5) and not region.shape
    is_mixture = mixture_of(region) is not None
    return [*["triangle"] * is_mixture, "pair", "matrix", *["faces"] * has_faces, "solid"]


def ingredients_of(problem: Problem) -> list[int]:
    """The positions of the factors that its triangle shows."""
    mixture = mixture_of(numerics(problem).region)
    return [] if mixture is None else mixture.coefficients.nonzero()[0].tolist()


def categories_of(problem: Problem) -> dict[int, str]:
    """What can colour the runs, with its name: each layer of blocks, and factors by position."""
    factors = enumerate(numerics(problem).axes.factors)
    found = {k: x.name for k, x in factors if 1 < len(x.categories or ()) <= MOST_COLOURED}
    return {BY_BLOCK - k: name for k, name in enumerate(layer_names(problem.blocks))} | found


def usual_look(problem: Problem) -> Look:
    """Every pair if there are more than three factors, coloured by block or the first category."""
    view = "matrix" if len(problem.factors) > 3 else views_of(problem)[0]
    categories = list(categories_of(problem)) if len(problem.factors) > 2 or problem.blocks else []
    return Look(view, colour_by=categories[0] if categories else None)


def compose(subject: Subject, look: Look) -> Figure:
    """The problem's first view, if it does not have the one that `look` asks for."""
    figure = _view(subject, look)
    if count := int((~is_within_reach(subject.points)).any(axis=1).sum()):
        note = f"Too far outside the ranges to be drawn: {count:,} of the runs."
        return figure._replace(note=f"{figure.note} {note}".strip())
    return figure


def _view(subject: Subject, look: Look) -> Figure:
    views, d = views_of(subject.backdrop.problem), len(subject.backdrop.axes)
    view = look.view if look.view in views else views[0]
    factors = list(dict.fromkeys(k for k in (*look.factors, 0, 1, 2) if k < d))
    if look.colour_by in categories_of(subject.backdrop.problem):
        subject = subject._replace(colour_by=look.colour_by)
    if view == "line":
        return planes.line(subject)
    if view == "triangle":
        return triangle(subject, factors)
    if view == "matrix":
        return planes.matrix(subject, factors[0])
    if view == "solid":
        return solid(subject, (factors[0], factors[2], factors[1]), look.turn)
    return (planes.faces if view == "faces" else planes.pair)(subject, factors[0], factors[1])
