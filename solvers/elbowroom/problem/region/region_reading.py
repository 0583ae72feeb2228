"""Reads the keys of `region`, and builds the kind of region that they call for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.expressions.expressions import MAX_LENGTH, ExpressionError
from elbowroom.problem.expressions.reading import backticks
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults, listing
from elbowroom.problem.parts import AtMost, Factor
from elbowroom.problem.region.conditions import Condition, read_constraint, read_forbidden
from elbowroom.problem.region.listed import ListedRegion
from elbowroom.problem.region.outline import Ground
from elbowroom.problem.region.region import Region
from elbowroom.problem.region.shape import RegionShape
from elbowroom.problem.region.shaped import ShapedRegion
from elbowroom.problem.statement import Statement
from elbowroom.problem.tables.table import Table

MAX_ITEMS = 200


def read_region(
    problem: Statement,
    names: Vocabulary,
    axes: Axes | None,
    ground: Ground | None,
    tables: tuple[Table | None, Table | None],
    open_names: Sequence[str],
    faults: Faults,
) -> Region | None:
    """`tables` are the candidates and the earlier runs."""
    if not len(names):
        return None
    before, linear, smooth = len(faults), list[Comparison](), list[Condition]()
    table, done = tables
    scales = _scales(axes, names, is_listed=table is not None)
    for place, text in _texts("region.constraints", problem.constraints, faults):
        with _reporting(place, text, names, faults):
            comparisons, conditions = read_constraint(text, names, scales)
            linear, smooth = linear + comparisons, smooth + conditions
    for place, text in _texts("region.forbid", problem.forbid, faults):
        with _reporting(place, text, names, faults):
            smooth += read_forbidden(text, names, scales)
    at_most = _read_at_most(problem.at_most, names, faults)
    if axes is None or len(faults) > before:
        return None
    for most, factors in at_most:
        if len(always := _never_zero(factors, axes)) > most:
            message = f"{listing(always)} cannot be 0, and only {most} may differ from it"
            faults.add("region.at_most", message, "Let their ranges start at 0, or allow more.")
            return None
    with faults.catching():
        shape = RegionShape(axes, smooth, at_most, ground) if smooth or at_most or ground else None
        if table is not None:
            keeps = None if shape is None else shape.is_kept
            return ListedRegion(axes.factors, linear, table, done, open_names, keeps)
        region = Region(axes, linear) if shape is None else ShapedRegion(axes, linear, shape)
        if len(region.probes):
            return region
    return None


def crowded_out(limits: Sequence[AtMost], axes: Axes) -> list[str]:
    """A notice for each limit on ingredients that is used up by those that cannot be 0."""
    notices = []
    for limit in limits:
        always = _never_zero(limit.of, axes)
        others = [name for name in limit.of if name not in always]
        if others and len(always) == limit.nonzero:
            notices.append(
                f"Every run has {listing(others)} at 0, because {listing(always)} cannot be 0 and "
                f"only {limit.nonzero} of these factors may differ from it."
            )
    return notices


def _never_zero(names: Sequence[str], axes: Axes) -> list[str]:
    nearest_to_zero = axes.tidy(axes.scaled(np.zeros((1, len(axes)))))[0]
    return [name for name in names if nearest_to_zero[axes.names.index(name)] != 0]


def _scales(axes: Axes | None, names: Vocabulary, *, is_listed: bool) -> Axes:
    """Axes on which to read conditions. Stand-ins let them be checked if factors are at fault."""
    if axes is None:
        return Axes(
            [
                Factor(x, 1, 2, categories=["a", "b"] if x in names.categories else None)
                for x in names
            ]
        )
    return Axes(axes.factors, np.array([axes.low, axes.high])) if is_listed else axes


def _texts(place: str, texts: Sequence[str], faults: Faults) -> Iterator[tuple[str, str]]:
    if not faults.items(place, texts, "comparisons"):
        return
    if len(texts) > MAX_ITEMS:
        faults.add(place, f"there are {len(texts):,}", f"Use at most {MAX_ITEMS}.")
        return
    for k, text in enumerate(texts, 1):
        passed = isinstance(text, str) and len(text) <= MAX_LENGTH
        wanted = 'a comparison in quotes, such as "x1 + x2 <= 1"'
        if faults.expect(passed, f"{place}[{k}]", text, wanted):
            yield f"{place}[{k}]", text


@contextmanager
def _reporting(place: str, text: str, names: Vocabulary, faults: Faults) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        faults.add(place, str(error), backticks(text, names) or error.cure)
    except RecursionError:
        faults.add(place, "it has too many parts", "Split it.")


def _read_at_most(
    limits: Sequence[AtMost], names: Vocabulary, faults: Faults
) -> list[tuple[int, Sequence[str]]]:
    """Those that limit anything."""
    found = []
    is_list = faults.items("region.at_most", limits, "limits")
    for k, limit in enumerate(limits if is_list else (), 1):
        place, before = f"region.at_most[{k}]", len(faults)
        if not faults.expect(isinstance(limit, AtMost), place, limit, "a table of nonzero and of"):
            continue
        faults.whole(f"{place}.nonzero", limit.nonzero, 1, MAX_ITEMS)
        if faults.items(f"{place}.of", limit.of, "factor names", at_least=1):
            for name in limit.of:
                if faults.choice(f"{place}.of", name, names) and name in names.categories:
                    faults.add(f"{place}.of", f"{name} has categories, and no 0", "Use forbid.")
        if len(faults) == before and len(set(limit.of)) < len(limit.of):
            faults.add(f"{place}.of", "a factor is listed twice", "List each once.")
        if len(faults) == before and limit.nonzero < len(limit.of):
            found.append((limit.nonzero, limit.of))
    return found
