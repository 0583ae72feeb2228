"""The tables and plots, on made-up outcomes whose verdicts are plain to see."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest

import elbowroom as er
from elbowroom.studies.export import save_outputs
from elbowroom.studies.outcome import Outcome
from elbowroom.studies.plots.drawing import spot_at
from elbowroom.studies.plots.plots import KINDS, plots_of
from small_studies import LINE, optimum

SQUARE = [er.Factor("x", 0, 1), er.Factor("y", 0, 1)]


def results_with(values, folder, criterion="maximin", **how):
    """`values` has one for each cell: a number, a status, or None for a cell that is not run."""
    problem = er.Problem(
        SQUARE, runs=4, criterion=criterion, privacy=er.Privacy("min-distance", 0.1)
    )
    results = er.StudyResults(er.Study(problem, **how), folder)
    for cell, value in zip(results.study.cells, values, strict=True):
        if isinstance(value, str):
            results.outcomes[cell.key] = Outcome(status=value)
        elif value is not None:
            found = {"value": value, "seconds": 10.0, "iterations": 100, "points": [[0, 0]]}
            trace = [[0.01, value / 2], [0.1, value * 0.98], [1.0, value]]
            results.outcomes[cell.key] = Outcome(
                status="done", found=found, trace=trace, restarted=[0.5, 2.0]
            )
    return results


def chart_of(results, kind):
    return next(plot for plot in plots_of(results) if plot.kind == kind).make()


@pytest.mark.parametrize(("criterion", "shares"), [("maximin", [0.5, 1]), ("maxpro", [1, 0.5])])
def test_efficiency_is_against_the_best_on_the_same_problem(tmp_path, criterion, shares):
    results = results_with([1, 2, 40, 80], tmp_path, criterion, vary={"runs": [4, 5]}, seeds=2)
    assert [row["relative_efficiency"] for row in results.rows()] == shares * 2
    assert [row["value"] for row in results.summary()] == [1.5, 60]
    heights = [mark.at[1] for mark in chart_of(results, "efficiency").marks]
    assert heights == pytest.approx([math.log10(2) if x < 1 else 10 for x in shares] * 2)


@pytest.mark.parametrize(("criterion", "ahead"), [("maximin", "psa"), ("maxpro", "grid")])
def test_the_winners_map(tmp_path, criterion, ahead):
    pairs = [
        1,
        0.99,
        1,
        0.5,
        1,
        1,
        "no-design",
        1,
        "refused",
        "refused",
        1,
        "failed",
        1,
        None,
        1,
        1,
    ]
    vary = {"runs": [4, 5], "delta": [0.1, 0.2, 0.3, 0.4]}
    chart = chart_of(
        results_with(pairs, tmp_path, criterion, vary=vary, methods=["psa", "grid"]), "winner"
    )
    assert [(x.at, x.shape, x.cell and x.cell.method) for x in chart.marks] == [
        ((0.1, 4), "circle", ahead),
        ((0.2, 4), "circle", ahead),
        ((0.3, 4), "ring", "psa"),
        ((0.4, 4), "triangle", "grid"),
        ((0.1, 5), "plus", None),
        ((0.4, 5), "ring", "psa"),
    ]
    assert chart.marks[0].size < chart.marks[1].size and chart.marks[0].remark.startswith("1% ")


def test_the_curve_joins_medians_and_breaks_where_there_is_no_design(tmp_path):
    values = [7, 8, 9, 1, 2, 9, 3, 4, "no-design", *["refused"] * 3]
    chart = chart_of(results_with(values, tmp_path, vary={"runs": [8, 4, 5, 6]}, seeds=3), "curve")
    assert [line.points for line in chart.lines] == [[(4, 2), (5, 3.5)], [(8, 8)]]
    assert len(chart.marks) == 8


def test_total_information_stops_growing_once_the_budget_binds(tmp_path):
    results = er.run_study(er.Study(LINE, vary={"runs": [5, 10, 20]}), tmp_path)
    heights = [height for _, height in chart_of(results, "total").lines[0].points]
    assert heights == pytest.approx([runs * optimum(20) for runs in (5, 10, 10)])


def test_the_trace_steps_up_and_marks_restarts(tmp_path):
    chart = chart_of(results_with([100], tmp_path), "trace")
    assert chart.lines[0].points == [(-1, 50), (-1, 98), (0, 98), (0, 100), (1, 100), (1, 100)]
    restarts = [mark.at for mark in chart.marks if mark.shape == "diamond"]
    assert restarts == [(math.log10(0.5), 98), (math.log10(2), 100)]


def test_a_box_has_the_quartiles_whiskers_and_outliers(tmp_path):
    chart = chart_of(results_with([*range(1, 13), 50], tmp_path, seeds=13), "box-value")
    heights = [sorted({y for _, y in line.points}) for line in chart.lines]
    assert heights == [[4, 10], [1, 4], [10, 12], [7]]
    assert [(mark.at[1], mark.cell.seed) for mark in chart.marks] == [(50, 13)]

    def spot(height):
        return spot_at(chart, np.array([0, 10 * height]), lambda places: places * [300, 10])

    assert (spot(7).cell.seed, spot(50).cell.seed, spot(30)) == (7, 13, None)


def test_every_kind_is_written_as_svg_and_stale_plots_go(tmp_path):
    cases = [{"name": "a < b & c"}, {"name": "a / b ? c", "runs": 5}]
    how = {"cases": cases, "methods": ["psa", "grid"], "seeds": 2}
    save_outputs(results_with(range(1, 9), tmp_path, **how))
    plots = {path.stem: ElementTree.parse(path) for path in (tmp_path / "plots").iterdir()}
    assert all(any(name.startswith(kind) for name in plots) for kind in KINDS.keys() - {"total"})
    assert sum(name.startswith("trace") for name in plots) == 2
    assert "a < b & c" in plots["curve-by-case"].getroot().itertext()

    (tmp_path / "plots" / "older.svg").write_text('<svg class="elbowroom-study"/>')
    (tmp_path / "plots" / "mine.svg").write_text("<svg/>")
    save_outputs(results_with([1], tmp_path))
    names = {path.stem for path in (tmp_path / "plots").iterdir()}
    assert names == {"efficiency", "trace", "mine"}


def test_the_table_says_whether_each_bound_is_proved(tmp_path):
    results = results_with([1, 1, 1], tmp_path, seeds=3)
    for outcome, is_proved in zip(results.outcomes.values(), (True, False), strict=False):
        outcome.found.update(efficiency_bound=0.9, bound_is_proved=is_proved)
    assert [row["bound_is_proved"] for row in results.rows()] == ["yes", "no", None]
