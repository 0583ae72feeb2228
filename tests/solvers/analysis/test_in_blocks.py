"""Sizes, power, plots and words for problems in blocks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import elbowroom as er
from elbowroom.figures.layers.fields import variance_of
from elbowroom.figures.views.scene import Composer, Scene

SPLIT = er.Problem(
    [er.Factor("oven", -1, 1), er.Factor("water", -1, 1)],
    runs=8,
    model=er.Model("interactions"),
    blocks=er.Blocks(max_size=2, hard=["oven"]),
)
FACTORIAL = er.Design(["oven", "water"], [[-1, -1], [-1, 1], [1, -1], [1, 1]] * 2)


def test_runs_are_shared_among_the_fewest_blocks_that_hold_them():
    problem = replace(SPLIT, runs=10, blocks=er.Blocks(max_size=4))
    sheet = er.run_sheet(problem, er.Design(["oven", "water"], np.zeros((10, 2))))
    assert sheet["block"] == [1, 1, 1, 1, 2, 2, 2, 3, 3, 3]
    for blocks in (er.Blocks(max_size=0), er.Blocks(max_size=4, count=2)):
        with pytest.raises(er.ProblemError, match="max_size"):
            replace(SPLIT, blocks=blocks)


@pytest.mark.parametrize(
    ("blocks", "counts"),
    [
        (er.Blocks(max_size=6, hard=["oven"]), (7, 24)),
        (er.Blocks(count=5, effects="fixed"), (8, 15)),
        (er.Blocks(max_size=2, effects="fixed"), (6, 16)),
        (er.Blocks(max_size=50), (4, 12)),
    ],
)
def test_the_least_and_the_suggested_runs(blocks, counts):
    problem = replace(SPLIT, runs=20, blocks=blocks)
    assert er.run_counts(problem) == counts
    replace(problem, runs=counts[0])
    with pytest.raises(er.ProblemError):
        replace(problem, runs=counts[0] - 1)


def test_the_power_curve_tests_a_hard_factor_between_blocks():
    curve = er.power_curve(SPLIT, runs=[8])
    oven = curve.terms.index("oven")
    shift = curve.standard_errors[0, oven] ** -2
    assert curve.power()[0, oven] == pytest.approx(
        stats.ncf.sf(stats.f.isf(0.05, 1, 2), 1, 2, shift)
    )


def test_the_variance_map_counts_the_blocks():
    subject = Composer().subject(Scene(SPLIT, FACTORIAL), frozenset())
    # The mean of four blocks of two has the variance 1/4 + 1/8.
    centre = np.full((1, 2), 0.5)
    assert variance_of(subject.backdrop, subject.frame)(centre) == pytest.approx(3 / 8)


def test_the_report_states_the_blocks_and_the_tests(tmp_path):
    er.save_report(SPLIT, {"ours": er.diagnose(SPLIT, FACTORIAL)}, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "made in 4 blocks of 2" in page and "the same within a block: oven" in page
    assert "between blocks tests Intercept and oven." in page and "within blocks, 2 df" in page


def test_earlier_runs_must_stay_in_their_blocks():
    problem = replace(SPLIT, existing={"oven": [1, 1], "water": [0.5, -0.5]})
    done, new = [[1, 0.5], [1, -0.5]], FACTORIAL.points[:6].tolist()
    with pytest.raises(er.ProblemError, match="an earlier run stands in a new block"):
        er.solve(problem, start=er.Design(["oven", "water"], new + done))


def test_a_study_varies_the_runs_in_blocks(tmp_path, work):
    work(0.02)
    study = er.Study(SPLIT, methods=["auto"], vary={"runs": [6, 10]})
    results = er.run_study(study, tmp_path / "results")
    found = [results.result(cell) for cell in study.cells]
    assert {er.run_sheet(x.problem, x.design)["block"][-1] for x in found} == {3, 5}
