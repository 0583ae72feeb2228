"""The means over the region and over a prior are refined, or else nothing is called proved."""

import numpy as np
import pytest

from elbowroom import AtMost, Design, Factor, Model, Problem, evaluate, solve
from elbowroom.design import as_scaled
from elbowroom.validated.problem import numerics
from reference import cube


def value_of(problem, design):
    return numerics(problem).criterion.value(as_scaled(problem, design), design.weights)


def i_value(f, over_region):
    return 1 / np.trace(
        np.linalg.solve(f.T @ f / len(f), over_region.T @ over_region / len(over_region))
    )


def test_i_of_a_response_that_rises_within_a_hundredth_of_the_range():
    def gradient(x):
        return (np.array([-np.ones_like(x), x - 503]) / 2 / np.cosh((x - 503) / 2)).T

    model = Model(predictor="s*(x - e)", response="logistic", parameters={"e": 503, "s": 1})
    problem = Problem([Factor("x", 0, 1000)], runs=2, model=model, criterion="I")
    true = i_value(gradient(np.array([501.0, 505])), gradient(np.arange(0.005, 1000, 0.01)))
    assert value_of(problem, Design("x", [[501], [505]])) == pytest.approx(true, rel=1e-6)
    assert not numerics(problem).criterion.is_estimated


def test_a_mean_that_no_rule_settles_is_not_called_proved():
    model = Model(terms=["1", "sign(x1 + 0.37*x2 - 0.61*x3 - 0.83*x4 - 0.1)"])
    found = solve(Problem(cube(4), runs=2, model=model, criterion="I"))
    assert found.efficiency_bound and not found.bound_is_proved
    assert "I is uncertain" in " ".join(found.notices)


def test_a_mean_over_a_sample_is_not_called_proved():
    disc = {"runs": 3, "model": Model("linear"), "constraints": ["x1^2 + x2^2 <= 1"]}
    design = Design(["x1", "x2"], [[np.cos(t), np.sin(t)] for t in np.arange(3) * 2 * np.pi / 3])
    assert evaluate(Problem(cube(2, low=-1), **disc), design).bound_is_proved
    found = evaluate(Problem(cube(2, low=-1), criterion="I", **disc), design)
    assert not found.bound_is_proved and "estimate of the mean" in found.bound_basis


def test_a_ban_on_levels_alone_leaves_the_mean_exact():
    factors = [Factor("x", -1, 1), Factor("y", -1, 1, levels=3)]
    problem = Problem(factors, runs=4, model=Model("linear"), criterion="I", forbid=["y = 0"])
    corners = Design("xy", [[-1, -1], [-1, 1], [1, -1], [1, 1]])
    assert value_of(problem, corners) == pytest.approx(1 / (1 + 1 / 3 + 1), rel=1e-12)


def test_i_takes_in_each_face_of_a_limit_on_ingredients():
    """Each factor is -1 on its own face, and on the others has the mean square 1/3, or 0.4."""
    factors = [*cube(2), Factor("x3", 0, 1, step=0.1)]
    limit = AtMost(2, ["x1", "x2", "x3"])
    problem = Problem(factors, runs=4, model=Model(terms=["x3"]), criterion="I", at_most=[limit])
    ends = Design(["x1", "x2", "x3"], [[0, 0, 1]] * 4)
    assert value_of(problem, ends) == pytest.approx(1 / (1 / 3 + 2 / 3 * 0.4), rel=0.03)


def test_a_part_with_no_width_is_pointed_out():
    factors = [Factor("x", 0, 1), Factor("c", categories=["a", "b"])]
    parts = {"runs": 4, "model": Model("linear"), "forbid": ["c = b and x > 0"]}
    assert "has no width" in " ".join(solve(Problem(factors, criterion="I", **parts)).notices)


def scaled_line(spread):
    """Its A at the runs -1 and 1 is 1 / (1 + 1/b²), and 1/b² has the mean exp(2 spread²)."""
    prior = {"a": 1, "b": {"lognormal": [1, spread]}}
    model = Model(mean="a + b^2/2*x", parameters=prior)
    return Problem([Factor("x", -1, 1)], runs=2, model=model, criterion="A")


@pytest.mark.parametrize("spread", [0.3, 1.5, 1.8])
def test_a_under_a_lognormal_prior_takes_in_its_far_tail(spread):
    found = value_of(scaled_line(spread), Design("x", [[-1], [1]]))
    assert found == pytest.approx(1 / (1 + np.exp(2 * spread**2)), rel=2e-3)


def test_a_tail_beyond_reach_is_told_of_with_its_true_size():
    problem, design = scaled_line(2.5), Design("x", [[-1], [1]])
    (notice,) = numerics(problem).criterion.caveats(as_scaled(problem, design))
    finer = float(notice.split("used, ")[1].split()[0])
    assert finer == pytest.approx(np.exp(-12.5), rel=0.02)
