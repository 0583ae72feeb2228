"""The recipes of docs/architecture.md, followed from outside the package, against brute force."""

import itertools

import numpy as np
import pytest

from elbowroom import (
    Blocks,
    Cost,
    Design,
    Factor,
    Model,
    Privacy,
    Problem,
    ProblemError,
    evaluate,
    solve,
)
from elbowroom.criteria import registry
from elbowroom.criteria.information.information import A, Information
from elbowroom.problem.rules.privacy_rules import RULES
from elbowroom.problem.rules.spacing import Spacing

WEIGHTS = np.array([0.01, 30.0, 1.0, 0.1])


class Manhattan(Spacing):
    name, keys = "manhattan", ("delta",)

    def apart(self, differences):
        return np.abs(differences * self.stretch).sum(axis=1)


class WeightedA(A):
    name, aim = "weighted-A", "Small errors where they matter"

    @property
    def targets(self):
        return np.sqrt(WEIGHTS)[:, None] * super().targets


class Undeclared(Information):
    """It does not say what its targets are about."""

    name, aim = "undeclared", ""

    @property
    def targets(self):
        return np.eye(len(self.regressors))


@pytest.fixture(autouse=True)
def added(monkeypatch):
    monkeypatch.setitem(RULES, Manhattan.name, Manhattan)
    registry.register(WeightedA, Undeclared)
    yield
    for kind in (WeightedA, Undeclared):
        del registry.CRITERIA[kind.name]
        registry.MODEL_CRITERIA.remove(kind.name)


X, Y = np.linspace(-1, 1, 5), np.linspace(-1, 1, 3)
FACTORS = [Factor("x", -1, 1, levels=5), Factor("y", -1, 1, levels=3)]
GRID = np.array(list(itertools.product(X, Y)))
MODEL = Model(terms=["1", "x", "x^2", "y"])
RUNS = 6


def terms(designs):
    x, y = designs[..., 0], designs[..., 1]
    return np.stack([np.ones_like(x), x, x * x, y], axis=-1)


def every_design(runs=RUNS):
    return GRID[np.array(list(itertools.combinations_with_replacement(range(len(GRID)), runs)))]


def information(designs):
    f = terms(designs)
    return f.swapaxes(-1, -2) @ f / designs.shape[-2]


def d_values(matrices):
    return np.maximum(np.linalg.det(matrices), 0) ** (1 / matrices.shape[-1])


def weighted_values(matrices, weights=WEIGHTS):
    is_regular = np.linalg.det(matrices) > 1e-12
    regular = np.where(is_regular[..., None, None], matrices, np.eye(matrices.shape[-1]))
    return is_regular / (np.linalg.inv(regular).diagonal(axis1=-2, axis2=-1) @ weights)


def least_distance(designs, norm=1):
    i, j = np.triu_indices(designs.shape[-2], 1)
    return np.linalg.norm(designs[..., i, :] - designs[..., j, :], norm, axis=-1).min(axis=-1)


def assert_is_best_with_a_true_bound(result, value, best):
    assert result.value == pytest.approx(value, rel=1e-9)
    assert value == pytest.approx(best, rel=1e-9)
    assert 0 < result.efficiency_bound <= 1 + 1e-9
    assert not any("passed" in notice for notice in result.notices)


@pytest.mark.parametrize("delta", [1.0, 1.25])
def test_a_manhattan_rule(delta, work):
    work(1)
    designs = every_design()
    best = d_values(information(designs[least_distance(designs) >= delta])).max()
    privacy = Privacy("manhattan", delta, units="natural")

    result = solve(Problem(FACTORS, runs=RUNS, model=MODEL, privacy=privacy))

    points = result.design.points
    assert least_distance(points) >= delta
    assert_is_best_with_a_true_bound(result, d_values(information(points)), best)
    if delta > 1:  # A Euclidean distance would have given less.
        is_apart = least_distance(designs, 2) >= delta
        assert d_values(information(designs[is_apart])).max(initial=0) < 0.95 * best


def test_the_checker_knows_a_new_rule():
    problem = Problem(FACTORS, runs=4, model=MODEL, privacy=Privacy("manhattan", 0.75))
    points = np.array([[-1, -1], [-0.5, 0], [1, -1], [1, 1]])  # A straight line gives only 0.56.
    assert not evaluate(problem, Design(["x", "y"], points)).violations
    points[1, 0] = -1
    (broken,) = evaluate(problem, Design(["x", "y"], points)).violations
    assert "manhattan" in broken


@pytest.mark.parametrize("method", ["grid", "coordinate-exchange", "rc"])
def test_methods_for_other_rules_refuse_a_new_one(method):
    problem = Problem(FACTORS, runs=RUNS, model=MODEL, privacy=Privacy("manhattan", 0.5))
    with pytest.raises(ProblemError, match=method):
        solve(problem, method=method)


@pytest.mark.parametrize("limit", ["none", "budget", "manhattan", "focus"])
def test_a_weighted_a_functional(limit, work):
    work(1)
    designs, weights, parts = every_design(), WEIGHTS, {}
    if limit == "budget":  # Every run costs the same, less 1% of x, so all six are made.
        parts = {"costs": [Cost("money", "1 + 0.01*x", 5.99)]}
        designs = designs[designs[..., 0].sum(axis=1) <= -1]
    elif limit == "manhattan":
        parts = {"privacy": Privacy("manhattan", 1, units="natural")}
        designs = designs[least_distance(designs) >= 1]
    elif limit == "focus":
        parts, weights = {"focus": ["x", "x^2"]}, WEIGHTS * [0, 1, 1, 0]
    values = weighted_values(information(designs), weights)

    result = solve(Problem(FACTORS, runs=RUNS, model=MODEL, criterion="weighted-A", **parts))

    value = weighted_values(information(result.design.points), weights)
    assert_is_best_with_a_true_bound(result, value, values.max())
    if limit == "none":
        plain = weighted_values(information(designs), np.ones(4))
        is_a_optimal = plain > 0.999 * plain.max()
        assert values[is_a_optimal].max() < 0.95 * value


def test_a_new_functional_in_blocks():
    blocks = Blocks(count=2, variance_ratio=1)
    result = solve(Problem(FACTORS, runs=RUNS, model=MODEL, criterion="weighted-A", blocks=blocks))
    f, covariance = terms(result.design.points), np.eye(RUNS) + np.kron(np.eye(2), np.ones((3, 3)))
    matrix = f.T @ np.linalg.solve(covariance, f) / RUNS
    assert result.value == pytest.approx(weighted_values(matrix))


def test_a_new_functional_under_a_prior():
    """A prior so narrow that its mean is the value at one point."""

    def problem(slope):
        parameters = {"a": 0.0, "b": slope, "c": 0.5, "d": 1.0}
        model = Model(mean="a + exp(b*x) + c*x^2 + d*y", parameters=parameters)
        return Problem(FACTORS, runs=RUNS, model=model, criterion="weighted-A")

    result = solve(problem({"uniform": [0.9999, 1.0001]}))

    x, y = result.design.points.T
    f = np.column_stack([np.ones(RUNS), x * np.exp(x), x * x, y])
    assert result.value == pytest.approx(weighted_values(f.T @ f / RUNS), rel=1e-4)


def test_a_functional_is_refused_what_it_does_not_declare():
    with pytest.raises(ProblemError, match="not at terms"):
        Problem(FACTORS, runs=RUNS, model=MODEL, criterion="undeclared", focus=["x"])
    model = Model(mean="exp(b*x)", parameters={"b": {"uniform": [0.5, 2]}})
    with pytest.raises(ProblemError, match="no mean over a prior"):
        Problem(FACTORS, runs=RUNS, model=model, criterion="undeclared")
