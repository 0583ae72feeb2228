"""The verdict's answers claim no more than is known."""

import numpy as np
import pytest

from elbowroom import Cost, Evaluation, Problem
from elbowroom.editing.census import census
from elbowroom.report.verdicts import on_better_plans, on_effects
from reference import QUADRATIC, cube

SQUARE = Problem(cube(2), runs=12, model=QUADRATIC)


@pytest.mark.parametrize(
    ("bound", "is_proved", "words"),
    [
        (0.89, True, "No plan within your limits can be more than 13% better."),  # 12.4%
        (0.9969, True, "No plan within your limits can be more than 0.4% better."),  # 0.31%
        (0.89, False, "Probably no plan within your limits is more than 13% better (not proved)."),
        (1.0, False, "Probably no plan within your limits is more than 0.1% better (not proved)."),
        (1.0, True, "No. It is proved optimal."),
        (None, False, "Perhaps. There is no bound here to compare it with."),
    ],
)
def test_the_gain_that_is_left_is_rounded_up_and_certain_only_if_proved(bound, is_proved, words):
    known = {"criterion": "D", "value": 1, "bound_basis": "", "spent": {}, "violations": ()}
    found = Evaluation(**known, efficiency_bound=bound, bound_is_proved=is_proved)
    assert on_better_plans(SQUARE, found) == words


@pytest.mark.parametrize(
    ("power", "words"),
    [
        ([0.1, 0.88, 0.91], "It would be seen 9 times in 10."),
        ([1, 0.99, 0.31], "3 times in 10 in the weakest term, b², and nearly always in the"),
        ([1, np.nan, 0.5], "No runs are left over to test 1 of the terms."),
        ([np.nan] * 3, "They cannot be tested"),
    ],
)
def test_the_chance_of_seeing_an_effect_leaves_out_the_intercept(power, words):
    assert words in on_effects(["1", "a", "b^2"], np.array(power), "It")


def test_a_budget_that_is_too_small_for_the_model_buys_what_it_buys():
    problem = Problem(cube(2), runs=12, model=QUADRATIC, costs=[Cost("cost", 50, 100)])
    assert census(problem).endswith("the budget can buy at most 2 runs, and 6 are needed")
