"""Plots of designs in layers of blocks, and of rules that hold within them."""

from dataclasses import replace

import numpy as np

from elbowroom import Blocks, Design, Factor, Layer, Model, Privacy, Problem, plot
from elbowroom.figures.layers.runs import USUAL_LAYERS
from elbowroom.figures.marks import Dots, Shape
from elbowroom.figures.views.scene import Composer, Scene, offenders
from elbowroom.figures.views.tips import describe_runs
from elbowroom.figures.views.views import Look, categories_of, compose

LAYERS = [Layer("tray", nested=2), Layer("oven", crossed=2)]
DAYS = Problem(
    [Factor("x", 0, 1), Factor("y", 0, 1)],
    runs=8,
    model=Model("linear"),
    blocks=Blocks(count=2, layers=LAYERS),
)
POINTS = np.column_stack([np.arange(8) / 8 + 0.06, [0.2, 0.8] * 4])
DESIGN = Design("xy", POINTS)


def figure(problem, colour=None, chosen=None):
    colours = {name: k for k, name in categories_of(problem).items()}
    subject = Composer().subject(Scene(problem, DESIGN, chosen=chosen), USUAL_LAYERS)
    return compose(subject, Look("pair", colour_by=colours.get(colour)))


def rows_by_colour(layer):
    dots = [mark for mark in figure(DAYS, layer).panels[0].marks if isinstance(mark, Dots)]
    return [(8 * mark[0][:, 0]).astype(int).tolist() for mark in dots]


def test_any_layer_colours_the_runs():
    assert rows_by_colour("block") == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert rows_by_colour("tray") == [[0, 1], [2, 3], [4, 5], [6, 7]]
    assert rows_by_colour("oven") == [[0, 2, 4, 6], [1, 3, 5, 7]]
    assert "tray 1 of block 2" in [key.words for key in figure(DAYS, "tray").legend]
    assert plot((DAYS, DESIGN), colour="oven").axes


def test_a_tip_names_the_block_in_every_layer():
    assert describe_runs(DAYS, DESIGN, [5]).startswith("Run 6, block 2, tray 1, oven 2\n")


def test_only_runs_of_one_block_are_too_close():
    stated = replace(DAYS, privacy=Privacy("min-distance", 0.1, per="block"))
    points = POINTS.copy()
    points[4], points[7] = points[0], points[6]
    assert np.flatnonzero(offenders(stated, points)).tolist() == [6, 7]


def test_privacy_sets_are_those_of_the_chosen_block():
    stated = replace(DAYS, privacy=Privacy("min-distance", 0.05, per="block"))
    for chosen, block in ((None, 1), (6, 2)):
        drawn = figure(stated, chosen=chosen)
        assert f"privacy sets in block {block}" in [key.words for key in drawn.legend]
        shapes = [mark for mark in drawn.panels[0].marks if isinstance(mark, Shape)]
        (rings,) = next(mark[0] for mark in shapes if mark[1] == ("red", 0.45))
        distances = np.linalg.norm(rings[:, None] - POINTS, axis=2)
        circled = np.isclose(distances, 0.05).sum(axis=0) > 10
        assert circled.tolist() == [block == 1] * 4 + [block == 2] * 4
    bridge = replace(DAYS, privacy=Privacy("bridge", 0.05, per="oven"))
    assert "levels that runs block in oven 2" in [x.words for x in figure(bridge, chosen=3).legend]
