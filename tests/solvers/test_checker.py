import pytest

from elbowroom import Cost, Design, Factor, Model, Privacy, Problem, Quota
from elbowroom.checker import violations
from reference import cube

RUNS = [[0, 0], [0.5, 1], [1, 0.5]]


def broken(points=RUNS, weights=None, factors=None, **changes):
    kind = "exact" if weights is None else "approximate"
    problem = Problem(factors or cube(2), model=Model("linear"), kind=kind, **{"runs": 3} | changes)
    return violations(problem, Design(["x1", "x2"], points, weights))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ({"points": [[0, 0], [0, 1.001], [1, 0]]}, "x2 is outside [0, 1] in row 2"),
        (
            {"factors": cube(2, levels=4), "points": [[0, 0], [0.5, 1], [1, 0]]},
            "x1 is not at one of its levels in row 2",
        ),
        ({"constraints": ["x1 + x2 <= 1.4999"]}, "is broken in rows 2 and 3"),
        ({"runs": 4}, "3 runs, not 4"),
        ({"costs": [Cost("money", "1 + x1", 4.4999)]}, "spends 4.5 of a budget of 4.4999"),
        ({"quotas": [Quota(1, where="x1 >= 0.5")]}, "allows 1 runs, and 2 are used"),
        ({"weights": [0.4, 0.4, 0.4]}, "add up to 1.2"),
        ({"weights": [0.3, 0.3, 0.3], "limits": "equal"}, "add up to 0.9"),
        ({"weights": [0.5, -0.1, 0.4]}, "negative in row 2"),
        (
            {"weights": [0.5, 0.1, 0.4], "max_per_point": 1.4, "factors": cube(2, levels=3)},
            "one point has 1.5 runs",
        ),
        ({"privacy": Privacy("bridge", 0.50001)}, "rows 1 and 2, and by 2 more pairs"),
        ({"privacy": Privacy("min-distance", 0.70711)}, "rows 2 and 3"),
        ({"privacy": Privacy("min-distance", "0.1 + 0.7*x1")}, "rows 2 and 3"),
        ({"privacy": Privacy("strata", by="floor(x1 + x2)")}, "rows 2 and 3"),
        (
            {"privacy": Privacy("replication-free"), "points": [[0, 0], [1, 1], [0, 0]]},
            "rows 1 and 3",
        ),
        (
            {"privacy": Privacy("latin-hypercube"), "points": [[0, 0], [0.4, 1], [1, 0.5]]},
            "x1 does not",
        ),
    ],
)
def test_each_kind_of_breach_is_named(case, words):
    (message,) = broken(**case)
    assert words in message


@pytest.mark.parametrize(
    "case",
    [
        {"constraints": ["x1 + x2 <= 1.5"]},
        {"runs": 4, "costs": [Cost("money", "1 + x1", 4.5)]},
        {"privacy": Privacy("bridge", 0.5)},
        {"privacy": Privacy("min-distance", "sqrt(0.5)")},
        {"privacy": Privacy("latin-hypercube")},
    ],
)
def test_a_limit_that_is_met_exactly_is_not_broken(case):
    assert broken(**case) == []


STOCK = {"x1": [0, 0.5, 1], "x2": [0, 1, 0.5], "stock": [2, 1, 0]}
FEW = [Factor("x1", 0, 1), Factor("x2", 0, 1, levels=2)]
LATIN = {"privacy": Privacy("latin-hypercube"), "runs": 4, "factors": FEW}
GROWN = {"privacy": Privacy("latin-hypercube"), "existing": {"x1": [0.1], "x2": [0.9]}}


@pytest.mark.parametrize(
    ("case", "good", "bad", "words"),
    [
        (
            {"quotas": [Quota(where="x1 <= 0.2", at_least=2)]},
            [[0, 0], [0.2, 1], [1, 0]],
            RUNS,
            "asks for 2 runs, and has 1",
        ),
        (
            {"quotas": [Quota(by="floor(2*x1)", at_least=1)]},
            RUNS,
            [[0, 0], [0, 1], [1, 0]],
            "asks for 1 runs, and has 0",
        ),
        (
            {"candidates": STOCK, "max_per_point": "stock"},
            [[0, 0], [0, 0], [0.5, 1]],
            RUNS,
            "has 1 runs, not at most 0",
        ),
        (
            {"factors": cube(2, step=0.5)},
            RUNS,
            [[0, 0], [0.4, 1], [1, 0]],
            "x1 is not at one of its levels",
        ),
        (
            {"privacy": Privacy("min-distance", 0.5, factors=["x1"])},
            [[0, 0], [0.5, 0], [1, 0]],
            [[0, 0], [0.4, 1], [1, 0]],
            "rows 1 and 2",
        ),
        (
            LATIN,
            [[0, 0], [1 / 3, 1], [2 / 3, 1], [1, 0]],
            [[0, 0], [1 / 3, 1], [2 / 3, 1], [1, 1]],
            "x2 does not take its levels equally often",
        ),
        (
            GROWN,
            [[0.1, 0.9], [0.5, 0], [1, 0.5]],
            [[0.1, 0.9], [0, 0], [1, 0.5]],
            "x1 does not take each level",
        ),
    ],
)
def test_a_rule_tells_a_design_that_keeps_it_from_one_that_does_not(case, good, bad, words):
    assert broken(good, **case) == []
    (message,) = broken(bad, **case)
    assert words in message
