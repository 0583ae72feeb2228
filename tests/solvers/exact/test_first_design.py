"""A new user sees a design before anything has been compiled."""

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from elbowroom import Design, load_problem
from elbowroom.bounds.impossible.impossible import fewest_runs
from elbowroom.checker import violations
from elbowroom.exact.starts.simple import simple_design
from elbowroom.job import complete
from elbowroom.validated.problem import numerics
from elbowroom_resources import FIRST_EXAMPLE

HARD = ["thesis-3-14c-apart", "thesis-cube", "thesis-3-6a-ard", "thesis-3-7-ard"]


@pytest.mark.parametrize("name", ["reactor", "boreholes", "simulation", "formulation", *HARD])
def test_an_example_has_a_permissible_design_at_once(name, monkeypatch):
    monkeypatch.setattr(Dispatcher, "compile", lambda *_: pytest.fail("It called a kernel."))
    problem = load_problem(FIRST_EXAMPLE.with_stem(name))
    numeric = numerics(problem)
    points = complete(
        simple_design(numeric, fewest_runs(numerics(problem)), np.random.default_rng(0))
    )
    assert violations(problem, Design(numeric.axes.names, numeric.axes.natural(points))) == []
