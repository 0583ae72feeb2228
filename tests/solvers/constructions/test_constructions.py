import itertools

import numpy as np
import pytest

from elbowroom.constructions.block_designs import cyclic_blocks, geometric_blocks
from elbowroom.constructions.fields import field
from elbowroom.constructions.fractions import clear_fraction
from elbowroom.constructions.hadamard import conference, hadamard
from elbowroom.constructions.orthogonal_arrays import orthogonal_array
from elbowroom.job import complete


def has_strength(array, levels, strength):
    for chosen in itertools.combinations(range(len(levels)), strength):
        shape = [levels[k] for k in chosen]
        cells = np.ravel_multi_index(array[:, chosen].T, shape)
        if np.ptp(np.bincount(cells, minlength=np.prod(shape))):
            return False
    return True


def concurrences(blocks):
    incidence = np.zeros((len(blocks), blocks.max() + 1))
    np.put_along_axis(incidence, blocks, 1, axis=1)
    return set((incidence.T @ incidence)[np.triu_indices(blocks.max() + 1, 1)])


@pytest.mark.parametrize("order", [2, 7, 8, 9, 25, 27])
def test_products_in_a_field_distribute_over_sums(order):
    add, times, _ = field(order)
    assert (times[:, add] == add[times[:, :, None], times[:, None, :]]).all()
    assert (np.sort(times[1:], axis=1) == np.arange(order)).all()


def test_every_hadamard_order_up_to_112_is_built():
    for n in range(4, 113, 4):
        matrix = hadamard(n)
        assert (np.abs(matrix) == 1).all() and (matrix.T @ matrix == n * np.eye(n)).all()


@pytest.mark.parametrize("n", [4, 6, 10, 16, 26, 28, 40])
def test_conference_matrices_are_orthogonal(n):
    matrix = conference(n)
    assert (np.abs(matrix) == 1 - np.eye(n)).all()
    assert (matrix.T @ matrix == (n - 1) * np.eye(n)).all()


@pytest.mark.parametrize(
    ("runs", "levels"),
    [
        (16, [4] * 5),
        (18, [2] + [3] * 7),
        (18, [6] + [3] * 6),
        (24, [4] + [2] * 20),
        (32, [2] + [4] * 9),
        (36, [3] * 13 + [4]),
        (48, [4] * 12 + [12]),
        (50, [2] + [5] * 11),
        (54, [2] + [3] * 25),
        (64, [8] * 9),
        (81, [3] * 40),
    ],
)
def test_published_orthogonal_arrays_are_built(runs, levels):
    array = orthogonal_array(runs, levels)
    assert len(array) == runs and has_strength(array, levels, 2)


def test_no_array_claims_a_pair_of_orthogonal_latin_squares_of_order_six():
    assert orthogonal_array(36, [6] * 3) is not None
    assert orthogonal_array(36, [6] * 4) is None


@pytest.mark.parametrize(("runs", "levels", "factors"), [(64, 2, 8), (256, 2, 17), (243, 3, 11)])
def test_the_largest_fractions_of_resolution_five_are_found(runs, levels, factors):
    rng, pairs = np.random.default_rng(0), ~np.eye(factors, dtype=bool)
    tries = (clear_fraction(runs, levels, pairs, rng) for _ in range(12))
    assert has_strength(next(x for x in tries if x is not None), [levels] * factors, 4)


@pytest.mark.parametrize(
    ("treatments", "size", "together"), [(16, 4, 1), (31, 6, 1), (11, 5, 2), (12, 6, 5)]
)
def test_planes_and_hadamard_matrices_give_balanced_blocks(treatments, size, together):
    assert concurrences(geometric_blocks(treatments, size)) == {together}


@pytest.mark.parametrize(("shape", "together"), [((15, 35, 3), 1), ((10, 15, 4), 2)])
def test_base_blocks_are_found_for_balanced_designs(shape, together):
    rng = np.random.default_rng(0)
    found = (complete(cyclic_blocks(*shape, 400, rng)) for _ in range(10))
    assert any(len(x) == shape[1] and concurrences(x) == {together} for x in found)
