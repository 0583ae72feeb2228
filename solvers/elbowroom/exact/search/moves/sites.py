"""Moves among a list of sites, such as the rows of a candidate table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.random import Rng, below, uniform
from elbowroom.exact.tuning import CLEARING, NEAR_SITE, NEIGHBOURS


class SiteMoves(NamedTuple):
    """`sites` starts with the earlier runs. `near` lists each one's neighbours among the rest.

    `slots` holds each run's site. With hard factors, the sites that share their settings stand
    together, from `spans[site, 0]` up to `spans[site, 1]`, and a run moves only among those.
    """

    sites: Floats
    near: Ints
    slots: Ints
    spans: Ints


def site_moves(earlier: Floats, places: Floats, is_hard: Bools) -> SiteMoves:
    """With no runs yet."""
    spans, first = np.zeros((0, 2), np.int64), len(earlier)
    if is_hard.any():
        groups = np.unique(places[:, is_hard].round(9), axis=0, return_inverse=True)[1].ravel()
        places, groups = places[np.argsort(groups, kind="stable")], np.sort(groups)
        ends = [np.searchsorted(groups, groups), np.searchsorted(groups, groups, "right")]
        spans = first + np.pad(np.column_stack(ends), ((first, 0), (0, 0)))
    sites, stretch = np.vstack([earlier, places]), np.where(is_hard, 1e9, 1)
    ranks = [*range(2, min(NEIGHBOURS, len(places)) + 1)] or [1]
    tree = KDTree(places * stretch)
    near = first + tree.query(sites * stretch, ranks, eps=0.5)[1].astype(np.int64)
    if len(spans):
        near = np.clip(near, spans[:, :1], spans[:, 1:] - 1)
    return SiteMoves(sites, near, np.zeros(0, np.int64), np.ascontiguousarray(spans))


_NO_ROWS = np.zeros((0, 0), np.int64)
NO_SITE_MOVES = SiteMoves(np.zeros((0, 0)), _NO_ROWS, np.zeros(0, np.int64), _NO_ROWS)


@inner_kernel
def draw_site(moves: SiteMoves, fixed: int, i: int, rng: Rng) -> tuple[int, bool]:
    """A site for run i, and whether a run that is in its way should go there in place of i."""
    choice, here = uniform(rng), moves.slots[i]
    if choice < NEAR_SITE:
        return moves.near[here, below(rng, 1 + below(rng, moves.near.shape[1]))], False
    if len(moves.spans):
        return moves.spans[here, 0] + below(rng, moves.spans[here, 1] - moves.spans[here, 0]), False
    return fixed + below(rng, len(moves.sites) - fixed), choice < NEAR_SITE + CLEARING


@inner_kernel
def nearest_site(moves: SiteMoves, is_easy: Bools, fixed: int, point: Floats) -> int:
    """The nearest of the sites that have the hard settings of `point`, or -1 if none has."""
    first, best, least = fixed, -1, np.inf
    while first < len(moves.spans) and best < 0:
        end, is_same = moves.spans[first, 1], True
        for k in range(len(point)):
            is_same &= is_easy[k] or abs(moves.sites[first, k] - point[k]) <= TOLERANCE
        for site in range(first, end if is_same else first):
            distance = 0.0
            for k in range(len(point)):
                distance += (moves.sites[site, k] - point[k]) ** 2
            if distance < least:
                best, least = site, distance
        first = end
    return best
