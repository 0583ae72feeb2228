"""Blocks in layers by their definitions, with no code of the product."""

import itertools

import numpy as np

from elbowroom import Factor, run_sheet


def treatments(count):
    return [Factor("t", categories=[f"t{k}" for k in range(count)])]


def labels_of(sheet, *columns):
    """A number for each row, which rows share if they agree in these columns."""
    rows = [str(row) for row in zip(*(sheet[name] for name in columns), strict=True)]
    return np.unique(rows, return_inverse=True)[1]


def stays(sheet, factor, *layer):
    return labels_of(sheet, *layer, factor).max() == labels_of(sheet, *layer).max()


def sheet_of(result):
    return run_sheet(result.problem, result.design)


def information(f, layers, weights=1.0):
    """F'V⁻¹F / N, for F (..., n, m) and pairs of labels and a ratio, which is None if fixed.

    Fixed layers take the place of the first term.
    """
    n = f.shape[-2]
    covariance = np.eye(n) / np.asarray(weights)[..., None] * np.ones(n)
    fixed = [np.eye(max(labels) + 1)[labels] for labels, ratio in layers if ratio is None]
    for labels, ratio in layers:
        covariance = covariance + (ratio or 0) * np.equal.outer(labels, labels)
    precision = np.linalg.inv(covariance)
    if fixed:
        z, f = np.hstack(fixed), f[..., 1:]
        precision -= precision @ z @ np.linalg.pinv(z.T @ precision @ z, 1e-10) @ z.T @ precision
    return f.swapaxes(-1, -2) @ precision @ f / n


def value(matrices, weighting=None, focus=None):
    """D, or 1 / tr(weighting M⁻¹), for all terms or for those in `focus`. It is 0 if singular."""
    m = matrices.shape[-1]
    is_regular = np.linalg.eigvalsh(matrices)[..., 0] > 1e-9
    inverse = np.linalg.inv(np.where(is_regular[..., None, None], matrices, np.eye(m)))
    if focus is not None:
        inverse = inverse[..., focus, :][..., focus]
    if weighting is None:
        return is_regular * np.linalg.det(inverse) ** (-1 / inverse.shape[-1])
    return is_regular / (inverse * weighting).sum(axis=(-1, -2))


def every_design(points, runs):
    return points[np.array(list(itertools.product(range(len(points)), repeat=runs)))]


def keeps_still(designs, k, labels):
    firsts = np.unique(labels, return_index=True)[1][labels]
    return (designs[..., k] == designs[..., firsts, k]).all(axis=-1)
