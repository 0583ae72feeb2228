"""Settings as the run sheet has them, the one tolerance, and margins."""

import itertools
import math

import numpy as np
import pytest

from elbowroom import (
    Cost,
    Design,
    Factor,
    Model,
    Outline,
    Privacy,
    Problem,
    ProblemError,
    Quota,
    evaluate,
    run_sheet,
    solve,
)
from elbowroom.checker import violations
from elbowroom.constraints.spacing import privacy_rule
from elbowroom.validated.problem import numerics
from oracle import FIELDS, distance_to_edge

LINE = Model("linear")
HOUR = Factor("hour", 1, 24, step=1)


def column(name, *settings):
    return Design([name], np.array(settings)[:, None])


@pytest.mark.parametrize(
    ("factor", "settings"),
    [
        (Factor("x", 1, 24, step=1), range(1, 25)),
        (Factor("x", 1, 24), range(1, 25)),
        (Factor("x", 0.1, 2.3, step=0.1), [k / 10 for k in range(1, 24)]),
        (Factor("x", 1, 2, levels=4), [1, 4 / 3, 5 / 3, 2]),
        (Factor("x", values=[0.001, math.pi, 7, 1e4]), [0.001, math.pi, 7, 1e4]),
        (Factor("x", 1, 4096, levels=13, scale="log"), [2**k for k in range(13)]),
        (Factor("x", 0.003, 700, scale="log"), [0.003, 0.07, 1, 3, 10, 55, 700]),
        (Factor("x", 1000, 1001), [1000, 1000.1, 1000.7, 1001]),
    ],
)
def test_numpy_and_the_kernels_see_each_setting_exactly(factor, settings):
    for setting in settings:
        privacy = Privacy("min-distance", f"0.1 + 0.05*sign(x - {setting!r})")
        numeric = numerics(Problem([factor], runs=2, criterion="maximin", privacy=privacy))
        point = numeric.axes.scaled(np.array([[setting]], float))
        assert numeric.spacing.delta(point) == 0.1
        assert privacy_rule(numeric.spacing, ("x",)).around(point).deltas == 0.1


def test_a_step_in_a_cost_is_paid_for():
    pay = Cost("pay", "1 + 9*floor(hour/14)", 4)
    result = solve(Problem([HOUR], runs=4, model=LINE, costs=[pay]))
    assert result.design.points[:, 0].tolist() == [1, 1, 13, 13]


def test_the_checker_and_the_sheet_use_a_design_s_very_numbers():
    problem = Problem(
        [Factor("x", 1, 24)], runs=2, model=LINE, costs=[Cost("pay", "floor(x/14)", 0.5)]
    )
    below = column("x", 1, math.nextafter(14, 0))
    assert violations(problem, below) == [] and run_sheet(problem, below)["pay"] == [0, 0]
    assert violations(problem, column("x", 1, 14)) == ["pay: it spends 1 of a budget of 0.5"]


def test_a_number_that_passes_for_a_level_costs_what_the_level_does():
    problem = Problem([HOUR], runs=2, model=LINE, costs=[Cost("pay", "floor(hour/14)", 0.5)])
    assert evaluate(problem, column("hour", 1, 13.9999999)).spent == {"pay": 1}


def test_the_middle_of_a_range_is_coded_as_zero():
    problem = Problem([Factor("x", values=[0.1, 0.4, 0.7])], runs=3, model=Model(terms=["sign(x)"]))
    assert evaluate(problem, column("x", 0.1, 0.4, 0.7)).value == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    "limit",
    [
        {"constraints": ["x <= 0.6666666666"]},
        {"constraints": ["x^2 <= 0.4444444444"]},
        {"forbid": ["x > 0.6666666666"]},
    ],
)
@pytest.mark.parametrize("others", [[], [Factor("y", 0, 1)]])
def test_a_level_within_the_tolerance_of_a_limit_is_used(limit, others):
    factors = [Factor("x", 0, 1, levels=4), *others]
    result = solve(Problem(factors, runs=4, model=LINE, **limit))
    assert sorted(result.design.points[:, 0]) == [0, 0, 2 / 3, 2 / 3]


def test_the_tolerance_never_passes_one_level_off_as_the_next():
    dose = Factor("dose", values=[0, 1e-10, 1])
    result = solve(Problem([dose], runs=2, model=LINE, constraints=["dose >= 1e-10"]))
    assert result.design.points[:, 0].tolist() == [1e-10, 1]


def test_a_gap_within_the_tolerance_is_kept_and_one_beyond_it_is_refused():
    def bridge(delta):
        return Problem([Factor("x", 0, 1)], runs=7, model=LINE, privacy=Privacy("bridge", delta))

    assert solve(bridge(0.1666666668)).design.points[:, 0] == pytest.approx(np.arange(7) / 6)
    with pytest.raises(ProblemError, match=r"7 runs need a gap of at most 0\.166666"):
        solve(bridge(0.166666667))


def test_limits_that_meet_only_within_the_tolerance_leave_a_region():
    limits = ["x + y = 1", "x >= 0.3333333336", "y >= 0.666666667"]
    factors = [Factor(name, 0, 1) for name in "xyz"]
    problem = Problem(factors, runs=2, model=Model(terms=["1", "z"]), constraints=limits)
    assert solve(problem).value == pytest.approx(1)


def test_a_small_divisor_stays_in_the_region_and_zero_does_not():
    factors = [Factor("a", values=[0, 1]), Factor("b", values=[0, 0.001, 100, 10000])]
    problem = Problem(factors, runs=4, model=LINE, constraints=["a/b <= 5000"])
    assert sorted(solve(problem).design.points[:, 1]) == [0.001, 0.001, 10000, 10000]
    assert violations(problem, Design("ab", [[0, 0], [1, 100], [0, 100], [1, 100]]))


def test_rounding_does_not_move_a_run_into_the_tolerance():
    """The best y beside x = 27 is 50/3, and 16.6666667 is within the tolerance of it."""
    factors = [Factor("x", values=[1, 27]), Factor("y", 2, 200, scale="log")]
    x, y = solve(Problem(factors, runs=4, model=LINE, constraints=["x*y <= 450"])).design.points.T
    assert (x * y).max() <= 450 * (1 + 1e-11)


@pytest.mark.parametrize("corners", FIELDS)
def test_a_margin_is_the_true_distance(corners):
    """Some points of the grid are just 5 from a corner that juts in, as 3 across and 4 up."""
    outline = Outline(["x", "y"], corners=corners, margin=5)
    factors = [Factor(name, 0, 30, step=1) for name in "xy"]
    region = numerics(Problem(factors, runs=3, model=LINE, outline=outline)).region
    grid = itertools.product(range(31), repeat=2)
    usable = [list(run) for run in grid if distance_to_edge(corners, *run) >= 5]
    assert region.axes.tidy(region.listed(1000)).tolist() == usable
    # The polygon in which the kernels move has them all, too.
    assert np.abs(region.shape.field.offsets(region.listed(1000))).max() < 1e-12


def test_the_polygons_of_a_margin_lie_on_either_side_of_its_arc():
    """An L with arms of 14 by 30 keeps two lanes of 4 by 20, and a square less a quarter disc."""
    outline = Outline(["x", "y"], corners=FIELDS[0], margin=5)
    problem = Problem([Factor("x"), Factor("y")], runs=3, model=LINE, outline=outline)
    field, area = numerics(problem).region.shape.field, 2 * 80 - 16 + 25 * (1 - math.pi / 4)
    assert area - 1e-3 < 900 * field.polygon.area < area < 900 * field.outer.polygon.area


RARE = "sign((x - 0.31)^2 + (y - 0.43)^2 + (z - 0.67)^2 - 0.00001)"


@pytest.mark.parametrize("levels", [101, None])
def test_a_stratum_too_small_for_a_sample_gets_its_run(levels):
    factors = [Factor(name, 0, 1, levels=levels) for name in "xyz"]
    problem = Problem(factors, runs=8, model=LINE, quotas=[Quota(by=RARE, at_least=1)])
    corners = list(itertools.product((0, 1), repeat=3))
    assert violations(problem, Design("xyz", corners))
    assert violations(problem, Design("xyz", [(0.31, 0.43, 0.67), *corners[1:]])) == []
    # Between continuous settings there is also the sphere itself, where the sign is 0.
    assert ("too small to find" in " ".join(numerics(problem).notices)) == (levels is None)


def test_a_quota_on_nothing_is_pointed_out():
    quota = Quota(by="hour", where="hour >= 25", at_least=1)
    result = solve(Problem([HOUR], runs=2, model=LINE, quotas=[quota]))
    assert result.value == pytest.approx(1) and "asks for nothing" in result.notices[0]


def test_a_latin_hypercube_keeps_a_quota_whose_steps_are_on_its_levels():
    """A third cut short to 0.3333333333333 would be in the first band, with 0."""
    parts = {"privacy": Privacy("latin-hypercube"), "quotas": [Quota(1, by="floor(3*x)")]}
    result = solve(Problem([Factor("x", 0, 1)], runs=4, criterion="maximin", **parts))
    assert np.floor(3 * result.design.points[:, 0]).tolist() == [0, 1, 2, 3]


def test_the_ends_of_a_range_are_written_as_they_were_stated():
    result = solve(Problem([Factor("x", 2 / 3, 4 / 3)], runs=2, model=LINE))
    assert result.design.points[:, 0].tolist() == [2 / 3, 4 / 3]
