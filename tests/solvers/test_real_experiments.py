"""Categories, candidate tables and earlier runs, and faults that design tools are known for."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from elbowroom import (
    Cost,
    Design,
    Factor,
    Model,
    Privacy,
    Problem,
    ProblemError,
    Quota,
    evaluate,
    load_design,
    load_problem,
    run_sheet,
    save_problem,
    solve,
)
from elbowroom.geometry.polytope import corners
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, cube, d_value, grid, least_distance, quadratic

LINEAR = Model("linear")
MIXTURE = "x1 + x2 + x3 = 1"
METAL = Factor("metal", categories=["iron", "tin", "zinc"])


def columns(points):
    return {f"x{k + 1}": list(column) for k, column in enumerate(np.transpose(points))}


def test_components_that_cannot_sum_to_one():
    with pytest.raises(
        ProblemError, match=r'"x1 \+ x2 \+ x3 = 1" cannot hold with x1 in \[0.5, 1\]'
    ):
        Problem(cube(3, low=0.5), runs=9, model=LINEAR, constraints=[MIXTURE])


def test_without_repeats_a_line_takes_the_outermost_levels():
    problem = Problem(
        cube(1, -1, levels=21), runs=10, model=LINEAR, privacy=Privacy("replication-free")
    )
    assert solve(problem).design.points.ravel().tolist() == [
        -1,
        -0.9,
        -0.8,
        -0.7,
        -0.6,
        0.6,
        0.7,
        0.8,
        0.9,
        1,
    ]


def test_a_optimality_on_the_factorial():
    problem = Problem(cube(2, levels=2), runs=8, model=LINEAR, kind="approximate", criterion="A")
    assert solve(problem).design.weights == pytest.approx([0.25] * 4)


def test_ranges_of_any_size_give_the_design_of_the_cube():
    low = np.array([1e-7, 1e3, 1e5])
    factors = [Factor(f"x{k + 1}", x, 10 * x) for k, x in enumerate(low)]
    wide, plain = (
        solve(Problem(x, runs=14, model=QUADRATIC)).design.points for x in (factors, cube(3))
    )
    assert (wide - low) / (9 * low) == pytest.approx(
        plain, abs=1e-3
    )  # Each is rounded in its own units.
    assert (np.abs(plain - 0.5) < 0.1).any(axis=0).all()


def test_too_few_candidates_are_blamed_and_not_the_runs():
    with pytest.raises(ProblemError) as caught:
        Problem(cube(2), runs=11, model=LINEAR, candidates=columns([[0, 0], [1, 1]]))
    assert [fault.place for fault in caught.value.faults] == ["region.candidates"]


def test_the_square_of_a_two_level_factor_is_left_out_with_a_notice():
    result = solve(
        Problem([Factor("a", 0, 1), Factor("b", 0, 1, levels=2)], runs=6, model=QUADRATIC)
    )
    assert "b^2" in result.notices[0] and result.problem.terms == ("1", "a", "b", "a^2", "a*b")


def test_a_mixture_beside_a_category():
    factors = [*cube(3), Factor("oven", categories=["gas", "electric"])]
    result = solve(Problem(factors, runs=20, model=QUADRATIC, constraints=[MIXTURE]))
    x, oven = result.design.points[:, :3], 1 - 2 * result.design.points[:, 3:]
    pairs = [a * b for a, b in itertools.combinations(x.T, 2)]
    assert x.sum(axis=1) == pytest.approx(1) and result.efficiency_bound > 0.95
    assert result.value == pytest.approx(d_value(np.column_stack([x, *pairs, x * oven])))


def test_a_factorial_from_a_file_grows_to_a_quadratic_design(tmp_path):
    done = np.vstack([grid(3, 2, -1)[::-1], np.zeros((2, 3))])
    np.savetxt(tmp_path / "done.csv", done, delimiter=",", header="x1,x2,x3", comments="")
    save_problem(Problem(cube(3, -1), runs=16, model=QUADRATIC), tmp_path / "p.toml")
    with open(tmp_path / "p.toml", "a") as file:
        file.write('existing = "done.csv"\n')
    problem = load_problem(tmp_path / "p.toml")
    result = solve(problem)
    assert result.design.points[:10].tolist() == done.tolist() and len(result.design) == 16
    axial = np.vstack([done, np.eye(3), -np.eye(3)])
    assert d_value(quadratic(result.design.points)) >= d_value(quadratic(axial)) > 0
    assert run_sheet(problem, result.design, shuffle=1)["status"] == ["done"] * 10 + ["new"] * 6

    (tmp_path / "moved").mkdir()
    save_problem(problem, tmp_path / "moved" / "p.toml")
    assert '"../done.csv"' in (tmp_path / "moved" / "p.toml").read_text()
    assert load_problem(tmp_path / "moved" / "p.toml") == problem


def test_a_natural_distance_holds_in_the_exported_file(tmp_path):
    problem = Problem(
        cube(2, -5, 5),
        runs=20,
        model=QUADRATIC,
        privacy=Privacy("min-distance", 2, units="natural"),
    )
    solve(problem).to_csv(tmp_path / "runs.csv")
    assert least_distance(
        np.loadtxt(tmp_path / "runs.csv", delimiter=",", skiprows=1)[:, 1:]
    ) >= 2 * (1 - 1e-9)


def test_many_categories_and_many_runs():
    factors = [
        Factor(f"f{k}", categories=[f"c{j}" for j in range(n)]) for k, n in enumerate((9, 9, 7, 2))
    ]
    result = solve(Problem(factors, runs=1215, model=LINEAR))
    # The balanced design's information is (I + J) / n for a factor with n categories.
    balanced = np.prod([float(n) ** (2 - n) for n in (9, 9, 7, 2)]) ** (1 / 24)
    assert 0.995 < result.efficiency_bound <= result.value / balanced <= 1


def test_a_mixture_with_six_vertices():
    factors = [Factor("x1", 0.1, 0.5), Factor("x2", 0.1, 0.7), Factor("x3", 0, 0.7)]
    cuts = [MIXTURE, "0.90 <= 0.85*x1 + 0.90*x2 + x3 <= 0.95", "0.7*x1 + x3 >= 0.4"]
    problem = Problem(factors, runs=10, model=QUADRATIC, constraints=cuts)
    assert len(corners(numerics(problem).region, np.random.default_rng(0))) == 6
    result = solve(problem)
    x = result.design.points
    assert x.sum(axis=1) == pytest.approx(1) and (x @ [0.7, 0, 1]).min() >= 0.4 - 1e-9
    assert (
        np.abs(x @ [0.85, 0.9, 1] - 0.925).max() <= 0.025 + 1e-9 and result.efficiency_bound > 0.9
    )


def test_categories_in_terms_costs_quotas_and_gaps():
    problem = Problem(
        [METAL, Factor("t", 0, 1)],
        runs=12,
        model=Model(terms=["1", "metal", "t", "t*`metal=tin`"]),
        costs=[Cost("money", "1 + 4*`metal=zinc`", 20)],
        quotas=[Quota(4, where="metal = iron")],
        privacy=Privacy("bridge", 0.05),
    )
    assert problem.terms == ("1", "metal[iron]", "metal[tin]", "t", "t*`metal=tin`")
    sheet = run_sheet(problem, solve(problem).design)
    assert (
        sheet["metal"].count("iron") <= 4
        and len(sheet["t"]) + 4 * sheet["metal"].count("zinc") <= 20
    )
    assert np.diff(sorted(sheet["t"])).min() >= 0.05 * (1 - 1e-9)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"privacy": Privacy("min-distance", 0.1, factors=["metal"])}, "have no size"),
        ({"costs": [Cost("c", "1 + metal", 9)]}, "Write `metal=iron`"),
        ({"constraints": ["metal + t <= 1"]}, "categories, not numbers"),
        ({"existing": {"metal": ["Tim"], "t": [0]}}, 'row 1, column metal: "Tim" is not one'),
        ({"existing": {"metal": ["tin"] * 7, "t": [0] * 7}}, "needs 3 new runs"),
        ({"candidates": {"metal": ["tin"], "t": [2]}}, "row 1, column t: 2 is outside"),
    ],
)
def test_what_has_no_meaning_is_refused_plainly(changes, words):
    with pytest.raises(ProblemError, match=words):
        Problem([METAL, Factor("t", 0, 1)], runs=8, model=LINEAR, **changes)


SITES = np.random.default_rng(0).random((11, 2)).round(3)
TABLE = columns(SITES) | {"Price (€)": list(1 + np.arange(11) % 4), "farm": list("aabbccddeef")}


def test_a_candidate_table_with_costs_and_strata_against_every_design():
    f, prices = np.column_stack([np.ones(11), SITES]), np.array(TABLE["Price (€)"])
    allowed = [
        list(rows)
        for n in (3, 4, 5)
        for rows in itertools.combinations(range(11), n)
        if prices[list(rows)].sum() <= 9 and len({TABLE["farm"][k] for k in rows}) == n
    ]
    problem = Problem(
        [Factor("x1"), Factor("x2")],
        runs=5,
        model=Model("linear", coding="natural"),
        candidates=TABLE,
        costs=[Cost("money", "Price (€)", 9)],
        privacy=Privacy("strata", by="farm"),
    )
    for method in ("psa", "auto"):
        result = solve(problem, method=method)
        assert sorted(cdist(result.design.points, SITES).argmin(axis=1)) in allowed
    assert result.value == pytest.approx(
        max(d_value(f[rows], np.full(len(rows), 0.2)) for rows in allowed)
    )
    assert (
        "no candidate" in evaluate(problem, Design(["x1", "x2"], SITES[:3] + 0.0001)).violations[0]
    )


@pytest.mark.parametrize("privacy", [None, Privacy("min-distance", 0.1)])
def test_filling_a_space_from_a_table(privacy):
    problem = Problem(cube(2), runs=4, criterion="maximin", candidates=TABLE, privacy=privacy)
    best = max(least_distance(SITES[list(rows)]) for rows in itertools.combinations(range(11), 4))
    assert solve(problem).value == pytest.approx(best)


def test_weights_on_a_table_with_a_text_column():
    table = {"dose": [1, 2, 4, 1, 4], "route": ["oral", "oral", "Oral ", "drip", "drip"]}
    problem = Problem(
        [Factor("dose"), Factor("route")],
        runs=8,
        kind="approximate",
        model=LINEAR,
        candidates=table,
    )
    sheet = run_sheet(problem, solve(problem).design)
    assert sheet["route"] == ["oral", "drip"] * 2 and sheet["weight"] == pytest.approx([0.25] * 4)


@pytest.mark.parametrize("criterion", ["D", "maximin"])
def test_earlier_runs_that_break_the_rules_stay_and_bind_only_the_new(criterion, tmp_path):
    done = np.array([[0.5, 0.5], [0.5, 0.5], [0.55, 0.5], [1.05, 0.123456789012345]])
    problem = Problem(
        cube(2),
        runs=12,
        criterion=criterion,
        model=QUADRATIC,
        existing=columns(done),
        privacy=Privacy("min-distance", 0.2),
    )
    result = solve(problem)
    new = result.design.points[4:]
    assert result.design.points[:4].tolist() == done.tolist() and len(new) == 8
    least = min(least_distance(new), cdist(new, done).min())
    assert least >= (0.35 if criterion == "maximin" else 0.2 * (1 - 1e-9))
    assert "outside the region" in result.notices[0] and "among themselves" in result.notices[1]
    result.to_csv(tmp_path / "runs.csv")
    assert evaluate(problem, load_design(problem, tmp_path / "runs.csv")).violations == ()
    assert (
        "4 of the earlier runs are missing"
        in evaluate(problem, Design(["x1", "x2"], new)).violations
    )


def test_earlier_runs_count_towards_budgets_and_repeats():
    done = [[0, 0], [0, 0], [1, 1]]
    problem = Problem(
        cube(2, levels=4),
        runs=10,
        model=QUADRATIC,
        existing=columns(done),
        costs=[Cost("money", "1 + 2*x1", 16)],
        privacy=Privacy("replication-free"),
    )
    points = solve(problem).design.points
    assert (1 + 2 * points[:, 0]).sum() <= 16 + 1e-9 and len(np.unique(points, axis=0)) == len(
        points
    ) - 1
