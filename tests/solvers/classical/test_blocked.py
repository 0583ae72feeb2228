"""Classical designs in blocks. Orthogonality is computed from the run sheet."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import elbowroom as er
from elbowroom.checker import violations
from elbowroom.design import block_by_block
from reference import cube


def made(factors, kind, blocks, size=192, model="linear", existing=None, **options):
    factors = cube(factors, -1) if isinstance(factors, int) else factors
    size = sum(blocks.sizes) if blocks and blocks.sizes else size
    problem = er.Problem(
        factors, runs=size, model=er.Model(model), blocks=blocks, existing=existing
    )
    return er.classical_design(problem, kind, **options)


def sheet_of(found, *layers):
    """The settings, and the indicators of the blocks that these columns name together."""
    sheet = er.run_sheet(found.problem, found.design)
    labels = np.unique([sheet[x] for x in layers or ["block"]], axis=1, return_inverse=True)[1]
    x = np.array([sheet[name] for name in found.design.factors]).T
    return x, np.eye(labels.max() + 1)[labels.ravel()]


def is_clear(column, z):
    return np.allclose(z.T @ (column - column.mean()), 0, atol=1e-6)


def touched(x, z, order):
    words = itertools.combinations(range(x.shape[1]), order)
    lost = [word for word in words if not is_clear(x[:, word].prod(axis=1), z)]
    return ["*".join(f"x{k + 1}" for k in word) for word in lost]


@pytest.mark.parametrize(
    ("factors", "count", "lengths"),
    [  # The least aberration there is.
        (3, 2, [3]),
        (4, 4, [2, 3, 3]),
        (5, 4, [3, 3, 4]),
        (5, 8, [2, 2, 3, 3, 3, 3, 4]),
        (6, 4, [4, 4, 4]),
        (6, 8, [3, 3, 3, 3, 4, 4, 4]),
        (7, 8, [4] * 7),
        (7, 16, [3] * 7 + [4] * 7 + [7]),
        (7, 64, [2] * 21 + [4] * 35 + [6] * 7),
    ],
)
def test_a_factorial_confounds_the_longest_interactions_and_names_them(factors, count, lengths):
    found = made(factors, "full-factorial", er.Blocks(count=count))
    x, z = sheet_of(found)
    lost = [word for order in range(1, factors + 1) for word in touched(x, z, order)]
    assert [word.count("x") for word in lost] == lengths and list(found.confounded) == lost
    assert f"Confounded with blocks: {lost[0]}" in found.design.notices[0]


def test_twenty_runs_five_a_day_with_a_centre_run_each_day():
    for blocks, centres in ((er.Blocks(max_size=5), 4), (er.Blocks([5] * 4), None)):
        found = made(4, "full-factorial", blocks, size=20, centre_runs=centres)
        x, z = sheet_of(found)
        assert z.sum(axis=0).tolist() == [5] * 4 and (z.T @ ~x.any(axis=1)).tolist() == [1] * 4
        problem = replace(found.problem, blocks=blocks, centre_runs=4)
        assert er.diagnose(problem, found.design).evaluation.violations == ()


@pytest.mark.parametrize(
    ("levels", "count", "pairs"),
    [((3, 3, 3), 3, 0), ((3, 3, 3), 9, 3), ((4, 4, 2), 4, 1), ((6, 6), 6, 1)],
)
def test_each_level_of_a_larger_factorial_is_equally_often_in_each_block(levels, count, pairs):
    factors = [er.Factor(f"x{k}", 1, n, levels=n) for k, n in enumerate(levels)]
    found = made(factors, "full-factorial", er.Blocks(count=count))
    x, z = sheet_of(found)
    assert z.shape[1] == count and sum(word.count("*") == 1 for word in found.confounded) == pairs
    assert all(is_clear(column == level, z) for column in x.T for level in set(column))


def test_a_fraction_grows_until_it_can_be_blocked_and_names_every_pair_lost():
    found = made(7, "fractional-factorial", er.Blocks(max_size=4))
    x, z = sheet_of(found)
    assert z.shape == (16, 4) and found.resolution == 4 and not touched(x, z, 1)
    assert list(found.confounded) == touched(x, z, 2)
    x, z = sheet_of(made(6, "fractional-factorial", er.Blocks(count=2), runs=32))
    assert not touched(x, z, 2)


@pytest.mark.parametrize("way", ["nested", "crossed"])
@pytest.mark.parametrize("kind", ["full-factorial", "fractional-factorial"])
def test_a_factorial_in_layers_with_hard_factors(way, kind):
    blocks = er.Blocks(count=4, hard=["x6"], layers=[er.Layer("tray", hard=["x2"], **{way: 4})])
    found = made(6, kind, blocks, runs=32 if kind.startswith("frac") else None)
    assert violations(found.problem, block_by_block(found.problem, found.design)) == []
    assert touched(*sheet_of(found), 1) == ["x6"]
    if way == "nested":
        assert touched(*sheet_of(found, "block", "tray"), 1) == ["x2", "x6"]
    else:
        assert touched(*sheet_of(found, "tray"), 1) == ["x2"]


@pytest.mark.parametrize(
    ("kind", "factors", "count", "runs"),
    [
        ("orthogonal-composite", 2, 2, 12),
        ("orthogonal-composite", 3, 3, 20),
        ("orthogonal-composite", 5, 2, 30),
        ("orthogonal-composite", 6, 3, 50),
        ("rotatable-composite", 2, 2, 12),
        ("rotatable-composite", 4, 3, 30),
        ("box-behnken", 4, 3, 27),
        ("box-behnken", 5, 2, 44),
        ("box-behnken", 6, 2, 52),
        ("box-behnken", 7, 2, 60),
    ],
)
def test_response_surfaces_have_orthogonal_blocks(kind, factors, count, runs):
    found = made(factors, kind, er.Blocks(count=count, effects="fixed"), model="quadratic")
    x, z = sheet_of(found)
    assert z.shape == (runs, count) and np.abs(x).max() == 1
    assert not touched(x, z, 1) + touched(x, z, 2) + touched(x**2, z, 1)
    assert "are orthogonal to all terms" in found.design.notices[0]


def test_the_composite_of_three_factors_has_its_published_distance_or_says_what_it_loses():
    x, _ = sheet_of(made(3, "orthogonal-composite", er.Blocks([6, 8, 6])))
    assert 1 / np.abs(x[x != 0]).min() == pytest.approx(1.633, abs=1e-3)
    found = made(3, "central-composite", er.Blocks([6, 6, 8]))
    # The squares have the means 2/3, 2/3 and 1/4 in the blocks, and 1/2 in all.
    assert "not quite orthogonal: they take up 17%" in found.design.notices[0]
    squares = made(3, "orthogonal-composite", None).design.points ** 2
    assert np.corrcoef(squares.T) == pytest.approx(np.eye(3), abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "factors", "count", "runs"),
    [("plackett-burman", 7, 2, 12), ("plackett-burman", 9, 4, 16), ("orthogonal-array", 2, 3, 12)],
)
def test_arrays_are_blocked_by_spare_columns(kind, factors, count, runs):
    x, z = sheet_of(made(factors, kind, er.Blocks(count=count)))
    assert z.shape == (runs, count) and not touched(x, z, 1)


@pytest.mark.parametrize("count", range(2, 7))
def test_a_screening_design_keeps_its_pairs_together_and_estimates_every_square(count):
    x, z = sheet_of(made(6, "definitive-screening", er.Blocks(count=count)))
    assert not touched(x, z, 1) and (z.T @ ~x.any(axis=1)).tolist() == [1] * count
    assert np.linalg.matrix_rank(np.hstack([x, x**2, z])) == 12 + count


@pytest.mark.parametrize("blocks", [None, er.Blocks(count=2)])
def test_a_screening_design_with_categories(blocks):
    factors = [*cube(4, -1), *(er.Factor(name, categories=["a", "b"]) for name in "pq")]
    design = made(factors, "definitive-screening", blocks).design
    x = np.hstack([design.points[:, :4], 2 * design.points[:, 4:] - 1])
    assert len(x) == (16 if blocks else 14) and (np.abs(x[:, 4:]) == 1).all()
    assert np.allclose(np.einsum("ia,ib,ic", x, x, x), 0)
    if blocks:
        assert not touched(x, np.eye(3)[design.blocks.astype(int)], 1)
        return
    half, rivals = x[::2].copy(), []
    for half[[4, 5, 6, 6], [4, 5, 4, 5]] in itertools.product((-1, 1), repeat=4):
        rivals.append(np.linalg.det(2 * half.T @ half))
    assert np.linalg.det(x.T @ x) == pytest.approx(max(rivals))


def test_the_blocks_follow_those_of_earlier_runs():
    done = {"x1": [0, 0.5], "x2": [0, 0], "x3": [0, 1], "block": [1, 1]}
    found = made(3, "full-factorial", er.Blocks(count=2), existing=done)
    assert er.run_sheet(found.problem, found.design)["block"] == [1, 1] + [2] * 4 + [3] * 4
    assert er.diagnose(found.problem, found.design).evaluation.violations == ()
    with pytest.raises(er.ProblemError, match="only when they are whole"):
        made(3, "full-factorial", er.Blocks(count=2, fill=True), existing=done)


@pytest.mark.parametrize(
    ("factors", "kind", "blocks", "options", "words"),
    [
        (3, "full-factorial", er.Blocks(count=3), {}, "1 block of 8; 2 blocks of 4; 4 blocks of 2"),
        (3, "box-behnken", er.Blocks(count=2), {}, r": 1 block of 15\."),
        (4, "box-behnken", er.Blocks(max_size=8), {}, "3 blocks of 9"),
        (3, "orthogonal-composite", er.Blocks(count=5), {}, r"3 blocks of 6, 6, 8\."),
        (11, "plackett-burman", er.Blocks(count=2), {"runs": 12}, r": 1 block of 12\."),
        (3, "full-factorial", er.Blocks([4, 3]), {}, "2 blocks of 4"),
        (4, "box-behnken", er.Blocks(count=3, hard=["x1"]), {}, "varies every factor"),
        (3, "full-factorial", er.Blocks(count=2, hard=["x1"]), {"centre_runs": 2}, "at one end"),
        (4, "fractional-factorial", er.Blocks(count=2), {"model": "interactions"}, "not suit"),
    ],
)
def test_a_refusal_gives_the_blocks_that_can_be_had(factors, kind, blocks, options, words):
    with pytest.raises(er.ProblemError, match=words):
        made(factors, kind, blocks, **options)
