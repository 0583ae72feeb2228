"""Draws the gallery's thumbnails: python release/thumbnails.py"""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QImage, QPainter
from PySide6.QtWidgets import QApplication

import elbowroom
from elbowroom.figures.marks import Dots, Mark, Words
from elbowroom.figures.scene import Composer, Scene
from elbowroom.figures.views import Look, compose, views_of
from elbowroom_app import theme
from elbowroom_app.plots.layout import ports_of
from elbowroom_app.plots.painting import paint_marks
from elbowroom_resources import examples, thumbnail

_WIDTH, _HEIGHT = 360, 200
_LAYERS = frozenset({"region", "costs", "privacy", "earlier", "design"})


def picture(problem: elbowroom.Problem) -> QImage:
    """On a clear ground, without words."""
    scene = Scene(problem, elbowroom.solve(problem).design)
    views, is_cube = views_of(problem), len(problem.factors) == 3
    look = Look("solid" if is_cube and "faces" in views else views[0])
    panel = compose(Composer().subject(scene, _LAYERS), look).panels[0]
    marks = [_bolder(mark) for mark in panel.marks if not isinstance(mark, Words)]
    panel = replace(panel, marks=marks, across=None, up=None, margin=0)
    image = QImage(_WIDTH, _HEIGHT, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        area = QRectF(image.rect()).adjusted(4, 2, 0, -2)
        paint_marks(painter, ports_of([panel], area, QFontMetricsF(painter.font()), None)[0])
    return image


def _bolder(mark: Mark) -> Mark:
    return mark._replace(sizes=mark.sizes * 1.1, counts=None) if isinstance(mark, Dots) else mark


def main() -> None:
    application = QApplication(["thumbnails", "-platform", "offscreen"])
    # Middle tones, which show on the light ground and on the dark.
    grey = "#8591a0"
    theme.now = theme.LIGHT._replace(blue="#2189c9", ink=grey, muted=grey, line=grey, grey=grey)
    for path in examples().values():
        thumbnail(path).parent.mkdir(exist_ok=True)
        if not picture(elbowroom.load_problem(path)).save(str(thumbnail(path))):
            raise SystemExit(f"{thumbnail(path)} cannot be written")
    application.quit()


if __name__ == "__main__":
    main()
