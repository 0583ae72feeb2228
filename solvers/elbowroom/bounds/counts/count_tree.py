"""Kernels: a depth-first search for run counts whose value is above a cutoff."""

from __future__ import annotations

import math
from typing import NamedTuple

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.bounds.counts.count_relaxation import (
    Relaxation,
    add,
    certify,
    invert,
    learn_prices,
    partner,
    price,
    project,
    steepest,
)
from elbowroom.compiler.compiled import inner_kernel, lean_kernel

_ROUNDS = 12
_ROUNDING = 1e-9


class Tree(NamedTuple):
    """The candidates, and a stack of nodes: bounds on each count, and where to start from.

    A node gives way to its lower branch, with its upper branch on top. So the stack is no deeper
    than the runs are many. `symmetries` (g, n) are a group of permutations of the candidates, and
    `holds` marks those that a node's branches have left whole. `conflicts` has no rows if no
    pairs are forbidden. `tally` is the stack's height, the nodes, and the multiplications.
    """

    runs: int
    regressors: Floats
    usage: Floats
    conflicts: Bools
    symmetries: Ints
    lower: Floats
    upper: Floats
    weights: Floats
    prices: Floats
    holds: Bools
    tally: Ints


@lean_kernel
def explore(tree: Tree, node: Relaxation, cutoff: float, work: int) -> bool:
    """Go on for about `work` multiplications, or until the stack is empty.

    True if it stopped at whole counts that may beat the cutoff. They are in `lower`, just above
    the top of the stack.
    """
    # Every step is called from here, since each level of calls compiles all below it once more.
    m, runs, until = len(node.regressors), float(tree.runs), tree.tally[2] + work
    stiffness, passes = 2 * (m / runs) ** 2, 3 if len(node.targets) else 1
    while tree.tally[0] > 0 and tree.tally[2] < until:
        top = tree.tally[0] - 1
        tree.tally[1] += 1
        n = _load(tree, node, top)
        is_open = n > 0
        for turn in range(_ROUNDS if is_open else 0):
            wanted = _mend(node, n, runs)
            value, scale = certify(node, n, invert(node, n, runs))
            if wanted <= 0:  # The counts are settled, and prices could only hide their value.
                for j in range(len(node.room)):
                    node.prices[j] = node.excess[j] = 0.0
            paid = price(node, n, scale, stiffness)
            tree.tally[2] += passes * m * m * (n + 6 * m) + 30 * n + 2000
            if not 0 < value < math.inf:
                break
            level = _threshold(node, n, wanted)
            slack, gap = _narrow(node, n, wanted, level, paid, m * cutoff / value)
            is_open = not slack < 0
            gap += learn_prices(node, stiffness, 2 * gap / runs)
            price(node, n, scale, stiffness)
            # More steps cannot bring the bound below the value that the weights have reached.
            if not is_open or wanted <= 0 or (turn > 0 and gap < slack):
                break
            j, step = -1, 0.0
            for move in range(2 * m):  # Weight is added to one candidate, then taken from another.
                i = j if move % 2 else steepest(node, n)
                if i < 0:
                    break
                project(node, n, i)
                if move % 2 == 0:
                    j, step = partner(node, n, i, scale, stiffness)
                add(node, n, i, -step if move % 2 else step)
                if move % 2:
                    price(node, n, scale, stiffness)
                tree.tally[2] += passes * m * (n + 4 * m) + n * (10 + 2 * len(node.room)) + 250
        if not is_open:
            tree.tally[0] = top
        elif not _branch(tree, node, n, top):
            tree.tally[0] = top
            return True
    return False


@inner_kernel
def _load(tree: Tree, node: Relaxation, top: int) -> int:
    """Gather the candidates that the node may use. Returns their number, or 0 if it is empty."""
    lower, upper = tree.lower[top], tree.upper[top]
    wanted, room, n = float(tree.runs), 0.0, 0
    for k in range(len(lower)):
        wanted -= lower[k]
    for k in range(len(lower)):
        upper[k] = min(upper[k], lower[k] + wanted)
        if upper[k] < lower[k]:
            return 0
        if upper[k] > 0:
            room += upper[k] - lower[k]
            node.numbers[n], node.lower[n], node.upper[n] = k, lower[k], upper[k]
            node.weights[n] = tree.weights[top, k]
            for a in range(len(node.regressors)):
                node.regressors[a, n] = tree.regressors[k, a]
            n += 1
    tree.tally[2] += 8 * len(lower) + 4 * n * (len(node.regressors) + len(node.room))
    for j in range(len(node.room)):
        node.prices[j] = tree.prices[top, j]
        used, least = 0.0, math.inf
        for k in range(n):
            entry = node.usage[j, k] = tree.usage[j, node.numbers[k]]
            used += entry * node.lower[k]
            if node.upper[k] > node.lower[k]:
                least = min(least, entry)
        if used + (wanted * least if wanted > 0 else 0.0) > node.room[j] + _ROUNDING:
            return 0
    return n if room >= wanted else 0


@inner_kernel
def _mend(node: Relaxation, n: int, runs: float) -> float:
    """Bring the weights within their bounds and to their sum. Returns the runs not yet placed."""
    wanted, placed = runs, 0.0
    for k in range(n):
        node.weights[k] = min(max(node.weights[k], node.lower[k]), node.upper[k])
        wanted -= node.lower[k]
        placed += node.weights[k] - node.lower[k]
    missing, factor = runs, max(wanted, 0.0) / max(placed, 1e-9)
    for k in range(n):
        grown = node.lower[k] + factor * (node.weights[k] - node.lower[k])
        node.weights[k] = min(grown, node.upper[k])
        missing -= node.weights[k]
    for k in range(n):
        if missing > 1e-9:
            more = min(missing, node.upper[k] - node.weights[k])
            node.weights[k] += more
            missing -= more
    for j in range(len(node.room)):
        node.excess[j] = -node.room[j]
        for k in range(n):
            node.excess[j] += node.usage[j, k] * node.weights[k]
    return wanted


@inner_kernel
def _threshold(node: Relaxation, n: int, wanted: float) -> float:
    """The gradient of the last run, if runs go to the steepest candidates that have room."""
    level = math.inf
    while True:
        below, room = -math.inf, 0.0
        for k in range(n):
            if node.upper[k] > node.lower[k] and below <= node.gradient[k] < level:
                room = (room if node.gradient[k] == below else 0.0) + node.upper[k] - node.lower[k]
                below = node.gradient[k]
        if room == 0:
            return level if level < math.inf else 0.0
        level, wanted = below, wanted - room
        if wanted <= 0:
            return level


@inner_kernel
def _narrow(
    node: Relaxation, n: int, wanted: float, level: float, paid: float, needed: float
) -> tuple[float, float]:
    """Rule out the counts with which the sensitivities cannot add up to what is `needed`.

    Returns how far the bound on that sum is above it, and above the sum that the weights have.
    For any `level`, a free run adds that much, and what its gradient has above it.
    """
    total, reached, size = paid + wanted * level, paid, abs(paid) + wanted * abs(level)
    for k in range(n):
        g = node.gradient[k]
        total += node.lower[k] * g + (node.upper[k] - node.lower[k]) * max(g - level, 0.0)
        reached += node.weights[k] * g
        size += node.lower[k] * abs(g)
    slack = total + _ROUNDING * (size + abs(total)) - needed
    for k in range(n if slack >= 0 else 0):
        loss, span = level - node.gradient[k], node.upper[k] - node.lower[k]
        if loss * span > slack:
            node.upper[k] = node.lower[k] + int(slack / loss)
        elif -loss * span > slack:
            node.lower[k] = node.upper[k] - int(-slack / loss)
    return slack, total - reached


@inner_kernel
def _branch(tree: Tree, node: Relaxation, n: int, top: int) -> bool:
    """Split the node on one count. False if all counts are fixed, and add up to the runs."""
    lower, upper = tree.lower[top], tree.upper[top]
    chosen, best, fixed, count = -1, -math.inf, 0.0, 0.0
    for k in range(n):
        i, weight = node.numbers[k], node.weights[k]
        lower[i], upper[i], tree.weights[top, i] = node.lower[k], node.upper[k], weight
        fixed += lower[i]
        if upper[i] > lower[i]:
            whole = min(max(math.ceil(weight - 1e-6), lower[i] + 1), upper[i])
            if chosen < 0 or weight - whole > best:  # The weight nearest below a whole number.
                chosen, best, count = i, weight - whole, whole
    for j in range(len(node.room)):
        tree.prices[top, j] = tree.prices[top + 1, j] = node.prices[j]
    if fixed == tree.runs:
        return False
    if chosen < 0 or fixed > tree.runs:
        tree.tally[0] = top
        return True

    for k in range(len(lower)):
        is_barred = len(tree.conflicts) > 0 and k != chosen and tree.conflicts[chosen, k]
        tree.lower[top + 1, k], tree.weights[top + 1, k] = lower[k], tree.weights[top, k]
        tree.upper[top + 1, k] = 0.0 if is_barred else upper[k]
    tree.lower[top + 1, chosen] = count
    # A design with that count at an image of the candidate has its image in the upper branch.
    for g in range(len(tree.symmetries)):
        image = tree.symmetries[g, chosen]
        tree.holds[top + 1, g] = tree.holds[top, g] and image == chosen
        if tree.holds[top, g]:
            upper[image] = min(upper[image], count - 1)
    tree.tally[0] = top + 2
    tree.tally[2] += 4 * len(tree.symmetries)
    return True
