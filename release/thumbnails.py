"""Draws the gallery's thumbnails: python release/thumbnails.py"""

from __future__ import annotations

from dataclasses import replace

import elbowroom
from elbowroom.figures.layers.runs import BY_BLOCK
from elbowroom.figures.marks import Dots, Figure, Mark, Words
from elbowroom.figures.palette import LIGHT
from elbowroom.figures.saving import save_figure
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.views import Look, compose, views_of
from elbowroom_resources import examples, thumbnail

_SIZE = 180, 100  # A PNG file has twice as many pixels each way.
_LAYERS = frozenset({"region", "costs", "privacy", "earlier", "design"})
# Middle tones on a clear ground, which show in the light theme and in the dark.
_GREYS = dict.fromkeys(("ink", "muted", "line", "grey"), "#8591a0")
_COLOURS = LIGHT._replace(blue="#2189c9", paper="#ffffff00", **_GREYS)


def picture(problem: elbowroom.Problem) -> Figure:
    """Without words."""
    scene = Scene(problem, elbowroom.solve(problem).design)
    views, is_cube = views_of(problem), len(problem.factors) == 3
    look = Look("solid" if is_cube and "faces" in views else views[0], colour_by=BY_BLOCK)
    panel = compose(Composer().subject(scene, _LAYERS), look).panels[0]
    marks = [_smaller(mark) for mark in panel.marks if not isinstance(mark, Words)]
    return Figure([replace(panel, marks=marks, keys=[], across=None, up=None)])


def _smaller(mark: Mark) -> Mark:
    return mark._replace(sizes=0.55 * mark.sizes, counts=None) if isinstance(mark, Dots) else mark


def main() -> None:
    for path in examples().values():
        thumbnail(path).parent.mkdir(exist_ok=True)
        figure = picture(elbowroom.load_problem(path))
        save_figure(figure, thumbnail(path), colours=_COLOURS, size=_SIZE)


if __name__ == "__main__":
    main()
