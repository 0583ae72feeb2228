"""Diagnostics and sizes in layers of blocks, against analyses of variance and simulation."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import elbowroom as er
from elbowroom.analysis.robustness import robustness
from elbowroom.report import blocks as words
from elbowroom.report import tables
from reference import cube

NAMES = ["x1", "x2", "x3"]
TRAYS = er.Layer("tray", nested=2, hard=["x2"], variance_ratio=0.5)
OVENS = er.Layer("oven", crossed=4, hard=["x2"], variance_ratio=0.5)


def posed(blocks, runs, model="interactions", factors=3, **stated):
    return er.Problem(cube(factors, -1), runs=runs, model=er.Model(model), blocks=blocks, **stated)


def judged(problem, points):
    design = er.Design([x.name for x in problem.factors], points)
    found = er.diagnose(problem, design).estimates
    return found, dict(zip(found.terms, words.error_cells(found), strict=True))


def signs(*counts):
    """Each factor takes -1 and 1 in turn, so many times in all, the last one fastest."""
    return 2 * (np.array(list(itertools.product(*map(range, counts)))) % 2) - 1


def test_a_split_split_plot():
    problem = posed(er.Blocks(count=6, hard=["x1"], variance_ratio=2, layers=[TRAYS]), 24)
    found, cells = judged(problem, signs(6, 2, 2))
    assert cells["x1"] == "between blocks, 4 df"
    assert cells["x2"] == cells["x1*x2"] == "between blocks of tray, 4 df"
    assert cells["x3"] == cells["x2*x3"] == "within blocks, 9 df"
    # The expected mean squares, over the runs.
    assert found.standard_errors[1:4] ** 2 == pytest.approx(np.array([10, 2, 1]) / 24)
    assert found.freedom == (9, 0, 9) and found.between_blocks.sum() == 4
    assert "The error between blocks of tray tests x2 and x1" in tables.freedom_words(found)
    assert words.statement(problem)[::2] == [
        "The runs are made in 6 blocks of 4, each split into 2 blocks of tray.",
        "Hard to change, and so the same within a block: x1.",
        "Hard to change, and so the same within each tray: x2.",
    ]


def test_a_split_plot_in_fixed_replicates():
    problem = posed(er.Blocks(count=4, effects="fixed", layers=[TRAYS]), 16, "linear")
    _, cells = judged(
        problem, np.column_stack([signs(4, 2, 2)[:, 1:], [1, -1, -1, 1] * 4])[:, [1, 0, 2]]
    )
    assert list(cells.values()) == [
        "absorbed by blocks",
        "within blocks, 6 df",
        "between blocks of tray, 3 df",
        "within blocks, 6 df",
    ]


def test_a_strip_plot():
    problem = posed(er.Blocks(count=6, hard=["x1"], layers=[OVENS]), 24, factors=2)
    found, cells = judged(problem, signs(6, 4))
    rows, columns = 1 + 4 * 1, 1 + 6 * 0.5
    mean = (rows + columns - 1) ** 2 / (rows**2 / 4 + columns**2 / 2 + 1 / 14)
    assert found.term_freedoms == pytest.approx([mean, 4, 2, 14])
    assert found.standard_errors**2 * 24 == pytest.approx([rows + columns - 1, rows, columns, 1])
    assert cells["1"] == f"between blocks and blocks of oven, {mean:.1f} df"
    # Runs are repeated in each block and in each oven, but never in both.
    assert found.freedom == (14, 0, 14)
    assert "6 blocks of 4, crossed with 4 blocks of oven" in words.statement(problem)[0]


@pytest.mark.parametrize("effects", [*itertools.product(["fixed", "random"], repeat=2)])
def test_a_latin_square(effects):
    columns = er.Layer("column", crossed=5, effects=effects[1])
    blocks = er.Blocks(count=5, effects=effects[0], layers=[columns])
    factor = er.Factor("t", categories=list("abcde"))
    problem = er.Problem([factor], runs=25, model=er.Model("linear"), blocks=blocks)
    found, cells = judged(problem, np.add.outer(range(5), range(5)).reshape(25, 1) % 5)
    assert list(cells.values())[1:] == ["within blocks, 12 df"] * 4 and found.freedom.error == 12


def test_a_confounded_interaction_is_tested_between_blocks():
    points = [[-1, -1], [1, 1], [-1, 1], [1, -1]] * 3
    assert (
        judged(posed(er.Blocks(count=6), 12, factors=2), points)[1]["x1*x2"]
        == "between blocks, 4 df"
    )
    found, _ = judged(posed(er.Blocks(count=2), 4, factors=2), points[:4])
    assert np.isnan(found.power).all() and "left between blocks" in tables.freedom_words(found)


def test_size_and_power_of_unbalanced_tests_in_a_simulation():
    """Each simulated experiment is fitted by REML, with Fisher's scoring."""
    rng, count, layer = np.random.default_rng(2), 1500, replace(TRAYS, variance_ratio=2)
    sizes = [3, 4, 6, 4, 5, 3, 4, 5]
    problem = posed(er.Blocks(sizes, hard=["x1"], variance_ratio=4, layers=[layer]), 34, "linear")
    sheet = er.run_sheet(problem, er.Design(NAMES, np.zeros((34, 3))))
    block = np.array(sheet["block"])
    tray = 2 * block + sheet["tray"]
    points = np.column_stack([2 * (block % 2) - 1, 2 * (tray % 2) - 1, rng.uniform(-1, 1, 34)])
    found, x = judged(problem, points)[0], np.column_stack([np.ones(34), points])
    parts = np.array([np.eye(34), np.equal.outer(block, block), np.equal.outer(tray, tray)])
    components = np.tile([1.0, 4, 2], (count, 1))
    y = rng.multivariate_normal(np.zeros(34), np.tensordot(components[0], parts, 1), count)[
        ..., None
    ]
    for _ in range(4):
        inverse = np.linalg.inv(np.tensordot(components, parts, 1))
        covariance = np.linalg.inv(x.T @ inverse @ x)
        estimator = covariance @ x.T @ inverse
        p = inverse - inverse @ x @ estimator
        pv = p[:, None] @ parts
        scores = (y.mT[:, None] @ pv @ (p @ y)[:, None])[..., 0]
        information = pv.reshape(count, 3, -1) @ pv.mT.reshape(count, 3, -1).mT
        components = np.maximum(np.linalg.solve(information, scores)[..., 0], 0.01)
    estimates, errors = (estimator @ y)[..., 0], np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    critical = stats.t.isf(0.025, found.term_freedoms)
    assert estimates.std(axis=0) == pytest.approx(found.standard_errors, rel=0.08)
    assert (np.abs(estimates) > critical * errors).mean(axis=0) == pytest.approx(0.05, abs=0.025)
    power = (np.abs(estimates + 1) > critical * errors).mean(axis=0)
    assert power == pytest.approx(found.power, abs=0.05)


@pytest.mark.parametrize("response", ["poisson", "logistic"])
def test_counts_and_proportions_have_the_blocks_on_the_scale_of_the_predictor(response):
    model = er.Model(predictor="a + b*x1", response=response, parameters={"a": 2, "b": 1})
    blocks = er.Blocks(count=3, variance_ratio=0.3, layers=[er.Layer("row", crossed=4)])
    points = np.random.default_rng(0).uniform(-1, 1, (12, 1))
    found, cells = judged(er.Problem(cube(1, -1), runs=12, model=model, blocks=blocks), points)
    odds, x = np.exp(2 + points[:, 0]), np.column_stack([np.ones(12), points])
    v = np.diag(1 / odds if response == "poisson" else (1 + odds) ** 2 / odds)
    v += 0.3 * np.kron(np.eye(3), np.ones((4, 4))) + np.kron(np.ones((3, 3)), np.eye(4))
    expected = np.linalg.inv(x.T @ np.linalg.solve(v, x)).diagonal()
    assert found.standard_errors**2 == pytest.approx(expected)
    assert cells == {"a": "between blocks and blocks of row", "b": "within blocks"}


def test_counts_in_fixed_blocks_agree_with_a_poisson_regression():
    model = er.Model(predictor="a + b*x1", response="poisson", parameters={"a": 2, "b": 1})
    problem = er.Problem(
        cube(1, -1), runs=8, model=model, blocks=er.Blocks(count=4, effects="fixed")
    )
    x = np.array([-0.2, 1, -0.2, 1, -1, 0.5, -1, 0.5])
    matrix = np.column_stack([x, np.repeat(np.eye(4), 2, axis=0)])
    fit = sm.GLM(np.exp(2 + x) + np.repeat([0.001, 0], 4) * x, matrix, sm.families.Poisson()).fit()
    assert judged(problem, x[:, None])[0].standard_errors[1] == pytest.approx(fit.bse[0], rel=1e-3)


@pytest.mark.parametrize(
    ("blocks", "needed"),
    [
        (lambda n: er.Blocks(count=n, hard=["x1", "x2"]), 4),
        (lambda n: er.Blocks(count=2, layers=[er.Layer("oven", crossed=n, hard=["x1", "x2"])]), 4),
        (lambda n: er.Blocks(count=2, layers=[er.Layer("tray", nested=n, hard=NAMES)]), 4),
    ],
)
def test_too_few_blocks_in_a_layer_are_refused_with_the_number_needed(blocks, needed):
    posed(blocks(needed), 24)
    with pytest.raises(er.ProblemError, match=f"at least {needed} blocks|nested = {needed}"):
        posed(blocks(needed - 1), 24)


DONE = {"x1": [1, -1, 1], "x2": [1, 1, -1], "x3": [1, -1, -1], "block": [1, 1, 1]}


@pytest.mark.parametrize(
    ("blocks", "stated", "counts"),
    [
        (er.Blocks(count=3, hard=["x1"], layers=[OVENS]), {}, (12, 24)),
        (er.Blocks(max_size=4, hard=["x1"], layers=[TRAYS]), {}, (7, 16)),
        (er.Blocks(max_size=4, layers=[er.Layer("seat", crossed=4)]), {}, (8, 20)),
        (er.Blocks(max_size=5, fill=True), {"existing": DONE}, (7, 15)),
        (er.Blocks(count=4, fill=True), {"existing": DONE}, (9, 16)),
        (er.Blocks(count=3, effects="fixed"), {"min_repeats": 2}, (11, 15)),
        (er.Blocks(count=2, effects="fixed"), {"centre_runs": 4}, (10, 14)),
    ],
)
def test_the_least_and_the_suggested_runs_suit_the_layers(blocks, stated, counts):
    problem = posed(blocks, 24, **stated)
    assert er.run_counts(problem) == counts
    for runs in counts:
        replace(problem, runs=runs)


def test_blocks_that_were_begun_are_said_to_be():
    problem = posed(er.Blocks(max_size=5, fill=True), 15, existing=DONE)
    assert "made in 3 blocks of 5 (1 already begun)" in words.statement(problem)[0]


def test_a_certificate_says_why_it_has_no_blocks():
    with pytest.raises(er.ProblemError, match="depends on the others"):
        er.certify(posed(er.Blocks(count=2), 8), er.Design(NAMES, signs(2, 2, 2)))


def test_robustness_in_blocks_is_against_designs_in_those_blocks(work):
    """A pair at 0 and x tells (x exp(-bx))² / 2 about b, which is largest at x = 1 / b."""
    work(0.05)
    model = er.Model(mean="a + exp(-b*x)", parameters={"a": 0, "b": {"uniform": [0.5, 2]}})
    blocks = er.Blocks(count=2, effects="fixed")
    problem = er.Problem([er.Factor("x", 0, 4, levels=41)], runs=4, model=model, blocks=blocks)
    design = er.Design(["x"], [[0], [0], [1], [1]], blocks=[1, 2, 1, 2])
    (profile,) = robustness(problem, design)
    b = profile.values
    assert profile.own == pytest.approx((b * np.exp(1 - b)) ** 2, abs=0.02)
