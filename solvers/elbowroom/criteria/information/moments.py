"""The mean of f f' over the region, which defines I, and how well it is known."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.geometry.cubature import Cubature

SETTLED = 1e-6
"""Two rules that agree to this share have found the mean."""

_WORTH_A_NOTICE = 1e-4
_UNSEEN = 1e-7  # A singular value of a root, as a share of the largest, that counts as 0.


class Moments(NamedTuple):
    """`roots` (K, m, m) has an R with R'R the mean, for each node of a prior.

    `error` is the most that I of any design differs between this rule and a coarser one, as a
    share. It is infinite for a sample.
    """

    roots: Floats
    error: float = 0.0
    misses_a_part: bool = False

    def caveats(self) -> Iterator[str]:
        if self.misses_a_part:
            yield (
                "A part of the region has no width, as where a category allows only one setting. "
                "It has next to no weight in the mean that defines I."
            )
        if self.error == math.inf:
            yield "The criterion I is averaged over a fixed random sample of this region."
        elif self.error > _WORTH_A_NOTICE:
            yield (
                "The criterion I is uncertain: the model changes so sharply that the two finest "
                f"averages over the region differ by up to {100 * self.error:.2g}%."
            )


def refined(
    rules: Iterable[Cubature], roots_by: Callable[[Cubature], Floats], node_weights: Floats
) -> Moments:
    """By the first of ever finer `rules` that agrees with the one before, or else by the last."""
    found = None
    for rule in rules:
        roots, error = roots_by(rule), 0.0 if rule.kind == "exact" else math.inf
        if found is not None:
            error = float(node_weights @ _disagreements(found.roots, roots))
        found = Moments(roots, error)
        if error <= SETTLED:
            break
    assert found is not None
    return found


def root_of(moments: Floats) -> Floats:
    """R with R'R = `moments`, which may be singular, or a stack of matrices."""
    spectrum, vectors = np.linalg.eigh(moments)
    return np.sqrt(np.maximum(spectrum, 0))[..., None] * vectors.swapaxes(-1, -2)


def rank_of(root: Floats) -> int:
    return int(np.linalg.matrix_rank(root, rtol=_UNSEEN))


def _disagreements(coarse: Floats, fine: Floats) -> Floats:
    """For each node, how far from 1 the ratio of the two means can be in any direction."""
    _, spectrum, directions = np.linalg.svd(fine)
    is_seen = spectrum > _UNSEEN * spectrum[:, :1]
    scales = np.divide(1, spectrum, out=np.zeros_like(spectrum), where=is_seen)
    whitened = coarse @ directions.swapaxes(1, 2) * scales[:, None]
    ratios = whitened.swapaxes(1, 2) @ whitened - is_seen[:, None] * np.eye(fine.shape[2])
    return np.minimum(np.abs(np.linalg.eigvalsh(ratios)).max(axis=1), 1)
