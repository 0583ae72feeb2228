from dataclasses import replace

import pytest

from elbowroom import Cost, Factor, Model, Privacy, Problem, ProblemError, Quota
from elbowroom.bounds.enclosures.extremes import lowest, lowest_found
from elbowroom.bounds.impossible.impossible import (
    distance_capacity,
    fewest_runs,
    gap_capacity,
    most_runs,
    refuse_impossible,
)
from elbowroom.validated.problem import numerics
from reference import cube

LINEAR = Model("linear")
LATIN = Privacy("latin-hypercube")
METAL = Factor("metal", categories=["tin", "zinc", "lead"])
HOUR = Factor("hour", 0, 24)


def spread(factors=None, runs=10, **more):
    return Problem(factors or cube(2), runs=runs, **{"criterion": "maximin"} | more)


def cost_in(factors, text, constraints=()):
    numeric = numerics(spread(factors, costs=[Cost("c", text, 1e6)], constraints=constraints))
    return numeric.region, numeric.budgets[0].per_run


@pytest.mark.parametrize(
    ("factors", "text", "constraints", "least"),
    [
        (cube(3), "1 + 3*x1 + 2*x2 + 5*x3", ["x1 + x2 + x3 = 1", "x2 <= 0.5"], 3.5),
        (cube(2, levels=3), "2 + x1 - x1*x2 - x2/2", [], 1.5),
        (cube(25, levels=2), " + ".join(f"abs(x{k + 1} - {k % 2})" for k in range(25)), [], 0),
        (cube(2), "2 + x1^2 - x1 + x2", [], 1.75),
        (cube(2), "1 + x1^2 + x2^2", ["x1 + x2 >= 1"], 1.5),
        (cube(3), "5 - 4*exp(-1e9*((x1 - 0.3137)^2 + (x2 - 0.771)^2))", [], 1),
        ([Factor("x", 0.2, 3, step=0.5), HOUR], "x + hour", [], 0.5),
    ],
)
def test_the_bound_on_a_cost_is_true_and_close(factors, text, constraints, least):
    region, cost = cost_in(factors, text, constraints)
    assert least * 0.995 <= lowest(region, cost) <= least + 1e-9
    assert lowest_found(region, cost) >= least - 1e-9


def test_the_most_runs_are_what_the_cheapest_point_buys():
    assert most_runs(numerics(spread(costs=[Cost("c", "2 + x1", 13)]))) == 6
    assert most_runs(numerics(spread(costs=[Cost("c", "x1", 0.1)]))) == 10
    done = {"x1": [1], "x2": [1]}
    assert most_runs(numerics(spread(costs=[Cost("c", "2 + x1", 9)], existing=done))) == 4


def test_least_quotas_raise_the_fewest_runs():
    problem = spread([METAL, HOUR], costs=[Cost("c", 1, 8)], quotas=[Quota(by="metal", at_least=2)])
    assert fewest_runs(numerics(problem)) == 6


def test_room_is_counted_on_the_factors_that_the_distance_is_measured_on():
    assert (
        distance_capacity(
            numerics(spread(cube(3), privacy=Privacy("min-distance", 0.25, factors=["x2"])))
        )
        == 5
    )
    assert (
        distance_capacity(numerics(spread([METAL, *cube(2)], privacy=Privacy("min-distance", 1))))
        == 4
    )
    assert gap_capacity(numerics(spread([METAL, *cube(2)], privacy=Privacy("bridge", 0.1)))) == 11


HALVES = [Quota(5, where="x1 <= 0.5"), Quota(5, where="x1 >= 0.5")]
STOCK = {"x1": [0, 0, 1, 1], "x2": [0, 1, 0, 1], "stock": [3, 0, 2, 5]}
PINNED = {"factors": cube(2, levels=21), "constraints": ["x1 <= 0.45"], "criterion": "maxpro"}


@pytest.mark.parametrize(
    ("stated", "fits", "words"),
    [
        (
            {"factors": [HOUR, *cube(3)], "privacy": Privacy("strata", by="floor(hour)")},
            25,
            "25 strata",
        ),
        ({"factors": [METAL, *cube(3)], "quotas": [Quota(2.5, by="metal")]}, 6, "at most 6 runs"),
        ({"quotas": HALVES}, 10, "at most 10 runs"),
        ({"candidates": STOCK, "max_per_point": "stock"}, 10, "hold at most 10 runs"),
        ({"factors": cube(2, levels=3), "privacy": Privacy("replication-free")}, 9, "at most 9"),
        (
            {
                "factors": [METAL, *cube(2)],
                "quotas": [Quota(4, by="metal"), Quota(1, where="metal = tin")],
            },
            9,
            "at most 9 runs",
        ),
        (
            {
                "factors": [METAL, HOUR],
                "quotas": [Quota(2, by="metal")],
                "existing": {"metal": ["tin"] * 3, "hour": [1, 2, 3]},
            },
            7,
            "at most 4 new runs",
        ),
        (PINNED, 10, "the constraints leave x1 10 for 11 runs"),
    ],
)
def test_one_run_more_than_fits_is_refused(stated, fits, words):
    refuse_impossible(numerics(spread(runs=fits, **stated)))
    with pytest.raises(ProblemError, match=words):
        refuse_impossible(numerics(spread(runs=fits + 1, **stated)))


@pytest.mark.parametrize(
    ("quotas", "words"),
    [
        ([Quota(by="metal", at_least=4)], "needs at least 12 new runs, and there are 10"),
        ([Quota(2.8, by="metal", at_least=2.2)], "no whole number"),
        ([Quota(where="hour >= 25", at_least=1)], "where the region has no point"),
        ([Quota(by="metal", at_least=3), Quota(2, where="metal = tin")], "no share of the runs"),
    ],
)
def test_a_least_quota_that_cannot_be_met_is_refused(quotas, words):
    with pytest.raises(ProblemError, match=words):
        refuse_impossible(numerics(spread([METAL, HOUR], quotas=quotas)))


def test_a_budget_is_refused_just_below_the_cheapest_runs_that_fit_the_model():
    """The origin and its three neighbours cost 1 + 3 * 2."""
    problem = Problem(
        cube(3, levels=2), runs=8, model=LINEAR, costs=[Cost("c", "1 + x1 + x2 + x3", 7)]
    )
    refuse_impossible(numerics(problem))
    with pytest.raises(ProblemError, match="c = 7 is enough"):
        refuse_impossible(numerics(replace(problem, costs=[Cost("c", "1 + x1 + x2 + x3", 6.99)])))


@pytest.mark.parametrize("criterion", ["maxpro", "ard"])
def test_few_levels_and_categories_suit_every_view_and_a_latin_hypercube(criterion):
    factors = [METAL, Factor("depth", 2, 6, levels=5), HOUR]
    refuse_impossible(numerics(spread(factors, runs=30, criterion=criterion, privacy=LATIN)))
    refuse_impossible(numerics(spread(factors[:2], runs=30, criterion=criterion, privacy=LATIN)))


def test_a_constraint_on_a_factor_with_few_levels_leaves_a_latin_hypercube_possible():
    factors = [Factor("depth", 0, 4, levels=5), HOUR]
    refuse_impossible(numerics(spread(factors, constraints=["depth <= 1"], privacy=LATIN)))
    with pytest.raises(ProblemError, match="no Latin hypercube"):
        refuse_impossible(numerics(spread(factors, constraints=["hour <= 23"], privacy=LATIN)))


def test_earlier_runs_may_stand_for_levels_that_the_region_lacks():
    done = {"x1": [1.0], "x2": [0.5]}
    refuse_impossible(
        numerics(spread(runs=5, constraints=["x1 <= 0.8"], privacy=LATIN, existing=done))
    )


@pytest.mark.parametrize(("limit", "words"), [(1, "every run on"), (1.05, "close to"), (1.5, None)])
def test_a_latin_hypercube_that_is_pressed_onto_a_line_gets_a_warning(limit, words):
    notices = numerics(spread(cube(4), constraints=[f"x1 + x2 <= {limit}"], privacy=LATIN)).notices
    assert [words in x and "bridge" in x for x in notices] == ([True] if words else [])


def faults_of(factors, terms, constraints=()):
    with pytest.raises(ProblemError) as caught:
        Problem(factors, runs=20, model=Model(terms=terms), constraints=constraints)
    return caught.value.faults


def test_terms_are_said_to_repeat_each_other_only_with_a_proof():
    shares = cube(6, levels=101)
    for factors, terms, constraints in [
        ([Factor("a", 0, 1, levels=2), HOUR], ["1", "hour", "a^2*hour"], []),
        ([METAL, HOUR], ["metal*hour", "metal*hour*2"], []),
        (shares, ["1", *(x.name for x in shares)], [" + ".join(x.name for x in shares) + " = 1"]),
    ]:
        assert all(fault.is_proved for fault in faults_of(factors, terms, constraints))
    (fault,) = faults_of(cube(2), ["1", "max(0, 1e-7 - abs(x1 - 0.123456))"])
    assert not fault.is_proved and "search" in fault.message
