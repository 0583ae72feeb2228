"""Classical designs in the factors' own units."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.constructions import surfaces, two_level
from elbowroom.constructions.hadamard import conference, hadamard
from elbowroom.constructions.orthogonal_arrays import MAX_RUNS, orthogonal_array
from elbowroom.design import Design
from elbowroom.errors import refusal
from elbowroom.names import KINDS
from elbowroom.problem.axes import Axes
from elbowroom.problem.faults import Faults, listing
from elbowroom.validated.aims import MAX_EXACT_RUNS
from elbowroom.validated.problem import Problem, numerics

SIZED_KINDS = (
    "fractional-factorial",
    "plackett-burman",
    "orthogonal-array",
    "definitive-screening",
)
_CENTRE_RUNS = {
    "central-composite": 3,
    "rotatable-composite": 3,
    "box-behnken": 3,
    "definitive-screening": 1,
}
_MOST_SIZES_NAMED = 12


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
    (face-centred), "rotatable-composite" (shrunk to fit the ranges), "box-behnken",
    "orthogonal-array" or "definitive-screening". `runs` sizes a fraction, a Plackett-Burman design
    or either of the last two, without its `centre_runs`; the default is the smallest.

    >>> five = er.Problem([er.Factor(x, -1, 1) for x in "abcde"], runs=16, model=er.Model("linear"))
    >>> er.classical_design(five, "fractional-factorial", runs=16).resolution
    5
    """
    axes, faults = numerics(problem).axes, Faults()
    faults.choice("kind", kind, KINDS)
    if problem.blocks is not None:
        cure = "Remove the blocks, or search for a design."
        faults.add("blocks", "a classical design is not laid out in blocks", cure)
    if kind not in SIZED_KINDS:
        faults.unused("runs", runs, "for this design, whose size is fixed")
    if centre_runs is None:
        centre_runs = _CENTRE_RUNS.get(kind, 0)
    faults.whole("centre_runs", centre_runs, 0, 1000)
    faults.raise_if_any()

    d, aliases, resolution = len(axes), list[str](), None
    if kind == "full-factorial":
        coded = _full_factorial(axes)
    elif kind == "fractional-factorial":
        runs = _size(runs, [2**k for k in range(1, min(d, 8) + 1) if 2**k > d], kind, d)
        columns = two_level.fraction_columns(d, runs)
        coded = two_level.regular_fraction(columns, runs)
        resolution = two_level.resolution(columns, runs)
        aliases = two_level.alias_chains(columns, axes.names)
    elif kind == "plackett-burman":
        runs = _size(runs, [n for n in range(4, 113, 4) if n > d], kind, d)
        matrix = hadamard(runs)
        assert matrix is not None
        coded = matrix[:, 1 : d + 1]
    elif kind == "orthogonal-array":
        coded = _orthogonal_array(axes, runs)
    elif kind == "definitive-screening":
        coded = _definitive_screening(d, runs)
    elif kind == "box-behnken":
        if d not in surfaces.BOX_BEHNKEN_FACTORS:
            raise refusal("kind", f"a Box-Behnken design needs 3 to 7 factors, not {d}")
        coded = surfaces.box_behnken(d)
    else:
        coded = _composite(d, is_rotatable=kind == "rotatable-composite")

    points = np.vstack([coded, np.zeros((centre_runs, d))]) / 2 + 0.5
    takes_categories = kind in ("full-factorial", "orthogonal-array") and not centre_runs
    for k in np.flatnonzero(() if takes_categories else axes.is_category):
        if len(axes.factors[k].categories or ()) > 2 or len(np.unique(points[:, k])) > 2:
            message = f"this design needs a scale for {axes.names[k]}, and it has categories"
            raise refusal(
                "kind", message, "Use a full factorial, an orthogonal array or an optimal design."
            )
    snapped = axes.snapped(points)
    merged = [
        name
        for name, meant, taken in zip(axes.names, points.T, snapped.T, strict=True)
        if len(np.unique(taken.round(9))) < len(np.unique(meant.round(9)))
    ]
    notice = f"Too few levels for this design: settings of {listing(merged)} moved to the nearest."
    design = Design(axes.names, axes.tidy(snapped), notices=[notice] * bool(merged))
    return Classical(design=design, resolution=resolution, aliases=tuple(aliases))


def _size(runs: int | None, sizes: list[int], kind: str, factors: int) -> int:
    if not sizes:
        raise refusal("kind", f"there is no {kind} design here for {factors} factors")
    if runs is not None and runs not in sizes:
        message = f"there is no {kind} design here with {runs} runs in {factors} factors"
        named = ", ".join(map(str, sizes[:_MOST_SIZES_NAMED]))
        raise refusal("runs", message, f"Use one of: {named}.")
    return sizes[0] if runs is None else int(runs)


def _coded_levels(axes: Axes) -> list[Floats]:
    """Every level of each factor; the two ends of a continuous one."""
    return [np.array([-1.0, 1]) if x is None else 2 * x - 1 for x in axes.levels]


def _full_factorial(axes: Axes) -> Floats:
    levels = _coded_levels(axes)
    if (count := math.prod(map(len, levels))) > MAX_EXACT_RUNS:
        message = f"the full factorial has {count:,} runs, and the limit is {MAX_EXACT_RUNS:,}"
        raise refusal("kind", message, "Use fewer levels, or a fraction.")
    return np.array(list(itertools.product(*levels[::-1])))[:, ::-1]


def _composite(d: int, is_rotatable: bool) -> Floats:
    """On the smallest fraction of resolution V or more."""
    for runs in (2**k for k in range(1, 9) if d < 2**k <= 2**d and 2**k > math.comb(d, 2)):
        columns = two_level.fraction_columns(d, runs)
        if (two_level.resolution(columns, runs) or 5) >= 5:
            cube = two_level.regular_fraction(columns, runs)
            return surfaces.composite(cube, is_rotatable=is_rotatable)
    raise refusal(
        "kind", f"there is no composite design here for {d} factors", "Use an optimal design."
    )


def _orthogonal_array(axes: Axes, runs: int | None) -> Floats:
    levels = _coded_levels(axes)
    counts = [len(x) for x in levels]
    # Any two factors must show all their combinations equally often.
    step = math.lcm(*counts, *(a * b for a, b in itertools.combinations(counts, 2)))
    possible = range(step, MAX_RUNS + 1, step)
    array = orthogonal_array(int(runs), counts) if runs is not None and runs in possible else None
    if array is None:
        found = (n for n in possible if orthogonal_array(n, counts) is not None)
        sizes = list(itertools.islice(found, 1 if runs is None else _MOST_SIZES_NAMED))
        if not sizes:
            message = f"there is no orthogonal array here of up to {MAX_RUNS} runs for these levels"
            raise refusal("kind", message, "Use fewer levels, or an optimal design.")
        array = orthogonal_array(_size(runs, sizes, "orthogonal-array", len(axes)), counts)
    assert array is not None
    return np.column_stack([x[column] for x, column in zip(levels, array.T, strict=True)])


def _definitive_screening(d: int, runs: int | None) -> Floats:
    found = (n for n in range(8, MAX_RUNS + 1, 4) if n >= 2 * d and conference(n // 2) is not None)
    runs = _size(runs, list(found), "definitive-screening", d)
    coded = surfaces.definitive_screening(d, runs)
    assert coded is not None
    return coded
