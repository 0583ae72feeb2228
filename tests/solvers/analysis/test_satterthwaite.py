"""Satterthwaite's degrees of freedom, against analyses of variance and the n by n formulas."""

import itertools

import numpy as np
import pytest

from elbowroom.analysis.satterthwaite import Precision


def crossing(*counts):
    return np.array(list(itertools.product(*map(range, counts)))).T


def indicators(labels):
    return np.eye(labels.max() + 1)[labels]


def by_definition(x, layers, variances, contrast):
    parts = [np.eye(len(x)), *(np.equal.outer(z, z) * 1.0 for z in layers)]

    def covariance(components):
        return np.linalg.inv(x.T @ np.linalg.solve(np.tensordot(components, parts, 1), x))

    inverse, phi = np.linalg.inv(np.tensordot(variances, parts, 1)), covariance(variances)
    p = inverse - inverse @ x @ phi @ x.T @ inverse
    information = [[np.trace(p @ a @ p @ b) / 2 for a in parts] for b in parts]
    steps = 1e-5 * np.eye(len(parts))
    slopes = [(covariance(variances + h) - covariance(variances - h)) / 2e-5 for h in steps]
    g = np.array([contrast @ slope @ contrast for slope in slopes])
    return phi, 2 * (contrast @ phi @ contrast) ** 2 / (g @ np.linalg.solve(information, g))


@pytest.mark.parametrize("variances", [[2, 3, 0.5], [0.1, 0, 4]])
def test_unbalanced_layers_agree_with_the_definition(variances):
    rng = np.random.default_rng(1)
    layers = [rng.integers(7, size=40), 10 * rng.integers(5, size=40)]
    x = np.column_stack([np.ones(40), rng.normal(size=7)[layers[0]], rng.normal(size=(40, 2))])
    found = Precision(x, layers, variances)
    for contrast in [*np.eye(4), np.ones(4)]:
        covariance, freedom = by_definition(x, layers, np.array(variances), contrast)
        assert found.freedoms(contrast[None])[0] == pytest.approx(freedom, rel=1e-5)
    assert found.covariance == pytest.approx(covariance)


@pytest.mark.parametrize("ratio", [0, 1, 1e6])
def test_a_split_plot_in_fixed_replicates_has_the_freedoms_of_its_analysis_of_variance(ratio):
    replicate, a, b = crossing(4, 3, 3)
    both = indicators(3 * a + b)
    found = Precision(np.hstack([both, indicators(replicate)]), [3 * replicate + a], [1, ratio])
    differences, means, none = np.array([[1, -1, 0], [1, 0, -1]]), np.ones(3), np.zeros((2, 4))
    assert found.rank == 12
    assert found.joint_freedom(np.hstack([np.kron(differences, means), none])) == pytest.approx(6)
    assert found.joint_freedom(np.hstack([np.kron(means, differences), none])) == pytest.approx(18)
    assert np.isnan(found.freedoms(np.eye(13))).all()
    assert np.isnan(found.joint_freedom(np.eye(13)[:2]))
    # Two whole-plot treatments at one level of b: Satterthwaite's own case, of two mean squares.
    whole, split = 1 + 3 * ratio, 2
    expected = (whole + split) ** 2 / (whole**2 / 6 + split**2 / 18)
    simple = np.eye(13)[0] - np.eye(13)[3]
    assert found.freedoms(simple[None])[0] == pytest.approx(expected)
    assert simple @ found.covariance @ simple == pytest.approx(2 * (1 + ratio) / 4)


def test_a_joint_test_across_layers_matches_the_expectation_of_f():
    plot, b = crossing(8, 2)
    x = np.column_stack([np.ones(16), 2 * (plot % 2) - 1, 2 * b - 1])
    expectation = 6 / 4 + 7 / 5
    found = Precision(x, [plot], [1, 1]).joint_freedom(np.eye(3)[1:])
    assert found == pytest.approx(2 * expectation / (expectation - 2))


def test_a_variance_that_the_residuals_cannot_estimate_has_no_freedom():
    plot, b = crossing(2, 4)
    x = np.column_stack([np.ones(8), plot, b])
    assert Precision(x, [plot], [1, 1]).freedoms(np.eye(3)).tolist() == [0, 0, 5]
    assert Precision(x, [plot], [1, 1]).joint_freedom(np.eye(3)[1:]) == 0
    # With nothing left within the plots, their mean square still tests the mean.
    plot, b = crossing(3, 2)
    x = np.column_stack([np.ones(6), indicators(plot) * (2 * b - 1)[:, None]])
    assert Precision(x, [plot], [1, 1]).freedoms(np.eye(4)).tolist() == [2, 0, 0, 0]
    assert Precision(np.eye(6), [plot], [1, 1]).freedoms(np.eye(6)).tolist() == [0] * 6


def test_layers_that_cannot_be_told_apart_act_as_one():
    plot, b = crossing(5, 2)
    x = np.column_stack([np.ones(10), 2 * b - 1])
    assert Precision(x, [plot, plot], [1, 1, 2]).freedoms(np.eye(2)).tolist() == [4, 4]
    assert Precision(x, [np.arange(10)], [1, 1]).freedoms(np.eye(2)).tolist() == [8, 8]


def test_without_layers_it_is_least_squares_in_any_units():
    x = np.vander(np.linspace(1000, 2000, 9), 3)
    found = Precision(x, [], [4e-12])
    assert found.freedoms(np.eye(3)).tolist() == [6, 6, 6]
    root = np.linalg.pinv(x)
    assert found.covariance == pytest.approx(4e-12 * root @ root.T, rel=1e-6, abs=0)
