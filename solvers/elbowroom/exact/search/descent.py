"""Projected L-BFGS (Liu and Nocedal, 1989), compiled with its objective, the Lagrangian."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, lean_kernel
from elbowroom.compiler.vectors import add, dot
from elbowroom.constraints.rules import Rules
from elbowroom.criteria.incremental import State
from elbowroom.exact.search.lagrangian import FEASIBLE, Lagrangian, evaluate

_MEMORY = 8
SPACING_TOLERANCE = 2e-10
REGION_TOLERANCE = 5e-13


class Descent(NamedTuple):
    """`shaped` (4, runs + 1, d) is x, its gradient, a trial and its gradient, as is `flat`.

    `low` and `high` bound the flat x. `steps` and `changes` are the memory, and `stored[0]` counts
    its entries, so that a later call can go on where one ended.
    """

    shaped: Floats
    flat: Floats
    low: Floats
    high: Floats
    steps: Floats
    changes: Floats
    heading: Floats
    products: Floats
    stored: Ints


def new_descent(x: Floats, low: Floats, high: Floats) -> Descent:
    shaped = np.zeros((4, *x.shape))
    shaped[0] = x
    steps, changes = np.zeros((2, _MEMORY, x.size))
    scratch = np.zeros(x.size), np.zeros((2, _MEMORY)), np.zeros(1, np.int64)
    return Descent(
        shaped, shaped.reshape(4, -1), low.ravel(), high.ravel(), steps, changes, *scratch
    )


@inner_kernel
def _hold_at_bounds(memory: Descent, x: Floats, slope: Floats) -> float:
    """Zero the slopes that push a variable out of its bounds. Returns the largest that is left."""
    largest = 0.0
    for c in range(len(x)):
        is_held = (x[c] <= memory.low[c]) & (slope[c] > 0)
        is_held |= (x[c] >= memory.high[c]) & (slope[c] < 0)
        slope[c] = 0.0 if is_held else slope[c]
        largest = max(largest, abs(slope[c]))
    return largest


@inner_kernel
def _find_heading(memory: Descent, first_scale: float) -> None:
    """The two-loop recursion, for the variables that are free to move."""
    x, slope, heading, stored = memory.flat[0], memory.flat[1], memory.heading, memory.stored[0]
    inverse_curvatures, shares = memory.products[0], memory.products[1]
    for c in range(len(x)):
        heading[c] = -slope[c]
    scale = first_scale
    for age in range(min(stored, _MEMORY)):
        slot = (stored - 1 - age) % _MEMORY
        change = memory.changes[slot]
        share = shares[slot] = inverse_curvatures[slot] * dot(memory.steps[slot], heading)
        add(heading, -share, change)
        if age == 0:
            scale = 1 / (inverse_curvatures[slot] * dot(change, change))
    for c in range(len(x)):
        heading[c] *= scale
    for age in range(min(stored, _MEMORY) - 1, -1, -1):
        slot = (stored - 1 - age) % _MEMORY
        step = memory.steps[slot]
        share = shares[slot] - inverse_curvatures[slot] * dot(memory.changes[slot], heading)
        add(heading, share, step)
    for c in range(len(x)):
        is_held = (slope[c] == 0) & ((x[c] <= memory.low[c]) | (x[c] >= memory.high[c]))
        heading[c] = 0.0 if is_held else heading[c]


@lean_kernel
def descend(
    state: State,
    rules: Rules,
    terms: Lagrangian,
    memory: Descent,
    goal: int,
    stiffness: float,
    tolerance: float,
    iterations: int,
    learn: bool,
) -> tuple[bool, int, float]:
    """Returns whether it has settled, the evaluations made, and the value.

    `terms.worst` then describes x. If `learn`, the multipliers are updated first.
    """
    x, slope, trial, trial_slope = memory.flat[0], memory.flat[1], memory.flat[2], memory.flat[3]
    shaped, heading = memory.shaped, memory.heading
    if learn:
        evaluate(state, rules, terms, shaped[0], shaped[1], goal, stiffness, True)
    value = evaluate(state, rules, terms, shaped[0], shaped[1], goal, stiffness, False)
    steepest, evaluations = _hold_at_bounds(memory, x, slope), 1
    for _ in range(iterations):
        holds = terms.worst[0] <= SPACING_TOLERANCE and terms.worst[1] <= REGION_TOLERANCE
        if not steepest > tolerance or (goal == FEASIBLE and holds):
            return True, evaluations, value
        _find_heading(memory, min(0.5 / stiffness, 0.01 / steepest))
        longest = 1e-300
        for c in range(len(x)):
            longest = max(longest, abs(heading[c]))
        length, found = min(1.0, 0.2 / longest), False
        for _ in range(12):
            promised = 0.0
            for c in range(len(x)):
                trial[c] = min(max(x[c] + length * heading[c], memory.low[c]), memory.high[c])
                promised += slope[c] * (trial[c] - x[c])
            lower = evaluate(state, rules, terms, shaped[2], shaped[3], goal, stiffness, False)
            evaluations += 1
            found = lower < value + 1e-4 * min(promised, 0.0)
            if found:
                break
            length *= 0.3
        if not found:
            evaluate(state, rules, terms, shaped[0], shaped[3], goal, stiffness, False)
            if memory.stored[0] == 0:
                return True, evaluations, value
            memory.stored[0] = 0
            continue

        steepest, slot = _hold_at_bounds(memory, trial, trial_slope), memory.stored[0] % _MEMORY
        step, change = memory.steps[slot], memory.changes[slot]
        for c in range(len(x)):
            step[c] = trial[c] - x[c]
            change[c] = trial_slope[c] - slope[c] if step[c] != 0 else 0.0
            x[c], slope[c] = trial[c], trial_slope[c]
        value, curvature = lower, dot(step, change)
        if curvature > 1e-10 * math.sqrt(dot(step, step) * dot(change, change)):
            memory.products[0, slot] = 1 / curvature
            memory.stored[0] += 1
        else:
            memory.stored[0] = 0
    return False, evaluations, value
