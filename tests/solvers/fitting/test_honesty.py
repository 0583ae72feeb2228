"""Untidy results are read, and whatever is amiss with a fit is said."""

from dataclasses import replace

import numpy as np
import pytest

import elbowroom as er
from elbowroom.fitting import estimation

FACTORS = [er.Factor("temp", 20, 80, unit="°C"), er.Factor("salt", categories=["none", "some"])]
RESPONSES = [er.Response("yield", unit="%"), er.Response("purity")]
PROBLEM = er.Problem(FACTORS, runs=8, model=er.Model("interactions"), responses=RESPONSES)
RESULTS = {
    "temp": [20, 20, 80, 80] * 2,
    "salt": ["none"] * 4 + ["some"] * 4,
    "yield": [10.5, 11.5, 20, 21, 13, 12.5, 24, 22],
}
X = [er.Factor("x", 0, 10)]


def said(analysis):
    return "\n".join(analysis.notices)


def test_a_sheet_comes_back_in_any_order_and_any_dress(tmp_path):
    rows = list(zip(range(1, 9), *RESULTS.values(), strict=True))[::-1]
    text = "Trial of May\n\nrun;Temp (°C);Salt;Yield (%);purity;status\n"
    text += "".join(f"{n};{t};{s.upper()};{y};;done\n".replace(".", ",") for n, t, s, y in rows)
    text += "9;50;some;spilt;;new\n10;50;none;;;new\n"
    (tmp_path / "back.csv").write_text(text, encoding="cp1252")
    analysis = er.fit(PROBLEM, tmp_path / "back.csv")
    plain = er.fit(PROBLEM, RESULTS).responses["yield"]
    assert analysis.responses["yield"].estimates == pytest.approx(plain.estimates)
    assert 'back.csv, line 12, column yield: "spilt" cannot be read' in said(analysis)
    assert "With no result: run 9." in said(analysis) and "Not yet done: run 10." in said(analysis)
    assert "purity: there is no result" in said(analysis) and list(analysis.responses) == ["yield"]
    earlier = er.next_stage(analysis, runs=2).existing
    assert earlier["yield"] == (*RESULTS["yield"], "spilt")


def test_a_run_is_left_out_and_may_break_the_rules():
    more = {
        name: [*cells, x] for (name, cells), x in zip(RESULTS.items(), (95, "none", 3), strict=True)
    }
    assert "taken as they stand: row 9" in said(er.fit(PROBLEM, more))
    without, plain = er.fit(PROBLEM, more, leave_out=[8]), er.fit(PROBLEM, RESULTS)
    assert without.responses["yield"].estimates == pytest.approx(plain.responses["yield"].estimates)
    assert er.next_stage(without, runs=2).existing["yield"][-1] == "left out: 3"


def test_failed_runs_make_a_term_inestimable():
    analysis = er.fit(PROBLEM, RESULTS | {"yield": [*RESULTS["yield"][:6], None, np.nan]})
    fit = analysis.responses["yield"]
    assert np.isnan(fit.estimates).tolist() == [False, False, False, True] and fit.doubts
    assert "without rows 7 and 8, the runs cannot estimate temp*salt[none]" in said(analysis)


def test_each_response_uses_the_runs_that_have_it():
    analysis = er.fit(PROBLEM, RESULTS | {"purity": ["", 2, 3, 5, 4, 6, 7, 9]})
    assert [len(fit.rows) for fit in analysis.responses.values()] == [8, 7]
    assert analysis.notices == ("purity: it has no result in row 1.",)


def test_dropping_terms_is_said_to_flatter_the_rest():
    terms = er.fit(PROBLEM, RESULTS).without_idle("yield")
    analysis = er.fit(replace(PROBLEM, responses=[er.Response("yield", terms=terms)]), RESULTS)
    assert terms == ("1", "temp", "salt") and "p-values of the rest are too small" in said(analysis)
    assert analysis.responses["yield"].choices == ("1", "temp", "salt", "temp*salt")


def test_separation():
    model = er.Model(predictor="a + b*x", response="logistic", parameters={"a": 0, "b": 0.1})
    problem = er.Problem(X, runs=6, model=model, responses=[er.Response("y")])
    analysis = er.fit(problem, {"x": [0, 2, 4, 6, 8, 10], "y": [0, 0, 0, 1, 1, 1]})
    assert "there is separation" in said(analysis)
    assert np.isnan(analysis.responses["y"].p_values).all()
    assert er.next_stage(analysis, runs=2).model == model
    assert not er.fit(problem, {"x": [0, 2, 4, 6, 8, 10], "y": [0, 0, 1, 0, 1, 1]}).notices


def test_a_fit_that_runs_away_has_no_tests():
    model = er.Model(mean="a*x/(b + x)", parameters={"a": 5, "b": 2})
    problem = er.Problem(X, runs=6, model=model, responses=[er.Response("y")])
    analysis = er.fit(problem, {"x": [1, 2, 4, 6, 8, 10], "y": [1.1, 1.9, 4.2, 5.8, 7.9, 10.1]})
    assert "did not converge" in said(analysis) or "run off to a limit" in said(analysis)
    assert analysis.responses["y"].doubts and np.isnan(analysis.responses["y"].p_values).all()


def test_a_fit_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(estimation, "_MOST_STEPS", 1)
    problem = er.Problem(
        X, runs=4, model=er.Model("linear"), responses=[er.Response("y", trials="n")]
    )
    analysis = er.fit(problem, {"x": [0, 3, 7, 10], "y": [0, 5, 4, 9], "n": [9] * 4})
    assert "did not converge" in said(analysis) and np.isnan(analysis.responses["y"].p_values).all()


def test_whole_plots_with_none_to_spare_give_no_test():
    problem = replace(PROBLEM, blocks=er.Blocks(count=2, hard=["salt"]))
    analysis = er.fit(problem, RESULTS | {"block": [1] * 4 + [2] * 4})
    assert np.isnan(analysis.responses["yield"].p_values).tolist() == [True, False, True, False]
    assert "no block is left over" in said(analysis)


@pytest.mark.parametrize(
    ("changes", "columns", "words"),
    [
        (
            {"responses": [er.Response("yield", transform="log")]},
            {"yield": [1, 2, 0, 4, 5, 6, 7, 8]},
            "row 3, column yield: it is 0, which the logarithm cannot take",
        ),
        (
            {"responses": [er.Response("yield", trials="n")]},
            {"yield": [1, 2, 3, 4, 5, 6, 7, 8], "n": [7] * 8},
            "row 8, column yield: it is 8, which is more than were tried",
        ),
        ({"responses": []}, {}, 'the table has "yield"'),
        ({}, {"yield": [""] * 8}, "no number under yield or purity"),
        ({"blocks": er.Blocks(count=2)}, {}, "it has no column block"),
    ],
)
def test_refusals_name_the_cause(changes, columns, words):
    with pytest.raises(er.ProblemError, match=words):
        er.fit(replace(PROBLEM, **changes), RESULTS | columns)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"name": "temp"}, "already has a column"),
        ({"goal": "maximize"}, 'Did you mean "maximise"'),
        ({"goal": "target"}, "target: it is missing"),
        ({"goal": "minimise", "low": 5, "high": 5}, "Make low < high"),
        ({"low": 5}, "no meaning without a goal"),
        ({"terms": ["1", "tmp"]}, r"responses\[1\].terms\[2\]"),
        ({"transform": "log", "trials": "n"}, "no meaning for counts"),
    ],
)
def test_a_response_at_fault(keys, words):
    with pytest.raises(er.ProblemError, match=words):
        replace(PROBLEM, responses=[er.Response(**{"name": "y"} | keys)])


def test_responses_and_holds_are_kept_in_a_problem_file(tmp_path):
    response = er.Response("y", goal="target", target=3, transform=0.5, terms=["1", "temp"])
    factors = [FACTORS[0], replace(FACTORS[1], hold="some")]
    problem = replace(PROBLEM, factors=factors, responses=[response])
    er.save_problem(problem, tmp_path / "p.toml")
    assert er.load_problem(tmp_path / "p.toml") == problem
