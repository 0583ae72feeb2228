"""A model's terms as monomials times effects of categories, sorted by their symmetry."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import linear_form
from elbowroom.problem.expressions.expressions import Node
from elbowroom.problem.expressions.program import assemble, run
from elbowroom.problem.model.regressors import Regressors

_MOST_POWER = 8


class SymmetricTerms(NamedTuple):
    """A basis e of the model, in groups. A group is one monomial of the coded factors times an
    orthonormal set of all the effects of some categories, whose squares add up to their number.

    Term a is number `rank[a]` of `group[a]`, and ``working = e @ to_working``. Group t has the
    `exponents[t]`. Two groups are `alike` if they have the same categories and their product is
    even in every factor: no others are correlated in a design that is symmetric.
    """

    group: Ints
    rank: Ints
    exponents: Ints
    alike: Bools
    to_working: Floats


def symmetric_terms(model: Regressors) -> SymmetricTerms | None:
    """None unless every term has that form."""
    axes, m = model.axes, len(model)
    members: dict[tuple[tuple[int, ...], tuple[int, ...]], list[int]] = defaultdict(list)
    effects: list[dict[int, Floats]] = []
    for a, node in enumerate(model.nodes):
        powers, tables = np.zeros(len(axes), np.int64), dict[int, Floats]()
        if not _read(node, axes, powers, tables):
            return None
        members[tuple(powers), tuple(sorted(tables))].append(a)
        effects.append(tables)

    group, rank, to_raw = np.zeros(m, np.int64), np.zeros(m, np.int64), np.zeros((m, m))
    bases: dict[tuple[int, ...], list[Floats]] = {}
    for t, ((_, categories), terms) in enumerate(members.items()):
        found = [np.array([effects[a][k] for a in terms]) for k in categories]
        first = bases.setdefault(categories, found)
        if len(terms) != np.prod([table.shape[1] - 1 for table in found]):
            return None
        if any(x.sum(axis=1).any() or (x != y).any() for x, y in zip(found, first, strict=True)):
            return None
        gram = np.ones((len(terms), len(terms)))
        for table in found:
            gram *= table @ table.T / table.shape[1]
        group[terms], rank[terms] = t, np.arange(len(terms))
        to_raw[np.ix_(terms, terms)] = np.linalg.cholesky(gram).T
    kinds: dict[object, int] = {}
    kind = np.array(
        [kinds.setdefault((tuple(np.mod(p, 2)), named), len(kinds)) for p, named in members]
    )
    exponents = np.array([powers for powers, _ in members])
    return SymmetricTerms(group, rank, exponents, kind[:, None] == kind, to_raw @ model.whitening)


def _read(node: Node, axes: Axes, powers: Ints, tables: dict[int, Floats]) -> bool:
    """Multiply `node` into the `powers` of coded factors and the `tables` of categories."""
    used = [axes.names.index(name) for name in node.names()]
    if not used:
        return node.value == 1
    k, levels = used[0], axes.levels[used[0]]
    if len(used) == 1 and axes.is_category[k] and levels is not None:
        values = run(assemble([node], [axes.names[k]]), levels[:, None])[:, 0]
        tables[k] = tables.get(k, 1.0) * values
        return bool(np.isfinite(values).all())
    line = linear_form(node, [axes.names[k]]) if len(used) == 1 else None
    if line is not None and line.tolist() == [2, -1]:
        powers[k] += 1
        return True
    factors = node.operands if node.operation == "*" else ()
    if node.operation == "^" and node.operands[1].is_number:
        times = node.operands[1].value
        factors = node.operands[:1] * (int(times) if times in range(_MOST_POWER + 1) else 0)
    return bool(factors) and all(_read(factor, axes, powers, tables) for factor in factors)
