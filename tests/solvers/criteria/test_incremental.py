"""The incremental forms against recomputation of the plain values, which test_values checks."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from elbowroom import Ard, Factor, Model, Problem
from elbowroom.criteria import incremental
from elbowroom.criteria.space_filling.pairs import Pairwise
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, cube

RUNS = 16
CURVED = Model(mean="a*exp(-b*x1) + c*sin(x2 + x3)", parameters={"a": 1, "b": 2, "c": 1})
CASES = {
    "D": {"criterion": "D", "model": QUADRATIC},
    "D-wide": {
        "criterion": "D",
        "model": Model(terms=["1", "x1*x2*x3", *(f"x{k}^{p}" for k in "123" for p in "123")]),
    },
    "D-nonlinear": {"criterion": "D", "model": CURVED},
    "A": {"criterion": "A", "model": QUADRATIC},
    "I": {"criterion": "I", "model": QUADRATIC, "constraints": ["x1 + x2 <= 1.9"]},
    "maxpro": {"criterion": "maxpro"},
    "ard": {"criterion": "ard"},
    "ard-general": {"criterion": "ard", "ard": Ard([2, 3], z=1.5, power=2)},
    "phi-odd": {"criterion": "phi-p", "p": 15},
    "phi-real": {"criterion": "phi-p", "p": 4.5},
    "maximin": {"criterion": "maximin"},
    "minimax": {"criterion": "minimax"},
    "coverage": {"criterion": "coverage"},
}


@pytest.fixture(params=CASES)
def criterion(request):
    return numerics(Problem(cube(3), runs=RUNS, **CASES[request.param])).criterion


def plain_loss(criterion, state, points):
    if criterion.name == "minimax":
        return np.log((cdist(state.witnesses.T, points).min(axis=1) ** 32).sum()) / 32
    if criterion.name == "coverage":
        return np.log((cdist(state.witnesses.T, points).min(axis=1) ** 2).sum()) / 2
    return np.log(criterion.value(points)) * (-1 if criterion.maximise else 1)


def assert_same_loss(criterion, updated, recomputed, before, tolerance):
    """An updated sum over pairs keeps the rounding error of the sum `before`.

    That shows once a close pair is parted whose term was nearly all of the sum.
    """
    if isinstance(criterion, Pairwise):
        found, expected = np.exp(criterion.power * (np.array([updated, recomputed]) - before))
        assert found == pytest.approx(expected, rel=criterion.power * tolerance, abs=1e-11)
    else:
        assert updated == pytest.approx(recomputed, abs=tolerance)


@pytest.mark.parametrize("seldom_accepts", [False, True])
def test_a_long_series_of_moves(criterion, seldom_accepts):
    rng = np.random.default_rng(1)
    points, state = rng.random((RUNS, 3)), criterion.state(RUNS, seldom_accepts=seldom_accepts)
    before = incremental.reset(state, points)
    offset = incremental.true_loss(state) - plain_loss(criterion, state, points)
    for step in range(90):
        (i, j), k, after = rng.choice(RUNS, 2, replace=False), rng.integers(3), points.copy()
        if step % 3 == 0:
            after[[i, j], k] = points[[j, i], k]
        elif step % 3 == 1:
            after[i, k], j = rng.random(), -1
        else:
            after[i], j, k = rng.random(3), -1, -1
        proposed = incremental.propose(state, points, after[[i, j]], i, j, k)
        recomputed = incremental.reset(criterion.state(RUNS), after)
        assert_same_loss(criterion, proposed, recomputed, before, 1e-6)
        if step % 4:
            points, before = after, recomputed
            assert incremental.commit(state, points, i, j) == pytest.approx(recomputed, abs=1e-6)
        expected = plain_loss(criterion, state, points) + offset
        assert incremental.true_loss(state) == pytest.approx(expected, abs=1e-5)


def test_adding_and_removing_a_run(criterion):
    points = np.random.default_rng(2).random((RUNS + 1, 3))
    small, large = criterion.state(RUNS), criterion.state(RUNS + 1)
    without, with_it = incremental.reset(small, points[:-1]), incremental.reset(large, points)
    assert incremental.losses_if_added(small, points[-1:])[0] == pytest.approx(with_it, abs=1e-7)
    removed = incremental.losses_if_removed(large, RUNS + 1)[-1]
    assert_same_loss(criterion, removed, without, with_it, 1e-7)


def test_the_gradient_against_differences(criterion):
    rng = np.random.default_rng(3)
    points, heading, slope = (
        rng.uniform(0.05, 0.95, (RUNS, 3)),
        rng.normal(size=(RUNS, 3)),
        np.empty((RUNS, 3)),
    )
    state = criterion.state(RUNS)
    incremental.gradient(state, points, slope)
    rise = incremental.reset(state, points + 1e-7 * heading) - incremental.reset(
        state, points - 1e-7 * heading
    )
    assert (slope * heading).sum() == pytest.approx(rise / 2e-7, rel=1e-4)


@pytest.mark.parametrize("name", ["maximin", "maxpro", "ard", "minimax", "coverage"])
def test_moves_of_a_category_and_of_a_factor_with_few_levels(name):
    factors = [
        Factor("x", 0, 1),
        Factor("few", 0, 1, levels=4),
        Factor("c", categories=list("abcd")),
    ]
    criterion = numerics(Problem(factors, runs=RUNS, criterion=name)).criterion
    rng, state = np.random.default_rng(4), criterion.state(RUNS)
    points = np.column_stack([rng.random(RUNS), rng.integers(4, size=(RUNS, 2)) / 3])
    for step in range(20):
        before = incremental.reset(state, points)
        i, k, after = step % RUNS, 1 + step % 2, points.copy()
        after[i, k] = rng.integers(4) / 3
        proposed = incremental.propose(state, points, after[[i, i]], i, -1, k)
        assert_same_loss(criterion, proposed, incremental.reset(state, after), before, 1e-6)
        if name in ("maxpro", "ard"):
            rise = proposed - before
            assert rise == pytest.approx(
                np.log(criterion.value(after) / criterion.value(points)), abs=1e-6
            )
