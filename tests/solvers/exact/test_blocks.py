"""Blocks and split plots, against the definitions and against all designs on small grids."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.spatial.distance import pdist

from elbowroom import (
    Blocks,
    Cost,
    Design,
    Factor,
    Model,
    Privacy,
    Problem,
    ProblemError,
    Quota,
    diagnose,
    evaluate,
    load_design,
    load_problem,
    run_sheet,
    save_design,
    save_problem,
    solve,
)
from elbowroom.criteria import incremental
from elbowroom.validated.problem import numerics
from reference import cube, grid

TERMS = Model(terms=["1", "x1", "x2", "x1*x2", "x2^2"])
NAMES = ["x1", "x2"]


def regressors(points):
    a, b = (2 * np.asarray(points) - 1).T
    return np.column_stack([a**0, a, b, a * b, b * b])


def covariance(sizes, ratio):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return np.eye(len(labels)) + ratio * (labels[:, None] == labels)


def value(points, sizes, ratio, criterion="D", among=None):
    """With no `ratio`, the blocks are fixed. I is over the square, or `among` some points."""
    f, columns = regressors(points), slice(1 if ratio is None else 0, None)
    if ratio is None:
        same = covariance(sizes, 1) - np.eye(len(f))
        weights = np.eye(len(f)) - same / same.sum(axis=1)
    else:
        weights = np.linalg.inv(covariance(sizes, ratio))
    matrix = (f.T @ weights @ f)[columns, columns] / len(f)
    if np.linalg.det(matrix) < 1e-12:
        return 0
    moments = np.diag([1, 1 / 3, 1 / 3, 1 / 9, 1 / 5])
    moments[0, 4] = moments[4, 0] = 1 / 3
    if among is not None:
        moments = regressors(among).T @ regressors(among) / len(among)
    weighting = {"A": np.eye(5), "I": moments}.get(criterion)
    if weighting is None:
        return np.linalg.det(matrix) ** (1 / len(matrix))
    return 1 / np.trace(np.linalg.solve(matrix, weighting[columns, columns]))


def blocks(sizes, ratio, **more):
    if ratio is None:
        return Blocks(sizes, effects="fixed", **more)
    return Blocks(sizes, variance_ratio=ratio, **more)


@pytest.mark.parametrize("criterion", ["D", "A", "I"])
@pytest.mark.parametrize("ratio", [None, 0, 2.5])
def test_values_moves_and_gradients_against_the_definition(criterion, ratio):
    sizes, rng = [3, 5, 4], np.random.default_rng(0)
    problem = Problem(
        cube(2), runs=12, model=TERMS, criterion=criterion, blocks=blocks(sizes, ratio)
    )
    own, points = numerics(problem).criterion, rng.uniform(0.05, 0.95, (12, 2))
    assert own.value(points) == pytest.approx(value(points, sizes, ratio, criterion))

    state, power = own.state(12), 0.8 if criterion == "D" and ratio is None else 1

    def loss(at):
        return -power * np.log(value(at, sizes, ratio, criterion))

    offset = incremental.reset(state, points) - loss(points)
    for step in range(30):
        (i, j), k, after = rng.choice(12, 2, replace=False), step % 2, points.copy()
        after[[i, j], k] = points[[j, i], k]
        if step % 3 == 0:
            after, j, k = np.where(np.arange(12)[:, None] == i, rng.random(2), points), -1, -1
        proposed = incremental.propose(state, points, after[[i, j]], i, j, k)
        assert proposed == pytest.approx(loss(after) + offset, abs=1e-5)
        incremental.commit(state, points := after, i, j)
    slope, heading = np.empty((12, 2)), 1e-6 * rng.normal(size=(12, 2))
    incremental.gradient(state, points, slope)
    rise = loss(points + heading) - loss(points - heading)
    assert (slope * heading).sum() == pytest.approx(rise / 2, rel=1e-3)


SMALL = [Factor("x1", 0, 1, levels=2), Factor("x2", 0, 1, levels=3)]
POINTS = np.array(list(itertools.product([0, 1], [0, 0.5, 1])))


def all_designs(size, count, is_hard):
    plots = [np.array(x) for x in itertools.combinations_with_replacement(POINTS, size)]
    plots = [x for x in plots if not is_hard or np.ptp(x[:, 0]) == 0]
    return map(np.vstack, itertools.combinations_with_replacement(plots, count))


@pytest.mark.parametrize(
    ("criterion", "ratio", "hard"),
    [
        ("D", 1, ["x1"]),
        ("I", 4, ["x1"]),
        ("A", 1, []),
        ("D", None, []),
        ("A", None, []),
        ("I", None, []),
    ],
)
def test_the_best_of_all_designs_is_found_and_bounded(criterion, ratio, hard):
    sizes = [3, 3, 3] if hard else [4, 4]
    problem = Problem(
        SMALL,
        runs=sum(sizes),
        model=TERMS,
        criterion=criterion,
        blocks=blocks(sizes, ratio, hard=hard),
    )
    best = max(
        value(x, sizes, ratio, criterion, POINTS) for x in all_designs(sizes[0], len(sizes), hard)
    )
    result = solve(problem)
    assert result.value == pytest.approx(best)
    assert result.value == pytest.approx(
        value(result.design.points, sizes, ratio, criterion, POINTS)
    )
    assert result.bound_is_proved  # A ceiling below the best design would have been dropped.


def test_a_split_plot_within_a_budget_a_quota_and_a_region():
    problem = Problem(
        SMALL,
        runs=9,
        model=TERMS,
        blocks=Blocks(count=3, hard=["x1"]),
        forbid=["x1 = 1 and x2 = 1"],
        costs=[Cost("money", "1 + x1", 12)],
        quotas=[Quota(where="x2 <= 0", at_least=4)],
    )
    allowed = [
        x
        for x in all_designs(3, 3, True)
        if (x.sum(axis=1) < 2).all() and x[:, 0].sum() <= 3 and (x[:, 1] == 0).sum() >= 4
    ]
    assert solve(problem).value == pytest.approx(max(value(x, [3] * 3, 1) for x in allowed))


@pytest.mark.parametrize(
    "parts",
    [
        {"privacy": Privacy("min-distance", 0.3)},
        {"privacy": Privacy("bridge", {"x2": 0.05}), "constraints": ["x1 + x2 <= 1.6"]},
        {"existing": {"x1": [0.2, 0.3], "x2": [0.1, 0.9]}, "runs": 14},
    ],
)
def test_hard_factors_stay_still_under_other_rules(parts):
    problem = Problem(
        cube(2), model=TERMS, blocks=Blocks(count=4, hard=["x1"]), **{"runs": 12} | parts
    )
    result = solve(problem)
    new = result.design.points[-12:]
    assert np.ptp(new[:, 0].reshape(4, 3), axis=1).max() == 0
    sizes = [2, 3, 3, 3, 3] if problem.existing else [3] * 4
    assert result.value == pytest.approx(value(result.design.points, sizes, 1))
    assert result.efficiency_bound > 0.6
    if problem.privacy:
        apart = (
            pdist(new).min() / 0.3
            if problem.privacy.rule == "min-distance"
            else pdist(new[:, 1:]).min() / 0.05
        )
        assert apart >= 1 - 1e-8


def test_a_mixture_within_whole_plots_of_a_process_factor():
    model = Model(terms=["x1", "x2", "x3", "x1*x4", "x2*x4", "x3*x4"])
    problem = Problem(
        cube(4),
        runs=12,
        model=model,
        constraints=["x1 + x2 + x3 = 1"],
        blocks=Blocks(count=4, hard=["x4"]),
    )
    points = solve(problem).design.points.reshape(4, 3, 4)
    assert sorted(points[:, 0, 3]) == [0, 0, 1, 1] and np.ptp(points[:, :, 3], axis=1).max() == 0
    assert points[:, :, :3].sum(axis=1) == pytest.approx(np.ones((4, 3)), abs=1e-3)


def test_a_table_is_shared_out_among_fixed_blocks():
    table = {"x1": POINTS[:, 0].tolist(), "x2": POINTS[:, 1].tolist()}
    problem = Problem(SMALL, runs=8, model=TERMS, candidates=table, blocks=blocks([4, 4], None))
    assert solve(problem).value == pytest.approx(
        max(value(x, [4, 4], None) for x in all_designs(4, 2, False))
    )


def test_each_block_of_a_space_filling_design_is_spread_out():
    """The four sublattices of a 4 x 4 grid have twice its step."""
    result = solve(Problem(cube(2, levels=4), runs=16, criterion="maximin", blocks=Blocks(count=4)))
    assert result.value == pytest.approx(1 / 3)
    assert min(pdist(x).min() for x in result.design.points.reshape(4, 4, 2)) > 0.47


SPLIT = Problem(
    cube(2), runs=18, model=TERMS, blocks=Blocks(count=6, variance_ratio=2, hard=["x1"])
)
PLOTS = Design(NAMES, np.tile(grid(2, 3), (2, 1)))


def test_diagnostics_against_generalised_least_squares():
    fit = sm.GLS(np.zeros(18), regressors(PLOTS.points), sigma=covariance([3] * 6, 2))
    errors = np.sqrt(np.diag(np.linalg.inv(fit.wexog.T @ fit.wexog)))
    found = diagnose(SPLIT, PLOTS).estimates
    assert found.standard_errors == pytest.approx(errors)
    freedom = np.array([4.0, 4, 9, 9, 9])  # Six plots less two terms; 18 runs less six and three.
    # The constant's variance is that of the mean of the plots, and a part from within them.
    between, within = 7 / 18, errors[0] ** 2 - 7 / 18
    freedom[0] = (between + within) ** 2 / (between**2 / 4 + within**2 / 9)
    critical = stats.t.isf(0.025, freedom)
    power = stats.nct.sf(critical, freedom, 1 / errors) + stats.nct.sf(
        critical, freedom, -1 / errors
    )
    assert found.power == pytest.approx(power, abs=1e-6) and found.freedom.error == 9


def test_diagnostics_in_fixed_blocks_against_indicators():
    points, sizes = np.random.default_rng(1).random((12, 2)), [4, 4, 4]
    problem = Problem(cube(2), runs=12, model=TERMS, blocks=blocks(sizes, None))
    f = np.hstack([regressors(points)[:, 1:], np.repeat(np.eye(3), sizes, axis=0)])
    errors = diagnose(problem, Design(NAMES, points)).estimates.standard_errors
    assert np.isnan(errors[0]) and errors[1:] == pytest.approx(
        np.sqrt(np.diag(np.linalg.inv(f.T @ f)))[:4]
    )


def test_a_shuffled_sheet_keeps_blocks_together_and_is_read_back(tmp_path):
    sheet = run_sheet(SPLIT, PLOTS, shuffle=3)
    order = np.reshape(sheet["block"], (6, 3))
    assert np.ptp(order, axis=1).max() == 0 and list(order[:, 0]) != sorted(order[:, 0])
    assert sheet["x2"] != PLOTS.points[:, 1].tolist()
    save_design(SPLIT, PLOTS, tmp_path / "sheet.csv", shuffle=3)
    save_problem(SPLIT, tmp_path / "split.toml")
    problem = load_problem(tmp_path / "split.toml")
    found = evaluate(problem, load_design(problem, tmp_path / "sheet.csv"))
    assert not found.violations and found.value == pytest.approx(value(PLOTS.points, [3] * 6, 2))
    with pytest.raises(ProblemError, match="its blocks have 3, 3"):
        load_design(replace(SPLIT, blocks=Blocks([9, 9])), tmp_path / "sheet.csv")


def test_a_hard_factor_that_changes_breaks_a_rule():
    broken = evaluate(SPLIT, Design(NAMES, PLOTS.points[:, ::-1])).violations
    assert broken == ("x1 is hard to change, and changes within block 1",)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"model": Model("quadratic"), "blocks": Blocks(count=2, hard=["x1"])},
            "at least 3 blocks",
        ),
        ({"blocks": Blocks(count=6, effects="fixed", hard=["x1"])}, "told apart from x1"),
        ({"blocks": Blocks(count=15, effects="fixed")}, "at least 19 runs"),
        ({"blocks": Blocks([4, 4])}, "add up to 8"),
        ({"blocks": Blocks()}, "sizes or count"),
        ({"blocks": Blocks(count=3, hard=["oven"])}, "oven"),
        ({"privacy": Privacy("latin-hypercube")}, "share a hard factor"),
        ({"kind": "approximate"}, "approximate"),
        ({"criterion": "maxpro"}, "two runs share a setting"),
    ],
)
def test_what_blocks_cannot_do_is_refused(changes, words):
    with pytest.raises(ProblemError, match=words):
        replace(SPLIT, **changes)


def split_plot(sizes):
    blocks = Blocks(sizes, hard=["x1"], variance_ratio=2)
    return Problem(cube(2, -1, 1), runs=sum(sizes), model=Model("interactions"), blocks=blocks)


@pytest.mark.parametrize("seed", range(3))
def test_rows_that_keep_their_block_numbers_may_be_in_any_order(seed):
    problem = split_plot([2, 3, 3, 4])
    found = solve(problem)
    assert found.design.blocks.tolist() == [1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 4]
    rows = np.random.default_rng(seed).permutation(12)
    points, numbers = found.design.points[rows], 50 - 10 * found.design.blocks[rows]
    mixed = Design(found.design.factors, points, blocks=numbers)
    f = np.column_stack([np.ones(12), points, points.prod(axis=1)])
    matrix = f.T @ np.linalg.solve(np.eye(12) + 2 * (numbers[:, None] == numbers), f)

    evaluation = evaluate(problem, mixed)
    assert evaluation.value == pytest.approx(np.linalg.det(matrix / 12) ** 0.25)
    assert not evaluation.violations
    errors = diagnose(problem, mixed).estimates.standard_errors
    assert errors == pytest.approx(np.sqrt(np.linalg.inv(matrix).diagonal()))
    sheet = run_sheet(problem, mixed)
    assert len(set(zip(sheet["block"], sheet["x1"], strict=True))) == 4
    assert solve(problem, start=mixed).value >= evaluation.value * (1 - 1e-9)


def test_a_design_for_other_blocks_is_read_by_place_and_says_so():
    found, other = solve(split_plot([3, 3, 3, 3])).design, split_plot([6, 3, 3])
    evaluation = evaluate(other, found)
    assert evaluation.value == evaluate(other, Design(found.factors, found.points)).value
    assert any("other sizes" in notice for notice in evaluation.notices)
    with pytest.raises(ProblemError, match="its blocks have 3, 3, 3, 3 runs"):
        evaluate(other, Design(found.factors, found.points, blocks=[1, 2, 3, 4] * 3))
    with pytest.raises(ProblemError, match="one for each of the 12"):
        Design(found.factors, found.points, blocks=[1, 2])
