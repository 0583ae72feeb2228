"""The kernels of a regular triangulation: the Bowyer-Watson step (thesis Algorithm 4)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, lean_kernel

DONE, FULL, INCONSISTENT = range(3)
ABSENT, HIDDEN = -2, -1
TOP, SPARE, STAMP, RECENT = range(4)


class Sites(NamedTuple):
    """Weighted points. The first d + 1 are the super-simplex. `keys` are random, to hash facets."""

    points: Floats
    weights: Floats
    keys: Ints


class Mesh(NamedTuple):
    """Simplex s has vertices `cells[s]`, or starts with -1 if it is unused.

    `neighbours[s, a]` lies opposite vertex a. `centres` are the weighted circumcentres. `home` is a
    simplex at each site, or HIDDEN if its cell is empty, or ABSENT. `counters` holds the number of
    slots ever used, of `spare` ones, the last stamp put in `marks`, and a simplex to walk from.
    """

    cells: Ints
    neighbours: Ints
    centres: Floats
    volumes: Floats
    home: Ints
    marks: Ints
    spare: Ints
    hole: Ints
    filling: Ints
    table: Ints
    system: Floats
    counters: Ints


def new_mesh(dimension: int, sites: int, capacity: int) -> Mesh:
    def whole(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    return Mesh(
        cells=whole(capacity, dimension + 1),
        neighbours=whole(capacity, dimension + 1),
        centres=np.zeros((capacity, dimension)),
        volumes=np.zeros(capacity),
        home=np.full(sites, ABSENT),
        marks=whole(capacity),
        spare=whole(capacity),
        hole=whole(capacity),
        filling=whole(capacity, dimension + 1),
        table=whole(2 * capacity * (dimension + 1), 3),
        system=np.zeros((dimension, dimension + 1)),
        counters=whole(4),
    )


@inner_kernel
def circumcentre(points: Floats, weights: Floats, cell: Ints, system: Floats, out: Floats) -> float:
    """Solve (3.12) for the point of equal power. Returns d! times the simplex's volume."""
    d, first, volume = len(out), cell[0], 1.0
    for a in range(d):
        other, total = cell[a + 1], 0.0
        for k in range(d):
            system[a, k] = points[other, k] - points[first, k]
            total += system[a, k] ** 2
        system[a, d] = (total - weights[other] + weights[first]) / 2
    for a in range(d):
        pivot = a
        for b in range(a + 1, d):
            if abs(system[b, a]) > abs(system[pivot, a]):
                pivot = b
        for k in range(a, d + 1):
            system[a, k], system[pivot, k] = system[pivot, k], system[a, k]
        if abs(system[a, a]) < 1e-14:
            return 0.0
        volume *= abs(system[a, a])
        for b in range(d):
            factor = system[b, a] / system[a, a] if b != a else 0.0
            for k in range(a, d + 1):
                system[b, k] -= factor * system[a, k]
    for k in range(d):
        out[k] = points[first, k] + system[k, d] / system[k, k]
    return volume


@inner_kernel
def _clearance(mesh: Mesh, sites: Sites, s: int, site: int) -> float:
    """pow(v_T, site) - r_T: negative if the site breaks the RT condition of simplex s."""
    first = mesh.cells[s, 0]
    total = sites.weights[first] - sites.weights[site]
    for k in range(mesh.centres.shape[1]):
        p, v = sites.points[site, k], sites.points[first, k]
        total += (p - v) * (p + v - 2 * mesh.centres[s, k])
    return float(total)


@lean_kernel
def clear(mesh: Mesh, sites: Sites) -> None:
    """Leave only the super-simplex."""
    for a in range(mesh.cells.shape[1]):
        mesh.cells[0, a], mesh.neighbours[0, a], mesh.home[a] = a, -1, 0
    centre = mesh.centres[0]
    mesh.volumes[0] = circumcentre(sites.points, sites.weights, mesh.cells[0], mesh.system, centre)
    mesh.counters[TOP], mesh.counters[SPARE], mesh.counters[RECENT] = 1, 0, 0


@inner_kernel
def _walk(mesh: Mesh, sites: Sites, site: int) -> int:
    """A simplex in conflict with the site, or -1. Clearance falls towards the one that holds it."""
    s = mesh.counters[RECENT]
    lowest = _clearance(mesh, sites, s, site)
    while lowest >= 0:
        here = s
        for a in range(mesh.cells.shape[1]):
            other = mesh.neighbours[here, a]
            clearance = _clearance(mesh, sites, other, site) if other >= 0 else lowest
            if clearance < lowest:
                s, lowest = other, clearance
        if s == here:
            return -1
    return int(s)


@inner_kernel
def _spread(mesh: Mesh, sites: Sites, seed: int, site: int, is_star: bool) -> int:
    """List in `hole`, and stamp, the simplices in conflict with the site, or else those at it."""
    mesh.counters[STAMP] += 1
    stamp, count, done = mesh.counters[STAMP], 1, 0
    mesh.hole[0], mesh.marks[seed] = seed, stamp
    while done < count:
        s = mesh.hole[done]
        done += 1
        for a in range(mesh.cells.shape[1]):
            other = mesh.neighbours[s, a]
            if other < 0 or mesh.marks[other] == stamp:
                continue
            if mesh.cells[s, a] != site if is_star else _clearance(mesh, sites, other, site) < 0:
                mesh.hole[count], mesh.marks[other] = other, stamp
                count += 1
    return count


@inner_kernel
def _meet(mesh: Mesh, sites: Sites, size: int, cell: Ints, a: int, s: int, slot: int) -> int:
    """Enter the facet of `cell` opposite vertex a, as side `slot` of simplex s (or of nothing).

    Joins it to its twin if that has been entered, and returns the change in unpaired facets.
    """
    key = 1
    for b in range(len(cell)):
        key += sites.keys[cell[b]] * (b != a)
    place = key % size
    while mesh.table[place, 0] != 0 and mesh.table[place, 0] != key:
        place = place + 1 if place + 1 < size else 0
    if mesh.table[place, 0] == 0:
        mesh.table[place, 0], mesh.table[place, 1], mesh.table[place, 2] = key, s, slot
        return 1
    twin, twin_slot = mesh.table[place, 1], mesh.table[place, 2]
    mesh.neighbours[s, slot] = twin
    if twin >= 0:
        mesh.neighbours[twin, twin_slot] = s
    return -1


@inner_kernel
def _refill(mesh: Mesh, sites: Sites, old: int, new: int) -> int:
    """Replace the first `old` simplices of `hole` by the first `new` of `filling`."""
    width, counters = mesh.cells.shape[1], mesh.counters
    size = 2 * (old + new) * width
    if counters[TOP] - counters[SPARE] + new > len(mesh.cells) or size > len(mesh.table):
        return FULL
    for place in range(size):
        mesh.table[place, 0] = 0
    unpaired, before, after = 0, 0.0, 0.0
    for h in range(old):
        s = mesh.hole[h]
        before += mesh.volumes[s]
        for a in range(width):
            mesh.home[mesh.cells[s, a]] = HIDDEN
            other, slot = mesh.neighbours[s, a], 0
            if other < 0 or mesh.marks[other] != counters[STAMP]:
                while other >= 0 and mesh.neighbours[other, slot] != s:
                    slot += 1
                unpaired += _meet(mesh, sites, size, mesh.cells[s], a, other, slot)
    for h in range(old):
        mesh.cells[mesh.hole[h], 0], mesh.spare[counters[SPARE]] = -1, mesh.hole[h]
        counters[SPARE] += 1
    for f in range(new):
        if counters[SPARE]:
            counters[SPARE] -= 1
            s = mesh.spare[counters[SPARE]]
        else:
            s = counters[TOP]
            counters[TOP] += 1
        cell = mesh.cells[s]
        for a in range(width):
            cell[a], mesh.home[mesh.filling[f, a]] = mesh.filling[f, a], s
        volume = circumcentre(sites.points, sites.weights, cell, mesh.system, mesh.centres[s])
        if volume == 0:
            return INCONSISTENT
        mesh.volumes[s], counters[RECENT], after = volume, s, after + volume
        for a in range(width):
            unpaired += _meet(mesh, sites, size, cell, a, s, a)
    return DONE if unpaired == 0 and abs(after - before) <= 1e-8 * before else INCONSISTENT


@lean_kernel
def insert(mesh: Mesh, sites: Sites, site: int) -> int:
    """Join the site to each facet of the hole left by the simplices in conflict with it."""
    seed = _walk(mesh, sites, site)
    if seed < 0:
        mesh.home[site] = HIDDEN
        return DONE
    old, new, width = _spread(mesh, sites, seed, site, False), 0, mesh.cells.shape[1]
    for h in range(old):
        s = mesh.hole[h]
        for a in range(width):
            other = mesh.neighbours[s, a]
            if other < 0 or mesh.marks[other] != mesh.counters[STAMP]:
                if new == len(mesh.filling):
                    return FULL
                for b in range(width):
                    mesh.filling[new, b] = site if b == a else mesh.cells[s, b]
                new += 1
    return _refill(mesh, sites, old, new)


@lean_kernel
def remove(mesh: Mesh, scratch: Mesh, sites: Sites, site: int) -> int:
    """Fill the hole from a triangulation of its vertices, built in `scratch` (III.4.5.1).

    Sites that were hidden take part, for their cells may come back. The simplices that fill the
    hole are exactly those with which the removed site is in conflict.
    """
    if mesh.home[site] == HIDDEN:
        mesh.home[site] = ABSENT
        return DONE
    old, width = _spread(mesh, sites, mesh.home[site], site, True), mesh.cells.shape[1]
    for other in range(len(mesh.home)):
        scratch.home[other] = HIDDEN if mesh.home[other] == HIDDEN else ABSENT
    for h in range(old):
        for a in range(width):
            scratch.home[mesh.cells[mesh.hole[h], a]] = HIDDEN
    clear(scratch, sites)
    for other in range(width, len(mesh.home)):
        if other != site and scratch.home[other] == HIDDEN:
            status = insert(scratch, sites, other)
            if status != DONE:
                return status
    seed = _walk(scratch, sites, site)
    if seed < 0:
        return INCONSISTENT
    new = _spread(scratch, sites, seed, site, False)
    for f in range(new):
        for a in range(width):
            mesh.filling[f, a] = scratch.cells[scratch.hole[f], a]
    status = _refill(mesh, sites, old, new)
    mesh.home[site] = ABSENT
    return status


@lean_kernel
def exact_centres(
    points: Floats, weights: Floats, cells: Ints, system: Floats, out: Floats
) -> None:
    for s in range(len(cells)):
        circumcentre(points, weights, cells[s], system, out[s])
