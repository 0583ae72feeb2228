import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats.outliers_influence import variance_inflation_factor
from statsmodels.stats.power import TTestIndPower

from elbowroom import Blocks, Design, Model, Problem, diagnose
from reference import NATURAL_QUADRATIC, cube, grid, least_distance

NAMES = ["x1", "x2"]


def regressors(x):
    return np.column_stack([np.ones(len(x)), *x.T, x[:, 0] ** 2, x.prod(axis=1), x[:, 1] ** 2])


def test_errors_inflation_correlations_and_prediction_against_statsmodels():
    rng = np.random.default_rng(0)
    points, elsewhere = rng.uniform(2, 5, (15, 2)), rng.uniform(2, 5, (4, 2))
    f = regressors(points)
    fit = sm.OLS(rng.normal(size=15), f).fit()
    found = diagnose(
        Problem(cube(2, 2, 5), runs=9, model=NATURAL_QUADRATIC),
        Design(NAMES, points),
        noise=fit.scale**0.5,
    )
    ours = found.estimates
    assert ours.standard_errors == pytest.approx(fit.bse)
    assert ours.inflation[1:] == pytest.approx(
        [variance_inflation_factor(f, k) for k in range(1, 6)]
    )
    assert ours.correlations[1:, 1:] == pytest.approx(np.corrcoef(f[:, 1:].T))
    assert ours.variance_at(elsewhere) * fit.scale == pytest.approx(
        fit.get_prediction(regressors(elsewhere)).se_mean ** 2
    )
    assert (
        found.criteria["maximin"] == pytest.approx(least_distance(points) / 3)
        and len(found.criteria) == 9
    )
    assert found.evaluation.violations == ("there are 15 runs, not 9",)


def test_the_power_of_a_slope_is_that_of_a_two_sample_test():
    problem, design = (
        Problem(cube(1), runs=12, model=Model("linear")),
        Design(["x1"], [[0], [1]] * 6),
    )
    power = diagnose(problem, design, effect=0.6, noise=1.5, alpha=0.1).estimates.power
    assert power[1] == pytest.approx(TTestIndPower().power(2 * 0.6 / 1.5, 6, 0.1))


def test_logistic_errors_against_statsmodels():
    x = np.linspace(0, 1, 20)
    fit = sm.Logit(np.arange(20) % 3 < 2 * x, sm.add_constant(x)).fit(disp=False)
    model = Model(
        predictor="a + b*x1",
        response="logistic",
        parameters=dict(zip("ab", fit.params, strict=True)),
    )
    found = diagnose(Problem(cube(1), runs=20, model=model), Design(["x1"], x[:, None]), noise=7)
    assert found.estimates.standard_errors == pytest.approx(fit.bse)


def test_the_space_curve_of_the_factorial():
    """The variance is (1 + r²) / 4, and a disc of radius r <= 1 is π r² / 4 of the square."""
    problem = Problem(cube(2, -1), runs=4, model=Model("linear"))
    ours = diagnose(problem, Design(NAMES, grid(2, 2, -1))).estimates
    assert ours.space_variances[:78] == pytest.approx(
        (1 + 4 * np.arange(78) / 100 / np.pi) / 4, abs=0.003
    )


def test_degrees_of_freedom_of_a_factorial_with_centre_runs():
    """A 2² with five centre runs has 4 for pure error, and 2 for lack of a linear fit."""
    points = np.vstack([grid(2, 2, -1), np.zeros((5, 2))])
    problem = Problem(cube(2, -1), runs=9, model=Model("linear"))
    freedom = diagnose(problem, Design(NAMES, points)).estimates.freedom
    assert (freedom.error, freedom.pure_error, freedom.lack_of_fit) == (6, 4, 2)


def test_a_singular_or_saturated_design():
    problem = Problem(cube(2), runs=3, model=Model("linear"))
    assert diagnose(problem, Design(NAMES, [[0, 0], [0.5, 0.5], [1, 1]])).estimates is None
    assert np.isnan(diagnose(problem, Design(NAMES, grid(2, 2)[:3])).estimates.power).all()


def test_the_largest_prediction_variance_is_found_in_a_corner():
    points = np.random.default_rng(1).uniform(-1, 1, (14, 8))
    problem = Problem(cube(8, -1, 1), runs=14, model=Model("linear"))
    found = diagnose(problem, Design([x.name for x in problem.factors], points)).estimates
    f, corners = sm.add_constant(points), sm.add_constant(grid(8, 2, -1, 1))
    variances = np.diag(corners @ np.linalg.inv(f.T @ f) @ corners.T)
    assert found.space_variances[100] == pytest.approx(variances.max())


def test_a_mixture_in_split_plots_draws_on_both_errors():
    blends = [[1, 0], [0, 1], [0.5, 0.5]]
    points = [[*blend, oven] for oven in (0, 0, 1, 1) for blend in blends]
    problem = Problem(
        cube(3),
        runs=12,
        constraints=["x1 + x2 = 1"],
        model=Model(terms=["x1", "x2", "x3"]),
        blocks=Blocks(count=4, hard=["x3"]),
    )
    found = diagnose(problem, Design(["x1", "x2", "x3"], points)).estimates
    # Four blocks pay for the level and the oven. The blend's slope takes one of the 8 within them.
    assert found.term_freedoms[2] == 2 and found.freedom.error == 7
    # A pure blend's response is half the slope away from the level, so it draws on both errors.
    between, within = (1 + 3) / 12, 1 / 8
    mixed = (between + within) ** 2 / (between**2 / 2 + within**2 / 7)
    assert found.term_freedoms[:2] == pytest.approx([mixed, mixed])
