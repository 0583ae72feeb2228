"""Periodic Latin hypercubes (Husslage et al., 2011), which beat annealing in few factors.

The first factor counts the runs. Each other one moves on by a fixed `step` from its first `level`,
modulo the runs or one more. A step that comes round early also moves on by a `turn` each time.
"""

from __future__ import annotations

import math

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.compiler.compiled import inner_kernel, lean_kernel
from elbowroom.compiler.random import Rng, below, kernel_rng, uniform

MAX_FACTORS = 5

_STEP, _LEVEL, _TURN, _MODULUS, _CYCLE, _LEFT = range(6)
_PLACES_TRIED = 500


def widest_periodic(runs: int, dimension: int, trials: int, rng: np.random.Generator) -> Floats:
    """The best of so many trials. A period may suit a few runs fewer, and the rest are put in."""
    fewer = min(rng.geometric(0.7 if dimension > 2 else 0.4) - 1, runs // 8)
    levels, best = np.zeros((2, runs - fewer, dimension - 1), np.int64)
    _search(levels, best, np.zeros((2, dimension - 1, 6), np.int64), trials, kernel_rng(rng))
    design = np.column_stack([np.arange(len(best)), best])
    while len(design) < runs:
        design = _with_one_more(design, rng)
    return design / (runs - 1)


def trial_cost(runs: int, dimension: int) -> float:
    return dimension * (6e-8 + 1.5e-9 * runs)


def _with_one_more(design: Ints, rng: np.random.Generator) -> Ints:
    """Making room for a new level in each factor brings no two runs closer."""
    runs, dimension = design.shape
    places = rng.integers(-runs // 2, runs + runs // 2, (_PLACES_TRIED, dimension)).clip(0, runs)
    gaps = np.abs(design - places[:, None] + 0.5) + 0.5
    place = places[np.einsum("prk,prk->pr", gaps, gaps).min(axis=1).argmax()]
    return np.vstack([design + (design >= place), place])


@lean_kernel
def _search(levels: Ints, best: Ints, periods: Ints, trials: int, rng: Rng) -> None:
    """Draw periods at random. From each of the best few, climb by changing one factor at a time."""
    (runs, others), trial, kept = levels.shape, periods[0], periods[1]
    patience, climbing, height, widest, bar = runs * others, 0, 0, 0, 1.0
    for _ in range(trials):
        changed = below(rng, others)
        for k in range(others):
            for entry in range(trial.shape[1]):
                trial[k, entry] = kept[k, entry]
            if not climbing or k == changed:
                _draw(trial[k], runs, climbing > 0 and uniform(rng) < 0.8, rng)
        needed = height if climbing else int(bar)
        found = _separation(levels, trial, needed)
        if not climbing:  # The bar moves so that about half the trials are climbs.
            bar *= 1.03 if found >= needed else 1 - 0.03 / patience
            bar = max(bar, 0.8 * widest, 1.0)
        if found >= needed:
            climbing, height = patience if found > height or not climbing else climbing, found
            for k in range(others):
                for entry in range(trial.shape[1]):
                    kept[k, entry] = trial[k, entry]
        climbing = max(climbing - 1, 0)
        if found >= needed and found > widest:
            widest = found
            for i in range(runs):
                for k in range(others):
                    best[i, k] = levels[i, k]


@inner_kernel
def _draw(period: Ints, runs: int, keeps_step: bool, rng: Rng) -> None:
    """Half the draws are the usual ones: a first level next to the step, and a turn of one."""
    step = period[_STEP] if keeps_step else 1 + below(rng, max(runs // 2, 1))
    modulus, level, turn, cycles = runs, below(rng, runs), below(rng, runs), math.gcd(step, runs)
    if uniform(rng) < 0.5:
        level = (step - below(rng, 2)) % runs
    if uniform(rng) < 0.5 or math.gcd(turn, cycles) > 1:
        turn = 1 - step if uniform(rng) < 0.4 else 1 - 2 * below(rng, 2)
    if uniform(rng) < (0.05 if keeps_step else 0.3) and math.gcd(step, runs + 1) == 1:
        modulus, level, cycles = runs + 1, step - 1, 1
    period[_STEP], period[_LEVEL], period[_TURN] = step, level, turn % modulus
    period[_MODULUS], period[_CYCLE] = modulus, runs // cycles


@inner_kernel
def _separation(levels: Ints, periods: Ints, needed: int) -> int:
    """The least squared distance. It stops at one below `needed`, with `levels` partly filled."""
    least = 1 << 60
    for i in range(len(levels)):
        for k in range(len(periods)):
            level, modulus = periods[k, _LEVEL], periods[k, _MODULUS]
            periods[k, _LEFT] = periods[k, _LEFT] - 1 if i else periods[k, _CYCLE]
            if i:
                level = levels[i - 1, k] + periods[k, _STEP]
                level -= modulus * (level >= modulus)
            if periods[k, _LEFT] == 0:
                level, periods[k, _LEFT] = (level + periods[k, _TURN]) % modulus, periods[k, _CYCLE]
            levels[i, k] = level
        for lag in range(1, i + 1):
            squared = lag * lag
            if squared >= least:
                break
            for k in range(len(periods)):
                squared += (levels[i, k] - levels[i - lag, k]) ** 2
            least = min(least, squared)
        if least < needed:
            break
    return least
