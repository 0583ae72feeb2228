"""Each kind of classical design on [-1, 1], without its centre runs: its sizes and its blocks."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.constructions import confounding, surfaces, two_level
from elbowroom.constructions.confounding import Split, Word
from elbowroom.constructions.hadamard import conference, hadamard
from elbowroom.constructions.orthogonal_arrays import MAX_RUNS, orthogonal_array
from elbowroom.errors import refusal
from elbowroom.problem.axes import Axes
from elbowroom.validated.aims import MAX_EXACT_RUNS

FACTORIALS = ("full-factorial", "fractional-factorial")
COMPOSITES = ("central-composite", "rotatable-composite", "orthogonal-composite")
MOST_SIZES_NAMED = 12

_fraction_columns = functools.lru_cache(maxsize=16)(two_level.fraction_columns)


class Plan(NamedTuple):
    """`numbers` (n, layers) has each run's blocks, from 0. A composite's axial runs are at ±1.

    A fraction has `columns`, and a factorial has what is `confounded` with each layer.
    """

    coded: Floats
    numbers: Ints
    confounded: Sequence[Sequence[Word]] = ()
    columns: Sequence[int] = ()


def sizes_of(kind: str, axes: Axes, runs: int | None) -> Iterator[int]:
    """`runs`, or else every size from the smallest. Raises ProblemError if there is none."""
    if runs is not None and kind == "orthogonal-array" and _is_array(axes, runs):
        return iter([int(runs)])  # It takes a while to find all the smaller ones.
    sizes = _sizes(kind, axes)
    if (least := next(sizes, None)) is None:
        if kind == "orthogonal-array":
            message = f"there is no orthogonal array here of up to {MAX_RUNS} runs for these levels"
            raise refusal("kind", message, "Use fewer levels, or an optimal design.")
        raise refusal("kind", f"there is no {kind} design here for {len(axes)} factors")
    if runs is None:
        return itertools.chain([least], sizes)
    known = [least, *itertools.islice(sizes, MOST_SIZES_NAMED - 1)]
    if runs not in known and (kind == "orthogonal-array" or runs not in sizes):
        message = f"there is no {kind} design here with {runs} runs in {len(axes)} factors"
        raise refusal("runs", message, f"Use one of: {', '.join(map(str, known))}.")
    return iter([int(runs)])


def _sizes(kind: str, axes: Axes) -> Iterator[int]:
    d = len(axes)
    if kind == "full-factorial":
        if (count := math.prod(_level_counts(axes))) > MAX_EXACT_RUNS:
            message = f"the full factorial has {count:,} runs, and the limit is {MAX_EXACT_RUNS:,}"
            raise refusal("kind", message, "Use fewer levels, or a fraction.")
        yield count
    elif kind == "fractional-factorial":
        yield from (2**k for k in range(1, min(d, 8) + 1) if 2**k > d)
    elif kind == "plackett-burman":
        yield from (n for n in range(4, 113, 4) if n > d)
    elif kind == "orthogonal-array":
        yield from (n for n in range(1, MAX_RUNS + 1) if _is_array(axes, n))
    elif kind == "definitive-screening":
        sizes = range(8, MAX_RUNS + 1, 4)
        yield from (n for n in sizes if n >= 2 * d and conference(n // 2) is not None)
    elif kind == "box-behnken":
        if d not in surfaces.BOX_BEHNKEN_FACTORS:
            raise refusal("kind", f"a Box-Behnken design needs 3 to 7 factors, not {d}")
        yield len(surfaces.box_behnken(d))
    else:
        yield _cube_runs(d) + 2 * d


def _cube_runs(d: int) -> int:
    """Those of the smallest fraction of resolution V or more."""
    for runs in (2**k for k in range(1, 9) if d < 2**k <= 2**d and 2**k > math.comb(d, 2)):
        if (two_level.resolution(_fraction_columns(d, runs), runs) or 5) >= 5:
            return runs
    message = f"there is no composite design here for {d} factors"
    raise refusal("kind", message, "Use an optimal design.")


def _level_counts(axes: Axes) -> list[int]:
    return [2 if levels is None else len(levels) for levels in axes.levels]


def _is_array(axes: Axes, runs: int) -> bool:
    counts = _level_counts(axes)
    # Any two factors must show all their combinations equally often.
    step = math.lcm(*counts, *(a * b for a, b in itertools.combinations(counts, 2)))
    return (
        runs in range(step, MAX_RUNS + 1, step) and orthogonal_array(int(runs), counts) is not None
    )


def _at_levels(axes: Axes, array: Ints) -> Floats:
    """A continuous factor has its two ends."""
    levels = [np.array([-1.0, 1]) if x is None else 2 * x - 1 for x in axes.levels]
    return np.column_stack([x[column] for x, column in zip(levels, array.T, strict=False)])


def counts_to_try(kind: str, factors: int, runs: int) -> list[int]:
    """The numbers of blocks that the runs could be divided into, from 1 up."""
    if kind == "definitive-screening":
        return list(range(1, runs // 2 + 1))
    if kind in COMPOSITES:
        return [1, *(1 + k for k in counts_to_try("full-factorial", factors, runs - 2 * factors))]
    return [k for k in range(1, runs + 1) if runs % k == 0]


def plan_of(kind: str, axes: Axes, runs: int, splits: Sequence[Split]) -> Plan | None:
    """None if it cannot have these blocks. Only factorials take layers and hard factors."""
    d, count = len(axes), splits[0].blocks
    if kind == "full-factorial":
        array = np.indices(_level_counts(axes)[::-1]).reshape(d, -1)[::-1].T
        found = confounding.confound(confounding.digits_of_factorial(array), splits)
        return None if found is None else Plan(_at_levels(axes, array), *found)
    if kind == "fractional-factorial":
        return _fraction(d, runs, splits)
    if kind in COMPOSITES:
        return _composite(d, runs - 2 * d, splits[0])
    if kind == "orthogonal-array":  # The blocks are one more factor.
        levels = orthogonal_array(runs, _level_counts(axes) + ([count] if count > 1 else []))
        return None if levels is None else Plan(_at_levels(axes, levels), levels[:, -1:] % count)
    if kind == "plackett-burman":
        matrix = hadamard(runs)
        assert matrix is not None
        spared = two_level.spare_column_blocks(matrix[:, 1:], d, count)
        return None if spared is None else Plan(spared[0], spared[1][:, None])
    if kind == "box-behnken":
        coded = surfaces.box_behnken(d)
        blocks = surfaces.box_behnken_blocks(coded, count)
        return None if blocks is None else Plan(coded, blocks[:, None])
    screening = surfaces.definitive_screening(d, runs)
    assert screening is not None
    # A fold-over pair shares a block, so main effects balance in it (Jones and Nachtsheim, 2016).
    return Plan(screening, np.arange(runs)[:, None] // 2 % count)


def _fraction(d: int, runs: int, splits: Sequence[Split]) -> Plan | None:
    is_hard = np.any([split.is_hard for split in splits], axis=0)
    ranks = np.argsort(np.argsort(~is_hard, kind="stable"))  # Hard factors take basic columns.
    columns = [_fraction_columns(d, runs)[k] for k in ranks]
    found = confounding.confound(confounding.digits_of_fraction(columns, runs), splits)
    if found is None:
        return None
    return Plan(two_level.regular_fraction(columns, runs), *found, columns)


def _composite(d: int, cube_runs: int, split: Split) -> Plan | None:
    """The axial runs are the last block. The cube's blocks confound no pair."""
    cube = _fraction(d, cube_runs, [split._replace(blocks=max(split.blocks - 1, 1))])
    if cube is None or any(len(word) == 2 for word in cube.confounded[0]):
        return None
    numbers = np.vstack([cube.numbers, np.full((2 * d, 1), split.blocks - 1)])
    return Plan(surfaces.composite(cube.coded, is_rotatable=False), numbers)
