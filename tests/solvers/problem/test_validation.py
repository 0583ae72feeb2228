import copy
import dataclasses
import math
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elbowroom import Cost, Factor, Model, Privacy, Problem, ProblemError, Quota
from elbowroom.files.problem_file import problem_from_dict
from reference import QUADRATIC, cube


def faults(factors=None, **changes):
    with pytest.raises(ProblemError) as caught:
        Problem(factors or cube(2), **{"runs": 12, "model": QUADRATIC} | changes)
    return caught.value.faults


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"factors": [Factor("t", 5, 5)]}, "factors[1].low", "not below high"),
        ({"factors": [Factor("t", 0, math.nan)]}, "factors[1].high", "nan"),
        ({"factors": [Factor("t", 0, 1, scale="log")]}, "factors[1].low", "positive"),
        ({"factors": [Factor("t", 0, 1), Factor("t", 0, 2)]}, "factors[2].name", "twice"),
        ({"factors": [Factor("t", 0, 1, levels=2.5)]}, "factors[1].levels", "whole number"),
        ({"runs": 5}, "design.runs", "5 runs cannot estimate the model's 6 parameters"),
        ({"runs": True}, "design.runs", "whole number"),
        ({"criterion": "maxmin"}, "design.criterion", 'Did you mean "maximin"?'),
        ({"model": None}, "model", "needs a model"),
        ({"model": Model(terms=["1", "x3"])}, "model.terms[2]", 'unknown name "x3"'),
        ({"model": Model(terms=["1", "log(x2)"])}, "model.terms", 'coding = "natural"'),
        ({"model": Model(mean="a*x1", parameters={"a": 1, "b": 2})}, "model.parameters.b", "use"),
        ({"constraints": ["x1*x2 = 1"]}, "region.constraints[1]", "not linear"),
        ({"constraints": ["x1 < 1"]}, "region.constraints[1]", "<=, >= or ="),
        ({"costs": [Cost("c", "x1 - 0.25", 9)]}, "costs[1].per_run", "-0.25 at x1 = 0"),
        ({"costs": [Cost("c", "x1 - 1e-6", 9)]}, "costs[1].per_run", "0 or more"),
        ({"costs": [Cost("c", 1, -9)]}, "costs[1].budget", "positive"),
        ({"costs": [Cost("c", "open('f')", 9)]}, "costs[1].per_run", "not arithmetic"),
        ({"privacy": Privacy("bridge")}, "privacy.delta", "missing"),
        ({"privacy": Privacy("bridge", "x1 - 1")}, "privacy.delta", "positive"),
        ({"privacy": Privacy("latin-hypercube", 0.1)}, "privacy.delta", "no meaning"),
        ({"privacy": Privacy("bridge", 0.01), "kind": "approximate"}, "privacy", "weights"),
        ({"quotas": [Quota(3, by="x1")]}, "quotas[1].by", "continuously"),
    ],
)
def test_a_fault_has_its_place_its_cause_and_its_cure(changes, place, words):
    (fault,) = faults(**changes)
    assert fault.place == place
    assert words in str(fault)
    assert fault.cure


def test_every_fault_is_reported_at_once():
    found = faults(
        [Factor("a", 1, 0), Factor("b", 0, math.inf)],
        constraints=["a + c <= 1"],
        model=Model("quadric"),
        runs=0,
        costs=[Cost("money", "1 +", 0)],
        privacy=Privacy("brige", 0.1),
    )
    assert {fault.place for fault in found} == {
        *("factors[1].low", "factors[2].high", "region.constraints[1]", "model.kind"),
        *("design.runs", "costs[1].per_run", "costs[1].budget", "privacy.rule"),
    }


def test_an_empty_region_names_just_the_constraints_that_conflict():
    (fault,) = faults(constraints=["x1 + x2 >= 1.5", "x1 <= 0.99", "x1 + 2*x2 <= 1"])
    assert '"x1 + x2 >= 1.5" and "x1 + 2*x2 <= 1"' in fault.message
    assert "0.99" not in fault.message


def test_a_mixture_that_cannot_add_up_names_the_ranges():
    (fault,) = faults(cube(3, low=0.5), constraints=["x1 + x2 + x3 = 1"])
    assert "x3 in [0.5, 1]" in fault.message


def test_a_region_between_the_levels_is_empty():
    (fault,) = faults(cube(2, levels=3), constraints=["0.1 <= x1 <= 0.4"])
    assert "levels" in fault.message


@pytest.mark.parametrize(
    ("factors", "model", "words"),
    [
        (cube(2), Model(terms=["1", "x1", "x2", "2*x1 - 1"]), '"1", "x1" and "2*x1 - 1" cannot'),
        (cube(2, levels=2), Model(terms=["1", "x1", "x2^2"]), '"1" and "x2^2" cannot'),
        (cube(1), Model(mean="a*b*x1", parameters={"a": 1, "b": 2}), 'parameters "a" and "b"'),
    ],
)
def test_terms_that_cannot_be_told_apart_are_named(factors, model, words):
    (fault,) = faults(factors, model=model)
    assert words in fault.message


def test_polynomial_kinds_have_the_right_terms():
    def terms(kind, factors=None, **more):
        return Problem(factors or cube(3), runs=30, model=Model(kind), **more).terms

    assert [len(terms(kind)) for kind in ("linear", "interactions", "quadratic", "cubic")] == [
        4,
        7,
        10,
        20,
    ]
    assert "b^2" not in terms("quadratic", [Factor("a", 0, 1), Factor("b", values=[1, 2])])
    mixture = {"constraints": ["x1 + x2 + x3 = 1"]}
    assert terms("quadratic", **mixture) == ("x1", "x2", "x3", "x1*x2", "x1*x3", "x2*x3")
    assert len(terms("cubic", **mixture)) == 10


def test_a_problem_is_an_immutable_value():
    factors, guess = cube(1), {"a": 1.0}
    problem = Problem(factors, runs=3, model=Model(mean="exp(a*x1)", parameters=guess))
    factors.append(Factor("late", 0, 1))
    guess["a"] = 2.0
    assert (len(problem.factors), problem.model.parameters["a"]) == (1, 1.0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.runs = 4
    assert {pickle.loads(pickle.dumps(problem))} == {problem}


TABLES = {
    "format": 1,
    "title": "Everything",
    "factors": [
        {"name": "a", "low": 0, "high": 1, "levels": 5},
        {"name": "b", "values": [1, 2, 4]},
    ],
    "region": {
        "constraints": ["a + b <= 4.5"],
        "candidates": {"a": [0, 0.5, 1], "b": [1, 2, 1], "c": [1, 2, 3]},
    },
    "model": {"mean": "p*a + q*b", "parameters": {"p": 1, "q": 2}},
    "design": {
        "runs": 4,
        "criterion": "ard",
        "kind": "exact",
        "existing": {"a": [0], "b": [1]},
        "ard": {"dimensions": [1], "z": 1},
    },
    "costs": [{"name": "money", "per_run": "c + a", "budget": 9}],
    "quotas": [{"at_most": 2, "by": "b", "where": "a >= 0"}],
    "privacy": {"rule": "bridge", "delta": {"a": 0.1}, "units": "natural"},
    "solver": {"method": "auto", "seed": 1, "time_limit": 2},
}
JUNK = [
    None,
    True,
    -1,
    0,
    10**400,
    1e308,
    math.nan,
    "",
    "a",
    "?",
    [],
    [[]],
    ["a"],
    [1],
    {},
    {"a": {}},
]


def keys(value, key=()):
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    return [key] * bool(key) + [found for k, item in items for found in keys(item, (*key, k))]


@settings(max_examples=400)
@given(st.sampled_from(keys(TABLES)), st.sampled_from(JUNK))
def test_junk_anywhere_is_a_fault_or_a_problem_never_a_crash(key, junk):
    tables = holder = copy.deepcopy(TABLES)
    for part in key[:-1]:
        holder = holder[part]
    holder[key[-1]] = junk
    try:
        assert problem_from_dict(tables).runs == 4
    except ProblemError as error:
        assert all(fault.place and fault.cure for fault in error.faults)
