import itertools

import numpy as np
import pytest

from elbowroom import Factor, Model, Problem, ProblemError, classical_design
from reference import cube, quadratic


def made(factors, kind, **options):
    factors = cube(factors, -1) if isinstance(factors, int) else factors
    return classical_design(Problem(factors, runs=99, model=Model("linear")), kind, **options)


def test_a_full_factorial_in_the_users_units():
    factors = [
        Factor("t", 300, 420),
        Factor("c", 1, 100, levels=3, scale="log"),
        Factor("m", categories=list("abc")),
    ]
    points = made(factors, "full-factorial").design.points
    assert sorted(map(tuple, points)) == list(itertools.product([300, 420], [1, 10, 100], range(3)))


@pytest.mark.parametrize("runs", range(4, 49, 4))
def test_plackett_burman_designs_are_balanced_and_orthogonal(runs):
    x = np.column_stack([np.ones(runs), made(runs - 1, "plackett-burman").design.points])
    assert (x.T @ x == runs * np.eye(runs)).all()


@pytest.mark.parametrize(
    ("factors", "runs", "words"),
    [
        (3, 4, {3: 1}),
        (7, 8, {3: 7, 4: 7}),
        (5, 16, {5: 1}),
        (8, 16, {4: 14}),
        (9, 16, {3: 4, 4: 14}),
        (7, 32, {4: 1, 5: 2}),
        (9, 32, {4: 6, 5: 8}),
        (10, 64, {4: 2, 5: 8}),
    ],
)
def test_fractions_have_the_published_minimum_aberration(factors, runs, words):
    fraction = made(factors, "fractional-factorial", runs=runs)
    x = fraction.design.points
    for length in range(1, max(words) + 1):
        products = [
            x[:, list(word)].prod(axis=1) for word in itertools.combinations(range(factors), length)
        ]
        assert sum(abs(product.sum()) == runs for product in products) == words.get(length, 0)
    assert fraction.resolution == min(words)

    effects = {f"x{a + 1}": x[:, a] for a in range(factors)}
    effects |= {f"{a}*{b}": effects[a] * effects[b] for a, b in itertools.combinations(effects, 2)}
    equal = {
        frozenset(pair)
        for pair in itertools.combinations(effects, 2)
        if (effects[pair[0]] == effects[pair[1]]).all()
    }
    assert equal == {
        frozenset(pair)
        for chain in fraction.aliases
        for pair in itertools.combinations(chain.split(" = "), 2)
    }


@pytest.mark.parametrize(
    ("kind", "factors", "runs"),
    [
        *(("box-behnken", d, n) for d, n in zip(range(3, 8), (12, 24, 40, 48, 56), strict=True)),
        *(("central-composite", d, n) for d, n in ((2, 8), (3, 14), (5, 26), (8, 80))),
    ],
)
def test_response_surface_designs_have_their_sizes_and_fit_a_quadratic(kind, factors, runs):
    f = quadratic(made(factors, kind, centre_runs=2).design.points)
    assert len(f) == runs + 2 and np.linalg.matrix_rank(f) == f.shape[1]


def test_the_rotatable_composite_has_the_moments_of_a_sphere():
    x = made(3, "rotatable-composite").design.points
    assert (x[:, 0] ** 4).sum() == pytest.approx(
        3 * (x[:, 0] ** 2 * x[:, 1] ** 2).sum()
    ) and np.abs(x).max() == 1


@pytest.mark.parametrize(
    ("factors", "kind", "options", "words"),
    [
        (5, "fractional-factorial", {"runs": 12}, "8, 16, 32"),
        (2, "box-behnken", {}, "3 to 7"),
        (5, "orthogonal-array", {"runs": 10}, "8, 12, 16"),
        (6, "definitive-screening", {"runs": 13}, "12, 16, 20"),
        ([Factor(x, 0, 1, levels=20) for x in "ab"], "orthogonal-array", {}, "fewer levels"),
        (20, "full-factorial", {}, "1,048,576 runs"),
        (
            [Factor("m", categories=list("ab")), Factor("t", 0, 1)],
            "central-composite",
            {},
            "categories",
        ),
    ],
)
def test_designs_that_do_not_exist_are_refused(factors, kind, options, words):
    with pytest.raises(ProblemError, match=words):
        made(factors, kind, **options)


def test_the_smallest_orthogonal_array_for_mixed_levels_is_l18():
    kinds = [Factor(f"m{k}", categories=list("abc")) for k in range(4)]
    settings = [Factor(f"x{k}", 0, 10, levels=3) for k in range(3)]
    x = made([*kinds, Factor("t", 0, 1), *settings], "orthogonal-array").design.points
    assert len(x) == 18 and [len(set(column)) for column in x.T] == [3, 3, 3, 3, 2, 3, 3, 3]
    for pair in itertools.combinations(range(8), 2):
        counts = np.unique(x[:, pair], axis=0, return_counts=True)[1]
        assert set(counts) == {3 if 4 in pair else 2}


@pytest.mark.parametrize(("factors", "runs"), [(4, 9), (6, 13), (7, 17), (10, 21), (16, 33)])
def test_definitive_screening_keeps_main_effects_clear_of_the_second_order(factors, runs):
    x = made(factors, "definitive-screening").design.points
    assert len(x) == runs and (x.T @ x == (runs - 3) * np.eye(factors)).all()
    assert not np.einsum("ia,ib,ic->abc", x, x, x).any()
    assert np.linalg.matrix_rank(np.column_stack([np.ones(runs), x, x**2])) == 2 * factors + 1
