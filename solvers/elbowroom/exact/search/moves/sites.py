"""Moves among a list of sites, such as the rows of a candidate table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel
from elbowroom.compiler.random import Rng, below, uniform
from elbowroom.exact.tuning import CLEARING, NEAR_SITE, NEIGHBOURS


class SiteMoves(NamedTuple):
    """`sites` starts with the earlier runs. `near` lists each one's neighbours among the rest.

    `slots` holds each run's site.
    """

    sites: Floats
    near: Ints
    slots: Ints


def site_moves(earlier: Floats, places: Floats) -> SiteMoves:
    """With no runs yet."""
    sites = np.vstack([earlier, places])
    ranks = [*range(2, min(NEIGHBOURS, len(places)) + 1)] or [1]
    near = len(earlier) + KDTree(places).query(sites, ranks, eps=0.5)[1].astype(np.int64)
    return SiteMoves(sites, near, np.zeros(0, np.int64))


NO_SITE_MOVES = SiteMoves(np.zeros((0, 0)), np.zeros((0, 0), np.int64), np.zeros(0, np.int64))


@inner_kernel
def draw_site(moves: SiteMoves, fixed: int, i: int, rng: Rng) -> tuple[int, bool]:
    """A site for run i, and whether a run that is in its way should go there in place of i."""
    choice = uniform(rng)
    if choice < NEAR_SITE:
        return moves.near[moves.slots[i], below(rng, 1 + below(rng, moves.near.shape[1]))], False
    return fixed + below(rng, len(moves.sites) - fixed), choice < NEAR_SITE + CLEARING
