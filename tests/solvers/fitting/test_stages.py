"""Held factors, failed runs, and the stages of a campaign."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import elbowroom as er
from elbowroom.fitting.aims import offered_aims

MOST = er.Response("y", goal="maximise")
FREE = [er.Factor("a", -1, 1, levels=3), er.Factor("b", -1, 1, levels=3)]
QUADRATIC = er.Model("quadratic")


def sheet_of(problem):
    return er.run_sheet(problem, er.solve(problem).design, shuffle=1)


def with_results(sheet, measure):
    """The sheet as it comes back, with a result for each run that had none."""
    rows = [dict(zip(sheet, cells, strict=True)) for cells in zip(*sheet.values(), strict=True)]
    return sheet | {"y": [row.get("y", "") or measure(row) for row in rows]}


@pytest.mark.parametrize(
    "held",
    [
        er.Factor("c", 1, 100, scale="log", hold=7),
        er.Factor("c", 0, 1, levels=3, hold=1),
        er.Factor("c", categories=["p", "q", "r"], hold="q"),
    ],
)
def test_a_held_factor_leaves_the_problem_of_the_others(held):
    problem = er.Problem([*FREE, held], runs=9, model=QUADRATIC)
    result, plain = er.solve(problem), er.solve(er.Problem(FREE, runs=9, model=QUADRATIC))
    assert problem.terms == plain.problem.terms and "left out of the model" in result.notices[0]
    assert set(er.run_sheet(problem, result.design)["c"]) == {held.hold}
    assert result.value == pytest.approx(plain.value, 0.05)


def test_earlier_runs_keep_the_terms_of_a_held_factor_that_they_can_tell():
    done = {"a": [-1, 1, -1, 1], "c": [0, 0, 10, 10]}
    factors = [FREE[0], er.Factor("c", 0, 10, hold=10)]
    problem = er.Problem(factors, runs=7, model=QUADRATIC, existing=done)
    assert problem.terms == ("1", "a", "c", "a^2", "a*c")
    assert sheet_of(problem)["c"] == [0, 0, 10, 10, 10, 10, 10]


def test_a_table_offers_only_its_rows_at_the_hold():
    table = {"a": [0, 1, 2, 3, 4], "c": [1, 2, 2, 2, 1]}
    factors = [er.Factor("a"), er.Factor("c", hold=2)]
    problem = er.Problem(factors, runs=2, model=er.Model("linear"), candidates=table)
    assert er.solve(problem).design.points.tolist() == [[1, 2], [3, 2]]


@pytest.mark.parametrize(
    ("hold", "words"), [(2, "outside"), (0.4, "nearest is 0"), ("x", "number")]
)
def test_a_hold_must_be_a_setting(hold, words):
    with pytest.raises(er.ProblemError, match=words):
        er.Problem([FREE[0], replace(FREE[1], hold=hold)], runs=6, model=QUADRATIC)


def half_fraction(**more):
    a, b = np.tile(list(itertools.product((-1, 1), repeat=2)), (2, 1)).T
    y = 10 + 3 * a + 2 * a * b + np.random.default_rng(0).normal(0, 0.1, 8)
    factors = [er.Factor(name, -1, 1) for name in "abc"]
    problem = er.Problem(factors, runs=8, model=er.Model("linear"), responses=[MOST], **more)
    return er.fit(problem, {"a": a, "b": b, "c": a * b, "y": y})


def test_aliased_effects_are_untangled():
    analysis = half_fraction()
    stage = er.next_stage(analysis, "untangle")
    assert set(stage.terms[4:]) == {"a*b", "b*c"} and "prior" not in offered_aims(analysis)
    sheet = with_results(sheet_of(stage), lambda x: 12 + 3 * x["a"] + 2 * x["a"] * x["b"])
    fit = er.fit(stage, sheet).responses["y"]
    estimates = dict(zip(fit.terms, fit.estimates, strict=True))
    assert (estimates["a*b"], estimates["c"]) == pytest.approx((2, 0), abs=0.2)


def test_a_confirmation_keeps_the_budget_and_frees_the_factors_afterwards():
    analysis = half_fraction(costs=[er.Cost("money", 10, 80)])
    with pytest.raises(er.ProblemError, match="have spent 80 of 80"):
        er.next_stage(analysis, "confirm")
    stage = er.next_stage(analysis, "confirm", 2, budgets={"money": 100})
    sheet = sheet_of(stage)
    assert [sheet[name][8:] for name in "abc"] == [[x, x] for x in analysis.best.point]
    assert sheet["block"] == [1] * 8 + [2] * 2
    again = er.fit(stage, with_results(sheet, lambda _: 15))
    assert er.next_stage(again, "larger", 6, budgets={"money": 200}).terms[-1] == "b*c"


def test_a_nonlinear_fit_becomes_the_guess_or_the_prior():
    x = np.array([1.0, 2, 4, 6, 8, 10])
    model = er.Model(mean="top*exp(-k*x)", parameters={"top": 1, "k": 1})
    problem = er.Problem([er.Factor("x", 0, 10)], runs=6, model=model, responses=[er.Response("y")])
    analysis = er.fit(problem, {"x": x, "y": 50 * np.exp(-0.25 * x) + np.resize([0.2, -0.2], 6)})
    guess = er.next_stage(analysis, runs=2).model.parameters
    assert dict(guess) == pytest.approx({"top": 50, "k": 0.25}, 0.02)
    prior = er.next_stage(analysis, "prior", 2).model.parameters["k"]["normal"]
    assert prior == pytest.approx((guess["k"], analysis.responses["y"].standard_errors[1]), 1e-3)
    assert list(offered_aims(analysis)) == ["prior", "more"]


def hidden(x):
    return 80 - 9 * (x["x1"] - 0.55) ** 2 - 8 * (x["x4"] + 0.6) ** 2 - 10 * (x["x6"] - 0.4) ** 2


def test_a_campaign_of_two_stages_ends_near_the_optimum():
    rng, names = np.random.default_rng(0), [f"x{k}" for k in range(8)]
    days = rng.normal(0, 2, 12)

    def measure(run):
        return hidden(run) + days[round(run["block"])] + rng.normal(0, 0.4)

    screening = er.Problem(
        [er.Factor(name, -1, 1) for name in names],
        runs=20,
        model=er.Model("linear"),
        blocks=er.Blocks(count=4),
        responses=[MOST],
    )
    sheet = with_results(sheet_of(screening), measure)
    sheet["y"][3] = "failed"
    first = er.fit(screening, sheet)
    assert {effect.name for effect in first.responses["y"].active[:3]} == {"x1", "x4", "x6"}
    assert first.best.edges
    stage = er.next_stage(first, "narrow")
    assert sum(factor.hold is not None for factor in stage.factors) >= 3  # Chance may spare two.
    sheet = with_results(sheet_of(stage), measure)
    assert min(sheet["block"][20:]) == 5 and max(np.bincount(np.int64(sheet["block"]))) == 5
    second = er.fit(stage, sheet)
    assert len(second.responses["y"].rows) == stage.runs - 1
    assert hidden(second.best.settings) > 79.5
