"""Classical designs in the factors' own units."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.classical import two_level
from elbowroom.design import Design
from elbowroom.errors import refusal
from elbowroom.names import KINDS
from elbowroom.problem.aims import MAX_EXACT_RUNS
from elbowroom.problem.axes import Axes
from elbowroom.problem.faults import Faults
from elbowroom.problem.problem import Problem, numerics

SIZED_KINDS = KINDS[1:3]
_BLOCKS = {
    6: [(0, 1, 3), (1, 2, 4), (2, 3, 5), (0, 3, 4), (1, 4, 5), (0, 2, 5)],
    7: [(k, (k + 1) % 7, (k + 3) % 7) for k in range(7)],
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Classical:
    """A fraction has a `resolution`, and `aliases` among effects of one or two factors."""

    design: Design
    resolution: int | None = None
    aliases: tuple[str, ...] = ()


def classical_design(
    problem: Problem, kind: str, *, runs: int | None = None, centre_runs: int | None = None
) -> Classical:
    """A classical design on the ranges of the problem's factors. Other rules play no part.

    `kind` is "full-factorial", "fractional-factorial", "plackett-burman", "central-composite"
    (face-centred), "rotatable-composite" (shrunk to fit the ranges) or "box-behnken". `runs` sizes
    a fraction or a Plackett-Burman design, without its `centre_runs`; the default is the smallest.
    """
    axes, faults = numerics(problem).axes, Faults()
    faults.choice("kind", kind, KINDS)
    if kind not in SIZED_KINDS:
        faults.unused("runs", runs, "for this design, whose size is fixed")
    if centre_runs is None:
        centre_runs = 0 if kind in KINDS[:3] else 3
    faults.whole("centre_runs", centre_runs, 0, 1000)
    faults.raise_if_any()

    d, aliases, resolution = len(axes), list[str](), None
    if kind == "full-factorial":
        coded = _full_factorial(axes)
    elif kind == "fractional-factorial":
        runs = _size(runs, [2**k for k in range(1, min(d, 8) + 1) if 2**k > d], kind, d)
        columns = two_level.fraction_columns(d, runs)
        coded, resolution = (
            two_level.regular_fraction(columns, runs),
            two_level.resolution(columns, runs),
        )
        aliases = two_level.alias_chains(columns, axes.names)
    elif kind == "plackett-burman":
        runs = _size(runs, [n for n in range(4, 49, 4) if n > d], kind, d)
        coded = two_level.hadamard(runs)[:, 1 : d + 1]
    elif kind == "box-behnken":
        coded = _box_behnken(d)
    else:
        coded = _composite(d, is_rotatable=kind == "rotatable-composite")

    points = np.vstack([coded, np.zeros((centre_runs, d))]) / 2 + 0.5
    for k in np.flatnonzero(axes.is_category if kind != "full-factorial" or centre_runs else ()):
        if len(axes.factors[k].categories or ()) > 2 or len(np.unique(points[:, k])) > 2:
            message = f"this design needs a scale for {axes.names[k]}, and it has categories"
            raise refusal("kind", message, "Use a full factorial, or an optimal design.")
    design = Design(axes.names, axes.tidy(axes.snapped(points)))
    return Classical(design=design, resolution=resolution, aliases=tuple(aliases))


def _size(runs: int | None, sizes: list[int], kind: str, factors: int) -> int:
    if not sizes:
        raise refusal("kind", f"there is no {kind} design here for {factors} factors")
    if runs is not None and runs not in sizes:
        message = f"a {kind} design in {factors} factors cannot have {runs} runs"
        raise refusal("runs", message, f"Use one of: {', '.join(map(str, sizes))}.")
    return sizes[0] if runs is None else int(runs)


def _full_factorial(axes: Axes) -> Floats:
    """Every level of each factor; the two ends of a continuous one."""
    levels = [np.array([0.0, 1]) if x is None else x for x in axes.levels]
    if (count := math.prod(map(len, levels))) > MAX_EXACT_RUNS:
        message = f"the full factorial has {count:,} runs, and the limit is {MAX_EXACT_RUNS:,}"
        raise refusal("kind", message, "Use fewer levels, or a fraction.")
    return 2 * np.array(list(itertools.product(*levels[::-1])))[:, ::-1] - 1


def _composite(d: int, is_rotatable: bool) -> Floats:
    """On the smallest fraction of resolution V or more."""
    for runs in (2**k for k in range(1, 9) if d < 2**k <= 2**d and 2**k > math.comb(d, 2)):
        columns = two_level.fraction_columns(d, runs)
        if (two_level.resolution(columns, runs) or 5) >= 5:
            cube = two_level.regular_fraction(columns, runs) / (runs**0.25 if is_rotatable else 1)
            return np.vstack([cube, np.kron(np.eye(d), [[-1], [1]])])
    raise refusal(
        "kind", f"there is no composite design here for {d} factors", "Use an optimal design."
    )


def _box_behnken(d: int) -> Floats:
    if not 3 <= d <= 7:
        raise refusal("kind", f"a Box-Behnken design needs 3 to 7 factors, not {d}")
    rows = []
    for block in _BLOCKS.get(d) or itertools.combinations(range(d), 2):
        for signs in itertools.product((-1, 1), repeat=len(block)):
            rows.append(np.zeros(d))
            rows[-1][list(block)] = signs
    return np.array(rows)
