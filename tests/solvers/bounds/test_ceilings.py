"""No ceiling is below a permissible design, and each kind is as close as it should be."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from elbowroom import Cost, Design, Factor, Model, Privacy, Problem, Quota, evaluate, solve
from elbowroom.bounds.counts.counts import CountSearch, candidates_of
from elbowroom.bounds.duality import within
from elbowroom.bounds.prices.cells import cells_of
from elbowroom.bounds.prices.priced import priced_ceilings
from elbowroom.bounds.prices.priced_sets import linear_limits, privacy_sets
from elbowroom.bounds.spread import maximin_ceilings
from elbowroom.bounds.symmetry.margins import margin_ceilings
from elbowroom.checker import violations
from elbowroom.job import Ceiling
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, cube

LINEAR = Model("linear")
GRID = [Factor("x1", 0, 1, levels=4), Factor("x2", 0, 1, levels=3)]
SQUARE_GRID = cube(2, levels=3)
MIXED = [
    Factor("x1", values=[1, 2, 10, 100], scale="log"),
    Factor("x2", categories=["a", "b", "c"]),
]
TABLE = {
    "x1": [0, 0.1, 0.15, 0.5, 0.55, 0.9, 1, 1, 0.3],
    "x2": [0, 0.9, 1, 0.4, 0.5, 0.1, 0, 1, 0.2],
    "stock": [1, 0, 2, 3, 1, 2, 1, 1, 2],
    "fee": [3, 0, 2, 0, 1, 1, 4, 5, 1],
}
LISTED = {"factors": [Factor("x1"), Factor("x2")], "candidates": TABLE}
EARLIER = {"x1": [0.1, 1.0], "x2": [0.0, 1.0]}


def lowest(proof, seconds=0.15):
    return min(step.value for step in within(seconds, proof) if isinstance(step, Ceiling))


def is_permissible(problem, scaled):
    numeric = numerics(problem)
    natural = np.vstack([numeric.earlier.natural, numeric.axes.tidy(scaled)])
    return not violations(problem, Design(numeric.axes.names, natural))


def brute_force(problem, points):
    """The best value among all permissible multisets of the scaled `points`."""
    numeric, found = numerics(problem), []
    new, targets = problem.runs - len(numeric.earlier), numeric.information.targets
    f, done = numeric.regressors(points), numeric.regressors(numeric.earlier.scaled)
    for size in range(1 if problem.costs else new, new + 1):
        rows = np.array(list(itertools.combinations_with_replacement(range(len(points)), size)))
        matrices = np.einsum("dia,dib->dab", f[rows], f[rows]) + done.T @ done
        is_regular = np.linalg.det(matrices) > 1e-9
        rows, matrices = rows[is_regular], matrices[is_regular]
        scores = np.linalg.det(matrices)
        if targets is not None:
            scores = -np.einsum("ab,dbc,ac->d", targets, np.linalg.inv(matrices), targets)
        ranked = (points[row] for row in rows[np.argsort(-scores)])
        for best in itertools.islice((x for x in ranked if is_permissible(problem, x)), 1):
            found.append(numeric.criterion.value(np.vstack([numeric.earlier.scaled, best])))
    return max(found)


FINITE = {
    "plain": {"factors": SQUARE_GRID, "model": QUADRATIC, "runs": 7},
    "no repeats": {"factors": SQUARE_GRID, "privacy": Privacy("replication-free")},
    "cut": {"constraints": ["x1 + x2 <= 1.4"]},
    "budget": {"costs": [Cost("money", "3*x1 + x2", 5)]},
    "few runs": {"factors": SQUARE_GRID, "costs": [Cost("money", "1 + x1 + x2", 6.6)]},
    "quota": {"factors": SQUARE_GRID, "quotas": [Quota(1, where="x1 >= 0.9")]},
    "floors": {"factors": MIXED, "quotas": [Quota(by="floor(x1/10)", at_least=1.5)], "runs": 6},
    "categories": {"factors": MIXED},
    "caps": {**LISTED, "max_per_point": "stock", "costs": [Cost("money", "fee", 9)]},
    "earlier": {"existing": EARLIER, "runs": 6, "max_per_point": 1},
    "distance": {"privacy": Privacy("min-distance", 0.6), "runs": 4},
    "distance in a table": {**LISTED, "privacy": Privacy("min-distance", "0.1 + 0.4*x1")},
    "distance on one": {"privacy": Privacy("min-distance", 0.3, factors=["x1"]), "runs": 4},
    "distance, earlier": {"privacy": Privacy("min-distance", 0.45), "existing": EARLIER},
    "bridge": {"factors": cube(2, levels=4), "privacy": Privacy("bridge", 1 / 3), "runs": 4},
    "time": {"privacy": Privacy("time-separation", 0.3, factors=["x1"]), "runs": 4},
    "hypercube": {"privacy": Privacy("latin-hypercube"), "runs": 4},
    "hypercube, earlier": {
        "factors": cube(2),
        "privacy": Privacy("latin-hypercube"),
        "existing": EARLIER,
    },
    "strata": {"privacy": Privacy("strata", by="floor(2.9*x1) + 3*floor(1.5*x2)")},
    "custom": {"privacy": Privacy("custom", conflicts=lambda x, y: abs(y.sum(1) - x.sum()) < 0.2)},
}


@pytest.mark.parametrize("criterion", ["D", "A", "I"])
@pytest.mark.parametrize("name", FINITE)
def test_every_bound_agrees_with_brute_force_on_a_finite_set(name, criterion):
    parts = {"factors": GRID, "model": LINEAR, "runs": 5} | FINITE[name]
    problem = Problem(parts.pop("factors"), criterion=criterion, **parts)
    numeric, points = numerics(problem), candidates_of(numerics(problem))
    best = brute_force(problem, points)
    assert lowest(margin_ceilings(numeric), 0.05) >= best
    assert lowest(priced_ceilings(numeric), 0.03) >= best
    for told in (0, 0.99 * best):
        search = CountSearch(numerics(problem), points)
        ceiling = lowest(search.ceilings(2 * best, lambda told=told: told), 10)
        assert best <= ceiling <= best * (1 + 1e-6)
        assert search.value == pytest.approx(best, rel=1e-6)


def test_a_budget_that_buys_few_of_the_runs_is_still_proved_in_few_nodes():
    costs = [Cost("money", "1 + 30*x1 + x2", 130)]
    problem = Problem(cube(2, levels=5), runs=30, model=QUADRATIC, costs=costs)
    search = CountSearch(numerics(problem), candidates_of(numerics(problem)))
    assert lowest(search.ceilings(0.2, lambda: 0), 1) <= search.value * (1 + 1e-6)
    assert search.nodes < 30_000


@pytest.mark.parametrize("rule", ["bridge", "min-distance"])
@pytest.mark.parametrize("delta", [0.05, 0.13, 1 / 7])
def test_on_a_line_the_ceiling_is_that_of_two_chains_from_the_ends(rule, delta):
    numeric = numerics(Problem(cube(1), runs=8, model=LINEAR, privacy=Privacy(rule, delta)))
    best = math.sqrt(np.mean((1 - 2 * delta * np.arange(4)) ** 2))
    assert best <= lowest(priced_ceilings(numeric)) <= best * 1.005
    if rule == "bridge":
        assert best <= lowest(margin_ceilings(numeric)) <= best * 1.00001


def test_a_budget_may_make_a_shorter_chain_the_best():
    free = [Cost("money", 0, 1)]
    problem = Problem(cube(1), runs=9, model=LINEAR, privacy=Privacy("bridge", 0.5), costs=free)
    best = numerics(problem).criterion.value(np.array([[0], [0.5], [1]]))
    assert best <= lowest(margin_ceilings(numerics(problem))) <= 1.1 * best
    assert best <= lowest(priced_ceilings(numerics(problem))) <= 1.02 * best


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("rule", ["bridge", "min-distance"])
def test_a_planted_design_keeps_every_limit_that_is_priced(rule, seed):
    """Its delta, budget and quotas are the tightest that it obeys."""
    rng, dimension = np.random.default_rng(seed), 1 + seed % 3
    steps = rng.integers(6, 14)
    points = np.column_stack([rng.permutation(steps + 1)[:6] / steps for _ in range(dimension)])
    factors = cube(dimension, levels=[None, steps + 1, 97 * steps + 1, None][seed % 4])
    apart = pdist(points) if rule == "min-distance" else [pdist(x[:, None]) for x in points.T]
    left = int((points[:, 0] <= points[0, 0]).sum())
    problem = Problem(
        factors,
        runs=6,
        model=LINEAR,
        privacy=Privacy(rule, float(np.min(apart))),
        costs=[Cost("money", "1 + x1^2", float((1 + points[:, 0] ** 2).sum()))],
        quotas=[Quota(left, where=f"x1 <= {points[0, 0]}", at_least=left)],
    )
    numeric = numerics(problem)
    assert is_permissible(problem, points)
    for count in (900, 5000):
        cells, counts = cells_of(numeric, count), 0
        for point, label in zip(points, numeric.quotas[0].labels(points), strict=True):
            holds = ((cells.low <= point + 1e-13) & (point <= cells.high + 1e-13)).all(axis=1)
            holds &= np.isnan(cells.labels[0]) == np.isnan(label)
            counts = counts + (np.arange(len(cells)) == rng.choice(np.flatnonzero(holds))) * 1.0
        for family in [*privacy_sets(numeric, cells), linear_limits(numeric, cells)]:
            assert (family.load(counts) <= family.room + 1e-9).all()
            prices = rng.random(len(family.room))
            assert family.charge(prices) @ counts == pytest.approx(prices @ family.load(counts))


SPACED = {
    "bridge": ({"privacy": Privacy("bridge", 0.02)}, 0.98),
    "bridge, cut": ({"privacy": Privacy("bridge", 0.02), "constraints": ["x1 + x2 <= 1.5"]}, 0.93),
    "hypercube": ({"privacy": Privacy("latin-hypercube"), "criterion": "I"}, 0.9),
    "distance": ({"privacy": Privacy("min-distance", 0.2)}, 0.94),
    "distance, A": ({"privacy": Privacy("min-distance", 0.2), "criterion": "A"}, 0.9),
    "distance, earlier": ({"privacy": Privacy("min-distance", 0.2), "existing": EARLIER}, 0.93),
    "distance, budget": (
        {"privacy": Privacy("min-distance", 0.2), "costs": [Cost("money", "1 + 2*x1", 22)]},
        0.9,
    ),
    "strata": ({"privacy": Privacy("strata", by="floor(3.99*x1) + 4*floor(3.99*x2)")}, 0.93),
}


@pytest.mark.parametrize("name", SPACED)
def test_a_search_under_a_rule_ends_close_below_a_proved_ceiling(name, work):
    work(0.2)
    parts, least = SPACED[name]
    result = solve(Problem(cube(2), runs=14, model=QUADRATIC, **parts))
    assert result.bound_is_proved and least < result.efficiency_bound < 1


def hadamard_columns(order):
    """Paley's construction, for a prime `order` - 1 that is 3 more than a multiple of 4."""
    prime = order - 1
    is_square = np.isin(np.arange(prime), np.arange(prime) ** 2 % prime)
    return np.vstack([[np.roll(is_square, k) for k in range(prime)], np.zeros(prime)])


@pytest.mark.parametrize("levels", [2, None])
@pytest.mark.parametrize("criterion", ["D", "A"])
def test_a_hadamard_design_of_31_factors_is_proved_optimal(criterion, levels):
    problem = Problem(cube(31, levels=levels), runs=32, model=LINEAR, criterion=criterion)
    found = evaluate(problem, Design([f.name for f in problem.factors], hadamard_columns(32)))
    assert found.bound_is_proved and found.efficiency_bound > 1 - 1e-9


def test_an_orthogonal_array_of_many_categories_is_proved_optimal():
    labels = list("abcdefghijk")
    problem = Problem(
        [Factor(f"x{k}", categories=labels) for k in range(11)], runs=121, model=LINEAR
    )
    rows = [(a + b * np.arange(11.0)) % 11 for a in range(11) for b in range(11)]
    found = evaluate(problem, Design([f.name for f in problem.factors], np.array(rows)))
    assert found.bound_is_proved and found.efficiency_bound > 1 - 1e-9


@pytest.mark.parametrize("criterion", ["D", "A", "I"])
@pytest.mark.parametrize("kind", ["interactions", "quadratic", "cubic"])
def test_the_ceiling_by_symmetry_is_above_the_optimum_for_weights(kind, criterion):
    factors = [*cube(2, levels=5), Factor("c", categories=["a", "b", "c"])]
    parts = {"runs": 40, "model": Model(kind), "criterion": criterion}
    best = solve(Problem(factors, kind="approximate", **parts)).value
    ceiling = lowest(margin_ceilings(numerics(Problem(factors, **parts))), 1)
    assert (
        best <= ceiling <= best * (1.1 if criterion == "A" else 1.02 if kind == "cubic" else 1.002)
    )


def test_the_ceiling_by_symmetry_is_close_where_natural_units_make_it_ill_conditioned():
    parts = {"runs": 40, "model": Model("cubic", coding="natural"), "criterion": "A"}
    best = solve(Problem(cube(3, 10, 50), kind="approximate", **parts)).value
    ceiling = lowest(margin_ceilings(numerics(Problem(cube(3, 10, 50), **parts))), 1)
    assert best <= ceiling <= 1.1 * best


# The smallest distance in the best packings of the unit square and cube, which are proved.
PACKINGS = [(1, 7, 1 / 6), (2, 2, 2**0.5), (2, 3, 6**0.5 - 2**0.5), (2, 4, 1), (2, 5, 0.5**0.5),
            (2, 6, 13**0.5 / 6), (2, 9, 0.5), (2, 16, 1 / 3), (2, 25, 0.25), (2, 36, 0.2),
            (3, 4, 2**0.5), (3, 8, 1), (3, 9, 3**0.5 / 2), (3, 14, 0.5**0.5)]  # fmt: skip


@pytest.mark.parametrize(("dimension", "runs", "best"), PACKINGS)
def test_the_maximin_ceiling_is_above_the_proved_packings(dimension, runs, best):
    numeric = numerics(Problem(cube(dimension), runs=runs, criterion="maximin"))
    assert best <= lowest(maximin_ceilings(numeric)) <= 1.25 * best


@pytest.mark.parametrize("runs", [3, 4, 5])
@pytest.mark.parametrize(
    "parts",
    [{"factors": MIXED}, LISTED, {"factors": GRID, "existing": {"x1": [1.5], "x2": [2.0]}}],
)
def test_the_maximin_ceiling_is_above_brute_force(parts, runs):
    numeric = numerics(Problem(runs=runs, criterion="maximin", **parts))
    choices = itertools.combinations(numeric.region.probes, runs - len(numeric.earlier))
    best = max(numeric.criterion.value(np.vstack([numeric.earlier.scaled, *x])) for x in choices)
    assert lowest(maximin_ceilings(numeric)) >= best
