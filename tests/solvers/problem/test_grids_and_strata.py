import numpy as np
import pytest

from elbowroom import Factor, Model, Problem, ProblemError, Quota
from elbowroom.validated.problem import numerics
from reference import cube, d_value


def known(factors, **more):
    return numerics(Problem(factors, runs=10, criterion="maximin", **more))


@pytest.mark.parametrize(
    ("low", "high", "step", "settings"),
    [
        (0.05, 0.42, 0.1, [0.1, 0.2, 0.3, 0.4]),
        (-7, 5, 5, [-5, 0, 5]),
        (0.3, 0.9, 0.3, [0.3, 0.6, 0.9]),
    ],
)
def test_settings_are_the_multiples_of_the_step_as_typed(low, high, step, settings):
    axes = known([Factor("x", low, high, step=step)]).axes
    assert axes.tidy(axes.levels[0][:, None]).ravel().tolist() == settings


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"step": 0.7, "low": 0.1}, "fewer than two multiples"),
        ({"step": 1e-9}, "too fine"),
        ({"step": 0.5, "levels": 3}, "beside step"),
        ({"step": -1}, "step"),
    ],
)
def test_a_step_that_makes_no_grid_is_refused(more, words):
    with pytest.raises(ProblemError, match=words):
        known([Factor("x", **{"low": 0, "high": 1} | more)])


def test_a_mixture_in_whole_percent_is_sampled_without_being_listed():
    factors = cube(10, high=100, step=1)
    region = known(factors, constraints=[" + ".join(x.name for x in factors) + " = 100"]).region
    points = region.axes.tidy(region.sample(200, np.random.default_rng(0)))
    assert len(np.unique(points, axis=0)) > 150
    assert (points % 1 == 0).all() and (points.sum(axis=1) == 100).all()
    steps = np.round(region.grid_steps * 100, 9)
    assert len(steps) == 45 and (np.sort(steps)[:, [0, 1, -2, -1]] == [-1, 0, 0, 1]).all()


def test_points_are_found_on_a_grid_that_an_equation_almost_empties():
    text = "1009*x1 + 1013*x2 + 1019*x3 + 1021*x4 + 1031*x5 = 203000"
    region = known(cube(5, high=100, step=1), constraints=[text]).region
    points = region.axes.tidy(region.probes)
    assert len(points) and (points @ [1009, 1013, 1019, 1021, 1031] == 203000).all()


def test_a_huge_grid_that_parity_empties_is_refused_with_a_proof():
    text = " + ".join(f"2*x{k + 1}" for k in range(6)) + " = 301"
    with pytest.raises(ProblemError, match="the region is empty") as caught:
        known(cube(6, high=100, step=1), constraints=[text])
    assert caught.value.faults[0].is_proved


def test_every_stratum_along_a_continuous_factor_is_known():
    quota = Quota(by="floor(hour)", where="hour >= 2.5", at_least=1)
    factors = [Factor("hour", 0, 999.5), *cube(8)]
    (strata,) = known(factors, quotas=[quota], constraints=["hour + x1 <= 900.2"]).quotas
    assert strata.known_labels.tolist() == list(range(2, 901))


def test_a_least_above_the_most_is_refused():
    with pytest.raises(ProblemError, match="3 is above at_most = 2"):
        known(cube(1), quotas=[Quota(2, where="x1 <= 0.5", at_least=3)])


@pytest.mark.parametrize("coding", [None, "coded"])
def test_terms_see_components_in_their_own_units_unless_coded(coding):
    factors = [*cube(2), Factor("x3", 0, 0.8), Factor("temp", 10, 30)]
    model = Model(terms=["x1", "x2", "x3", "x1*x2", "x1*temp"], coding=coding)
    problem = Problem(factors, runs=6, model=model, constraints=["x1 + x2 + x3 = 1"])
    shares = np.array(
        [[1, 0, 0], [0, 1, 0], [0.2, 0, 0.8], [0.5, 0.5, 0], [0.3, 0.3, 0.4], [1, 0, 0]]
    )
    temp = np.array([10, 30, 20, 15, 10, 30])
    a, b, c = (2 * shares / [1, 1, 0.8] - 1 if coding else shares).T
    f = np.column_stack([a, b, c, a * b, a * (temp - 20) / 10])
    value = numerics(problem).criterion.value(numerics(problem).axes.scaled(np.c_[shares, temp]))
    assert value == pytest.approx(d_value(f))
