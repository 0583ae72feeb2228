"""Every criterion with every rule, in random regions and units, checked by plain formulas."""

import itertools

import numpy as np
import pytest

from elbowroom import Factor, Model, NoDesignError, Objective, Privacy, Problem, ProblemError, solve
from reference import cube, least_distance, least_gap

CRITERIA = ["D", "A", "I", "maximin", "minimax", "maxpro", "ard", "phi-p"]
RULES = [
    None,
    "replication-free",
    "latin-hypercube",
    "bridge",
    "time-separation",
    "min-distance",
    "strata",
]


@pytest.mark.parametrize(("criterion", "rule"), list(itertools.product(CRITERIA, RULES)))
def test_results_are_permissible(criterion, rule, work):
    work(0.01)
    rng = np.random.default_rng([CRITERIA.index(criterion), RULES.index(rule)])
    d, runs = int(rng.integers(2, 5)), int(rng.integers(6, 11))
    span = 10.0 ** rng.integers(-4, 5, d)
    low = span * rng.uniform(-3, 3, d)
    levels = [None if rule == "latin-hypercube" or rng.random() < 0.6 else 31 for _ in range(d)]
    factors = [Factor(f"x{k}", low[k], low[k] + span[k], levels=levels[k]) for k in range(d)]
    scaled = [f"(x{k} - {low[k]})/{span[k]}" for k in range(d)]
    slopes = rng.uniform(0.3, 1, d) * (rng.random() < 0.6)
    cut = [
        " + ".join(f"{a}*{x}" for a, x in zip(slopes, scaled, strict=True))
        + f" <= {0.75 * slopes.sum()}"
    ]
    delta = rng.uniform(0.02, 0.06)
    privacy = {
        "bridge": Privacy("bridge", delta),
        "time-separation": Privacy(
            "time-separation", delta * span[1], units="natural", factors=["x1"]
        ),
        "min-distance": Privacy("min-distance", 4 * delta),
        "strata": Privacy("strata", by=f"floor(11.7*{scaled[0]} + 0.01)"),
    }.get(rule, rule and Privacy(rule))
    problem = Problem(
        factors,
        runs=runs,
        criterion=criterion,
        model=Model("linear"),
        constraints=cut * int(slopes.any()),
        privacy=privacy,
    )

    for method in ("auto", "psa"):
        result = solve(problem, method=method)
        u = (result.design.points - low) / span
        assert len(u) == runs and 0 < result.value < np.inf
        assert (
            np.abs(u - 0.5).max() <= 0.5 + 1e-9 and (u @ slopes).max() <= 0.75 * slopes.sum() + 1e-9
        )
        on_levels = 30 * u[:, [x is not None for x in levels]]
        assert on_levels == pytest.approx(on_levels.round(), abs=1e-7)
        margin = {
            None: 1,
            "replication-free": least_distance(u) / 1e-5,
            "latin-hypercube": least_gap(u).min() * (runs - 1),
            "bridge": least_gap(u).min() / delta,
            "time-separation": least_gap(u)[1] / delta,
            "min-distance": least_distance(u) / 4 / delta,
            "strata": len(set(np.floor(11.7 * u[:, 0] + 0.01))) / runs,
        }
        assert margin[rule] >= 1 - 1e-9


def test_a_rule_of_ones_own_solves_the_queens_puzzle(work):
    work(0.3)

    def attacks(queen, others):
        gaps = np.abs(others - queen)
        return (gaps.min(axis=1) == 0) | (gaps[:, 0] == gaps[:, 1])

    def queens(n):
        privacy = Privacy("custom", conflicts=attacks)
        return Problem(cube(2, 1, n, levels=n), runs=n, criterion="maximin", privacy=privacy)

    x, y = solve(queens(6)).design.points.T
    assert [len(set(line)) for line in (x, y, x + y, x - y)] == [6] * 4
    with pytest.raises(NoDesignError, match="2 of the 3 runs did fit"):
        solve(queens(3))


@pytest.mark.parametrize(("maximise", "expected"), [(True, [8, 9, 10]), (False, [0, 1, 2])])
def test_a_criterion_of_ones_own(maximise, expected):
    problem = Problem(
        cube(1, 0, 10),
        runs=3,
        criterion="custom",
        objective=Objective(lambda points: points.sum(), maximise=maximise),
        privacy=Privacy("bridge", 1, units="natural"),
    )
    result = solve(problem)
    assert result.design.points.ravel().tolist() == expected and result.value == sum(expected)


def test_too_few_strata_are_refused():
    factors = [Factor("day", 1, 5, levels=5), Factor("x", 0, 1)]
    with pytest.raises(ProblemError, match="at most 5 strata"):
        solve(Problem(factors, runs=6, criterion="maximin", privacy=Privacy("strata", by="day")))
