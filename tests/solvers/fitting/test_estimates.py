"""Fits against statsmodels, scipy and closed forms."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import elbowroom as er

GRID = np.array(list(itertools.product((-1.0, 0, 1), repeat=2)))
SQUARE = [er.Factor("a", -1, 1), er.Factor("b", -1, 1)]


def fitted(factors, model, columns, blocks=None, **response):
    responses = [er.Response("y", **response)]
    how = {"model": model, "blocks": blocks, "criterion": "D" if model else "maximin"}
    analysis = er.fit(er.Problem(factors, runs=48, responses=responses, **how), columns)
    return analysis, analysis.responses["y"]


def quadratic(a, b):
    return np.column_stack([a**0, a, b, a * a, a * b, b * b])


def test_least_squares_and_its_checks():
    a, b = np.tile(GRID, (2, 1)).T
    y = 20 + 3 * a - 2 * b * b + np.random.default_rng(0).normal(size=18)
    y[4] += 9
    analysis, fit = fitted(SQUARE, er.Model("quadratic"), {"a": a, "b": b, "y": y})
    oracle = sm.OLS(y, quadratic(a, b)).fit()
    influence = oracle.get_influence()
    assert fit.estimates == pytest.approx(oracle.params)
    assert fit.p_values == pytest.approx(oracle.pvalues)
    assert fit.intervals == pytest.approx(oracle.conf_int())
    assert fit.residuals == pytest.approx(influence.resid_studentized_external)
    assert fit.r_squared == pytest.approx(oracle.rsquared)
    assert fit.predicted_r_squared == pytest.approx(1 - influence.ess_press / oracle.centered_tss)
    means = sm.OLS(y, np.tile(np.eye(9), (2, 1))).fit()
    assert fit.lack_of_fit_p == pytest.approx(means.compare_f_test(oracle)[1])
    assert fit.flagged == (4,)
    there = oracle.get_prediction(quadratic(np.array([0.3]), np.array([-0.8])))
    for new_run in (False, True):
        found = analysis.predict({"a": 0.3, "b": -0.8}, new_run=new_run)["y"]
        assert np.ravel(found[1:]) == pytest.approx(there.conf_int(obs=new_run)[0])


def test_a_polynomial_far_from_zero_keeps_its_digits():
    x = np.linspace(100, 110, 30)
    wanted = np.array([5, -4, 3, -2, 1]) / 100.0 ** np.arange(5)
    model = er.Model(terms=["1", "x", "x^2", "x^3", "x^4"], coding="natural")
    _, fit = fitted([er.Factor("x", 100, 110)], model, {"x": x, "y": np.polyval(wanted[::-1], x)})
    assert fit.estimates == pytest.approx(wanted, 1e-6)


def test_a_category_is_tested_whole_beside_fixed_blocks():
    rng = np.random.default_rng(1)
    kind, block = rng.permutation(np.arange(20) % 3), np.arange(20) // 7
    y = kind + 3 * block + rng.normal(size=20)
    columns = {"kind": np.array(list("pqr"))[kind], "block": block, "y": y}
    factors, blocks = (
        [er.Factor("kind", categories=list("pqr"))],
        er.Blocks(count=3, effects="fixed"),
    )
    _, fit = fitted(factors, er.Model("linear"), columns, blocks)
    days = np.eye(3)[block]
    full = sm.OLS(y, np.hstack([days, np.eye(3)[kind][:, 1:]])).fit()
    f, p, _ = full.compare_f_test(sm.OLS(y, days).fit())
    assert fit.effects == (("kind", pytest.approx(f), (2, 15), pytest.approx(p)),)


def test_scheffes_form_explains_the_variation_about_the_mean():
    x = np.random.default_rng(2).dirichlet([1, 1, 1], 15)
    matrix = np.column_stack([x, *(p * q for p, q in itertools.combinations(x.T, 2))])
    y = matrix @ [10, 12, 15, 9, 0, 0] + np.random.default_rng(3).normal(0, 0.01, 15)
    problem = er.Problem(
        [er.Factor(name, 0, 1) for name in "abc"],
        runs=15,
        model=er.Model("quadratic"),
        constraints=["a + b + c = 1"],
        responses=[er.Response("y")],
    )
    analysis, oracle = (
        er.fit(problem, dict(zip("abc", x.T, strict=True), y=y)),
        sm.OLS(y, matrix).fit(),
    )
    assert analysis.responses["y"].estimates == pytest.approx(oracle.params)
    assert analysis.responses["y"].r_squared == pytest.approx(1 - oracle.ssr / (15 * y.var()))
    assert analysis.without_idle("y")[:4] == ("a", "b", "c", "a*b")


def split_plot(y):
    columns = {"block": np.arange(24) // 4, "a": np.repeat([-1, 1], 12), "b": np.tile([-1, 1], 12)}
    blocks = er.Blocks(count=6, hard=["a"])
    return columns, *fitted(SQUARE, er.Model("linear"), columns | {"y": y}, blocks)


def test_a_balanced_split_plot_has_the_classical_tests():
    rng = np.random.default_rng(4)
    y = np.repeat(rng.normal(0, 3, 6), 4) + rng.normal(size=24)
    columns, _, fit = split_plot(y)
    between = sm.OLS(y.reshape(6, 4).mean(axis=1), sm.add_constant(columns["a"][::4])).fit()
    within = sm.OLS(y, np.column_stack([columns["b"], np.eye(6)[columns["block"]]])).fit()
    assert fit.freedoms == pytest.approx([4, 4, 17])
    assert fit.p_values[1:] == pytest.approx([between.pvalues[1], within.pvalues[0]], 1e-4)
    assert fit.block_deviations["block"] ** 2 == pytest.approx(
        between.scale - within.scale / 4, 1e-4
    )


def test_a_variance_at_zero_is_told_and_keeps_its_freedom():
    y = np.random.default_rng(5).normal(size=(6, 4))
    _, analysis, fit = split_plot((y - y.mean(axis=1, keepdims=True)).ravel())
    assert fit.block_deviations == {"block": 0} and fit.freedoms[1] == pytest.approx(4)
    assert "estimated as 0" in " ".join(analysis.notices)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("layer", [er.Layer("tray", nested=3), er.Layer("tray", crossed=3)])
def test_reml_in_unbalanced_layers(layer):
    rng = np.random.default_rng(6)
    block, tray, (a, b) = rng.integers(6, size=60), rng.integers(3, size=60), rng.random((2, 60))
    trays = np.eye(18)[3 * block + tray] if layer.nested else np.eye(3)[tray]
    z = [np.eye(6)[block], trays[:, trays.any(axis=0)]]
    y = (
        a
        + sum(x @ rng.permutation(np.linspace(-3, 3, x.shape[1])) for x in z)
        + rng.normal(size=60)
    )
    columns = {"block": block, "tray": tray, "a": a, "b": b, "y": y}
    _, fit = fitted(SQUARE, er.Model("linear"), columns, er.Blocks(count=4, layers=[layer]))
    spec = sm.regression.mixed_linear_model.VCSpec(
        ["block", "tray"], [[list(range(x.shape[1]))] for x in z], [[x] for x in z]
    )
    matrix = np.column_stack([a**0, a, b])
    model = sm.MixedLM(y, matrix, np.zeros(60), exog_vc=spec)
    oracle = model.fit(method="powell", xtol=1e-8, ftol=1e-12)  # Its gradient methods stop short.
    assert fit.estimates == pytest.approx(oracle.fe_params, abs=1e-3)
    assert np.square(list(fit.block_deviations.values())) == pytest.approx(oracle.vcomp, 1e-2, 1e-4)
    assert fit.noise**2 == pytest.approx(oracle.scale, 1e-3)


@pytest.mark.parametrize("family", ["logistic", "poisson"])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_counts(family, in_blocks):
    rng = np.random.default_rng(7)
    a, block, tried = np.linspace(-1, 1, 12), np.arange(12) % 2, rng.integers(20, 30, 12)
    y = rng.binomial(tried, 1 / (1 + np.exp(-a)))
    model = er.Model(predictor="p + q*a", response=family, parameters={"p": 0, "q": 1})
    columns, matrix = {"a": a, "n": tried, "y": y}, np.column_stack([a**0, a])
    if in_blocks:
        columns, matrix = columns | {"block": block}, np.column_stack([matrix, block - 0.5])
    blocks = er.Blocks(count=2, effects="fixed") if in_blocks else None
    _, fit = fitted(
        SQUARE[:1], model, columns, blocks, trials="n" if family == "logistic" else None
    )
    oracle = sm.GLM(y, matrix, sm.families.Poisson())
    if family == "logistic":
        oracle = sm.GLM(np.column_stack([y, tried - y]), matrix, sm.families.Binomial())
    oracle = oracle.fit(tol=1e-13)
    assert fit.estimates == pytest.approx(oracle.params[:2], 1e-6)
    assert fit.p_values == pytest.approx(oracle.pvalues[:2], 1e-4)
    assert fit.lack_of_fit_p == pytest.approx(stats.chi2.sf(oracle.deviance, oracle.df_resid))


def test_a_nonlinear_model_is_found_from_a_poor_guess():
    x = np.linspace(1, 40, 14)
    y = 300 * (1 - np.exp(-0.08 * x)) + np.random.default_rng(8).normal(0, 4, 14)
    model = er.Model(mean="top*(1 - exp(-k*x))", parameters={"top": 1, "k": 5})
    _, fit = fitted([er.Factor("x", 0, 40)], model, {"x": x, "y": y})
    best, covariance = optimize.curve_fit(
        lambda x, t, k: t * (1 - np.exp(-k * x)), x, y, [300, 0.1]
    )
    assert fit.estimates == pytest.approx(best, 1e-5)
    assert fit.standard_errors == pytest.approx(np.sqrt(covariance.diagonal()), 1e-3)


def test_a_nonlinear_form_of_a_line_in_blocks_gives_the_same_fit():
    rng = np.random.default_rng(9)
    a, block = rng.uniform(-1, 1, 20), np.arange(20) % 5
    columns = {"a": a, "block": block, "y": 2 * a + block + rng.normal(0, 0.5, 20)}
    curved = er.Model(mean="p + exp(q)*a", parameters={"p": 0, "q": 0})
    line, curve = (
        fitted(SQUARE[:1], model, columns, er.Blocks(count=5))[1]
        for model in (er.Model("linear"), curved)
    )
    assert np.exp(curve.estimates[1]) == pytest.approx(line.estimates[1], 1e-4)
    assert curve.block_deviations == pytest.approx(line.block_deviations, 1e-3)


def test_lenths_method_when_no_error_is_left():
    x = np.array(list(itertools.product((-1, 1), repeat=3)))
    terms = ["1", "a", "b", "c", "a*b", "a*c", "b*c", "a*b*c"]
    a, b, c = x.T
    y = 9 + 5 * a + 0.1 * b - 0.2 * c + 3 * a * b + 0.3 * a * c - 0.4 * b * c + 0.15 * a * b * c
    factors = [er.Factor(name, -1, 1) for name in "abc"]
    analysis, fit = fitted(factors, er.Model(terms=terms), {"a": a, "b": b, "c": c, "y": y})
    assert fit.pseudo_standard_error == pytest.approx(1.5 * 0.2) and np.isnan(fit.noise)
    assert fit.p_values[1] == pytest.approx(2 * stats.t.sf(5 / 0.3, 7 / 3))
    assert analysis.without_idle("y") == ("1", "a", "b", "a*b")


def test_box_cox_finds_the_logarithm_and_predictions_come_back_in_the_unit():
    a, b = np.tile(GRID, (3, 1)).T
    y = np.exp(2 + 1.5 * a + b + np.random.default_rng(10).normal(0, 0.1, 27))
    columns, matrix = {"a": a, "b": b, "y": y}, np.column_stack([a**0, a, b])
    _, fit = fitted(SQUARE, er.Model("linear"), columns)
    loss = lambda p: sm.OLS(stats.boxcox(y / stats.gmean(y), p), matrix).fit().ssr  # noqa: E731
    assert fit.box_cox.power == pytest.approx(optimize.minimize_scalar(loss).x, abs=2e-3)
    assert fit.suggested_transform.stated == "log"
    analysis, fit = fitted(SQUARE, er.Model("linear"), columns, transform="log")
    wanted = np.exp(sm.OLS(np.log(y), matrix).fit().conf_int()[0])
    assert np.ravel(analysis.predict({"a": 0, "b": 0})["y"][1:]) == pytest.approx(wanted)
    assert fit.suggested_transform is None


@pytest.mark.parametrize(("rows", "terms"), [(GRID, 6), (np.tile(GRID[[0, 2, 6, 8]], (3, 1)), 4)])
def test_with_no_model_the_largest_polynomial_is_fitted(rows, terms):
    columns = {"a": rows[:, 0], "b": rows[:, 1], "y": np.sin(np.arange(len(rows)))}
    analysis, fit = fitted(SQUARE, None, columns)
    assert len(fit.terms) == terms and "largest polynomial" in analysis.notices[0]
