"""Sharing a space-filling design out among blocks, so that each block is spread out too."""

from __future__ import annotations

import numpy as np
import scipy

from elbowroom.arrays import Floats, Ints

_MOST_SWAPS_TRIED = 3e7


def sliced(points: Floats, labels: Ints) -> Ints:
    """An order of the points that gives a small sum of distance^-p over pairs with one label.

    Swaps between blocks go on while one gains, from a few starts.
    """
    n, rng = len(points), np.random.default_rng(0)
    distances = scipy.spatial.distance.squareform(scipy.spatial.distance.pdist(points))
    typical = np.sort(distances, axis=1)[:, min(labels.max() + 1, n - 1)].mean() + 1e-300
    terms = np.maximum(distances / typical, 0.1) ** -(4.0 + min(points.shape[1], 4))
    np.fill_diagonal(terms, 0)
    starts = int(np.clip(_MOST_SWAPS_TRIED / (4 * n * (n + 5000)), 1, 8))
    found = [_improved(terms, rng.permutation(labels)) for _ in range(starts)]
    best = min(found, key=lambda own: terms[own == own[:, None]].sum())
    return np.argsort(best, kind="stable")


def _improved(terms: Floats, labels: Ints) -> Ints:
    rows, pulls = np.arange(len(labels)), terms @ np.eye(labels.max() + 1)[labels]
    for _ in range(4 if len(labels) > 500 else 20):
        before = labels.copy()
        for i in rows:
            own = labels[i]
            changes = pulls[i, labels] - pulls[i, own] + pulls[:, own] - pulls[rows, labels]
            changes = np.where(labels == own, 0, changes - 2 * terms[i])
            if changes[j := changes.argmin()] < -1e-9:
                pulls[:, own] += terms[j] - terms[i]
                pulls[:, labels[j]] += terms[i] - terms[j]
                labels[i], labels[j] = labels[j], own
        if (labels == before).all():
            break
    return labels
