"""Robustness and the model's curves. For exp(-b x), a run at x has the information x² exp(-2 b x),
which is greatest at 1 / b.
"""

import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import elbowroom as er
from elbowroom.analysis import robustness as module
from elbowroom.analysis.robustness import robustness
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.views import Look, compose

RANGE = {"uniform": [0.5, 2.5]}
AT_ONE = er.Design(["x"], [[1.0]], [1.0])


def stated(mean="exp(-b*x)", response="normal", **parameters):
    formula = {"mean" if response == "normal" else "predictor": mean}
    model = er.Model(**formula, response=response, parameters=parameters)
    return er.Problem([er.Factor("x", 0, 5)], runs=4, kind="approximate", model=model)


def efficiency(x, b):
    return (b * x * np.exp(1 - b * x)) ** 2


def curves(problem, layers=("model",)):
    panel = compose(Composer().subject(Scene(problem), frozenset(layers)), Look()).panels[0]
    return {key.words: np.array(x.lines) for key, x in zip(panel.keys, panel.marks, strict=True)}


@pytest.mark.parametrize(
    ("prior", "ends", "median"),
    [
        (RANGE, [0.5, 2.5], 1.5),
        ({"normal": [2, 0.2]}, norm.ppf([0.01, 0.99], 2, 0.2), 2),
        ({"lognormal": [1, 0.5]}, np.exp(norm.ppf([0.01, 0.99], 0, 0.5)), 1),
    ],
)
def test_efficiency_over_a_rate_of_decay(prior, ends, median):
    ((name, b, own, one_guess),) = robustness(stated(b=prior), AT_ONE)
    assert name == "b" and b[[0, -1]] == pytest.approx(ends)
    assert own == pytest.approx(efficiency(1, b), rel=1e-4)
    assert one_guess == pytest.approx(efficiency(1 / median, b), abs=5e-3)


def test_the_others_stay_at_their_medians_and_a_hopeless_value_is_a_gap():
    """With an amplitude, half the runs belong at 0, and D is in proportion to x exp(-b x)."""
    problem = replace(stated("a*exp(-b*x)", a={"uniform": [-1, 11]}, b=RANGE), kind="exact")
    a, b = robustness(problem, er.Design(["x"], [[0], [0], [1], [1]]))
    assert a.values[np.isnan(a.own)].tolist() == [0]
    assert np.delete(a.own, 1) == pytest.approx(efficiency(1, 1.5) ** 0.5, rel=1e-4)
    assert b.own == pytest.approx(efficiency(1, b.values) ** 0.5, rel=1e-4)


def test_earlier_runs_count_in_every_design():
    problem = replace(stated(b=RANGE), kind="exact", existing={"x": [2.0]})
    ((_, b, own, _),) = robustness(problem, er.Design(["x"], [[2], [1], [1], [1]]))
    done = efficiency(2, b)
    assert own == pytest.approx((done + 3 * efficiency(1, b)) / (done + 3), rel=1e-4)


def test_a_stop_keeps_the_points_so_far(monkeypatch):
    stop, guessing = threading.Event(), module._guessing

    def stopping(problem, guesses):
        if 0.9 < guesses["b"] < 1.1:
            stop.set()
        return guessing(problem, guesses)

    monkeypatch.setattr(module, "_guessing", stopping)
    (profile,) = robustness(stated(b=RANGE), AT_ONE, stop)
    assert np.isfinite(profile.own).tolist() == [True] * 3 + [False] * 10
    assert robustness(stated(b=RANGE), AT_ONE, stop) == []


def test_plot_has_the_view_under_a_prior_only():
    figure = er.plot((stated(b=RANGE), AT_ONE), "robustness")
    assert ("b", "Efficiency") in [(x.get_xlabel(), x.get_ylabel()) for x in figure.axes]
    with pytest.raises(er.ProblemError, match='no view "robustness"'):
        er.plot((stated(b=1), AT_ONE), "robustness")
    with pytest.raises(er.ProblemError, match="estimates the model"):
        er.plot((stated(b=RANGE), er.Design(["x"], [[0.0]], [1.0])), "robustness")


@pytest.mark.parametrize(
    ("problem", "words", "share"),
    [
        (stated(b=2), "mean response, 0 to 1", lambda x: np.exp(-2 * x)),
        (stated("b*x - 5", b=2), "mean response, -5 to 5", lambda x: x / 5),
        (stated("1 - b*x", "poisson", b=1), "mean count, 0 to 2.72", lambda x: np.exp(-x)),
        (
            stated("x - b", "logistic", b=2),
            "chance of a yes, 0 to 1",
            lambda x: 1 / (1 + np.exp(2 - x)),
        ),
    ],
)
def test_one_guess_has_one_curve(problem, words, share):
    ((key, (line,)),) = curves(problem).items()
    assert key == words and line[:, 1] == pytest.approx(0.95 * share(5 * line[:, 0]))


def test_a_prior_has_draws_behind_its_median():
    drawn, (central,) = curves(stated(b=RANGE)).values()
    assert central[:, 1] == pytest.approx(0.95 * np.exp(-1.5 * 5 * central[:, 0]))
    rates = np.sort(-np.log(drawn[:, -1, 1] / 0.95) / 5)
    assert rates == pytest.approx(0.5 + 2 * (np.arange(15) + 0.5) / 15)


def test_no_curve_where_none_is_known_or_wanted():
    assert not curves(stated(b=RANGE), layers=())
    assert not curves(replace(stated(b=1), model=er.Model("quadratic")))
    ((line,),) = curves(replace(stated(b=1), forbid=["x > 2 and x < 3"])).values()
    assert (np.isnan(line[:, 1]) == (np.abs(line[:, 0] - 0.5) < 0.1)).all()
