import subprocess
import sys

import numpy as np
import pytest

import elbowroom as er
from elbowroom.figures.marks import Figure
from elbowroom.figures.saving import save_figure
from reference import grid

FACTORS = [
    er.Factor("dose", 0.01, 100, scale="log", unit="$ or $"),
    er.Factor("Pressure", 100_000, 450_000),
    er.Factor("kind", categories=["a", "b"]),
]
PROBLEM = er.Problem(FACTORS, runs=4, model=er.Model("linear"))
RUNS = np.array([[0.01, 1e5, 0], [1, 4.5e5, 0], [100, 2.75e5, 1], [0.1, 1e5, 1]])
DESIGN = er.Design([factor.name for factor in FACTORS], RUNS)


def test_runs_are_drawn_in_their_own_units_and_by_category():
    figure = er.plot((PROBLEM, DESIGN), factors=["Pressure", "dose"])
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == (
        "Pressure",
        "dose ($ or $)",
        "log",
    )
    drawn = np.vstack([dots.get_offsets().data for dots in axes.collections])
    assert drawn == pytest.approx(RUNS[:, [1, 0]])
    assert [len(dots.get_offsets()) for dots in axes.collections] == [2, 2]
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "region: within your limits",
        "a",
        "b",
    ]
    assert "300,000" in [text.get_text() for text in axes.get_xticklabels()]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_colour_map_has_the_correlations_of_the_columns():
    problem = er.Problem(
        [er.Factor("x", -1, 1), er.Factor("y", -1, 1)], runs=5, model=er.Model("linear")
    )
    runs = np.vstack([grid(2, 2, -1), [1, -1]])
    *_, negative = er.plot((problem, er.Design("xy", runs)), "correlations").axes[0].collections
    r = np.corrcoef(runs.T)[0, 1]
    assert r < 0 and negative.get_array().data == pytest.approx(np.array([[-r, 0], [0, -r]]))


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"view": "triangle"}, 'no view "triangle"'),
        ({"factors": ["presure"]}, "Pressure"),
        ({"colour": "dose"}, "Choose from kind"),
        ({"layers": ["varience"]}, "variance"),
    ],
)
def test_what_cannot_be_drawn_is_named(how, words):
    with pytest.raises(er.ProblemError, match=words):
        er.plot((PROBLEM, DESIGN), **how)


def test_a_design_alone_and_an_unknown_format_are_refused(tmp_path):
    with pytest.raises(er.ProblemError, match="a pair"):
        er.plot(DESIGN)
    with pytest.raises(er.ProblemError, match=r"\.png, \.svg or \.pdf"):
        save_figure(Figure(), tmp_path / "plot.bmp")


def test_a_notebook_gets_the_verdict_the_plot_and_the_runs():
    page = er.solve(PROBLEM)._repr_html_()
    assert "4 runs" in page and "<svg" in page and "<td>450,000</td>" in page


def test_matplotlib_is_loaded_only_to_draw_and_neither_pyplot_nor_qt_ever():
    program = """
import sys, elbowroom as er
assert "matplotlib" not in sys.modules
problem = er.Problem([er.Factor("x", 0, 1)], runs=2, criterion="maximin")
er.plot((problem, er.Design("x", [[0], [1]])))
assert "matplotlib" in sys.modules and not {"matplotlib.pyplot", "PySide6"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
