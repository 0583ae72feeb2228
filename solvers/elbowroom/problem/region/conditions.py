"""What cuts a region besides linear constraints: curved limits, forbidden combinations, sparsity.

Each becomes one expression, its *excess*, which is positive where it is broken.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import TOLERANCE
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import Comparison, linear_form, split_comparisons
from elbowroom.problem.expressions.expressions import (
    ExpressionError,
    Node,
    apply,
    number,
    parse,
    symbol,
)
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.expressions.program import assemble, run
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import nearest

_CLEAR_OF_EDGE = 1e-7  # The scaled length that a continuous setting keeps from a forbidden edge.
_ROUNDING = 1e-14  # The share of its range up to which a setting counts as 0 under `at_most`.
_MOST_BRACKETS = 30
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}
_QUOTED = re.compile(r"`[^`]*`|\"[^\"]*\"|'[^']*'")


class Condition(NamedTuple):
    """The excess is about a scaled length. `text` says in the user's words what it asks for.

    `stated` is that excess over the factors' own units, and `excess` over scaled points.
    """

    stated: Node
    excess: Node
    text: str

    @classmethod
    def of(cls, stated: Node, text: str, axes: Axes) -> Condition:
        return cls(stated, axes.over_scaled(stated), text)


def read_constraint(
    text: str, names: Vocabulary, axes: Axes
) -> tuple[list[Comparison], list[Condition]]:
    """What is linear in it, if only in disguise, and the rest. Raises ExpressionError."""
    linear, curved = [], []
    for left, sign, right in split_comparisons(text, strict=False):
        difference = _number(left, names) - _number(right, names)
        difference = difference * -1 if sign == ">=" else difference
        if not difference.names():
            raise ExpressionError(f'"{text}" does not depend on any factor', "Remove it.")
        if (found := _as_linear(difference, sign == "=", text, names, axes)) is not None:
            linear += found
        elif sign == "=" and not _is_discrete(difference, axes):
            cure = "Solve it for one factor and drop that factor, or allow a band with <= and >=."
            raise ExpressionError(f'"{text}" is an equation that is not linear', cure)
        else:
            length = _as_length(difference, axes)
            excess = apply("abs", length) if sign == "=" else length
            curved.append(Condition.of(excess, f'"{text}"', axes))
    return linear, curved


def read_forbidden(text: str, names: Vocabulary, axes: Axes) -> list[Condition]:
    """One for each of the alternatives that `or` joins. Raises ExpressionError."""
    depths = [_depth(part, False, names, axes, 0) for part in _split(text, "or")]
    return [Condition.of(depth, f'the ban on "{text}"', axes) for depth in depths]


def few_nonzero(most: int, factors: Sequence[str], axes: Axes) -> Condition:
    """The excess grows with the size of the largest setting after the `most` largest."""
    largest: list[Node] = []
    for name in factors:
        k = axes.names.index(name)
        size = apply("abs", symbol(name)) / (axes.high[k] - axes.low[k])
        for place, other in enumerate(largest):
            largest[place], size = apply("max", other, size), apply("min", other, size)
        largest = [*largest, size][: most + 1]
    # The excess starts steeply, so that a trace of an ingredient does not fit in the tolerance.
    beyond = largest[most] - _ROUNDING
    excess = apply("min", beyond * 1e4, beyond * 100 + TOLERANCE)
    return Condition.of(excess, f"the limit of {most} factors other than 0", axes)


def _number(text: str, names: Vocabulary) -> Node:
    text = text.strip()
    node = symbol(text) if text in names else parse(text, [*names, *names.indicators])
    for name in sorted(node.names() & set(names.categories)):
        cure = f"Write `{name}={names.categories[name][0]}`, which is 1 or 0, or use forbid."
        raise ExpressionError(f"{name} has categories, not numbers", cure)
    return node.substitute(names.indicators)


def _is_discrete(node: Node, axes: Axes) -> bool:
    return all(axes.is_discrete[axes.names.index(name)] for name in node.names())


def _clearance(node: Node, axes: Axes) -> float:
    """How far a run keeps from where `node` is 0, if that is forbidden. Levels need no room."""
    return 2 * axes.tolerance if _is_discrete(node, axes) else _CLEAR_OF_EDGE


def _as_linear(
    difference: Node, equal: bool, text: str, names: Vocabulary, axes: Axes
) -> list[Comparison] | None:
    """A ratio is linear in disguise if its divisor keeps one sign. That must not be 0 either."""
    top, bottom = _fraction(difference)
    with np.errstate(all="ignore"):
        forms = linear_form(top, names), linear_form(bottom, names)
    if forms[0] is None or any(x is not None and x[:-1][axes.is_log].any() for x in forms):
        return None
    if not (np.abs(forms[0]) < 1e100).all() or not (np.abs(forms[0][:-1]) > 1e-100).any():
        raise ExpressionError(f'"{text}" does not depend on any factor', "Remove it.")
    low, high = (
        float(x[0, 0]) for x in enclose(assemble([bottom], names), axes.low[None], axes.high[None])
    )
    sign = 1 if high > 0 else -1
    found = [Comparison(sign * forms[0][:-1], float(-sign * forms[0][-1]), equal, text)]
    if low * high > 0:
        return found
    if low * high < 0 or forms[1] is None:
        return None
    limit = sign * forms[1][-1] - _clearance(bottom, axes) * (high - low)
    return [*found, Comparison(-sign * forms[1][:-1], float(limit), False, text)]


def _fraction(node: Node) -> tuple[Node, Node]:
    """A numerator and a denominator."""
    if node.operation not in ("+", "-", "*", "/"):
        return node, number(1)
    (a, b), (c, d) = map(_fraction, node.operands)
    if b.is_number and d.is_number and (node.operation != "/" or c.is_number):
        return node, number(1)
    if node.operation in ("*", "/"):
        return (a * c, b * d) if node.operation == "*" else (a * d, b * c)
    return apply(node.operation, a * d, c * b), b * d


def _as_length(difference: Node, axes: Axes) -> Node:
    """Divided by its slope over scaled points, where it is nearly 0."""
    node, d = axes.over_scaled(difference), len(axes)
    program, points = assemble([node], axes.names), np.random.default_rng(0).random((2000, d))
    points = np.where(axes.is_category, axes.snapped(points), points * (1 - 1e-6))
    values = run(program, points)[:, 0]
    near = np.argsort(np.abs(values))[:20]
    nudged = points[near, None] + 1e-6 * np.diag(~axes.is_category)
    with np.errstate(all="ignore"):
        rises = run(program, nudged.reshape(-1, d)).reshape(-1, d) - values[near, None]
        slopes = np.linalg.norm(rises, axis=1) / 1e-6
    slopes = slopes[np.isfinite(slopes) & (slopes > 0)]
    return difference / (float(np.median(slopes)) if len(slopes) else 1.0)


def _split(text: str, word: str) -> list[str]:
    """At each `word` that stands outside all brackets and quotes."""
    masked, cuts = _QUOTED.sub(lambda x: "_" * len(x[0]), text), [0]
    for found in re.finditer(rf"\b{word}\b", masked, re.IGNORECASE):
        if masked.count("(", 0, found.start()) == masked.count(")", 0, found.start()):
            cuts += found.span()
    cuts.append(len(text))
    return [text[start:end].strip() for start, end in zip(cuts[::2], cuts[1::2], strict=True)]


def _depth(text: str, negated: bool, names: Vocabulary, axes: Axes, level: int) -> Node:
    """Positive where the condition holds, and the more so the further from its edge."""
    if level > _MOST_BRACKETS:
        raise ExpressionError("its brackets are nested too deep", "Simplify it.")
    for word, operation in (("or", "max"), ("and", "min")):
        if len(parts := _split(text, word)) > 1:
            depths = [_depth(part, negated, names, axes, level + 1) for part in parts]
            operation = {"max": "min", "min": "max"}[operation] if negated else operation
            return functools.reduce(functools.partial(apply, operation), depths)
    if found := re.match(r"not\b(?!\s*[=!<>])", text, re.IGNORECASE):
        return _depth(text[found.end() :].strip(), not negated, names, axes, level + 1)
    steps = [(x == "(") - (x == ")") for x in _QUOTED.sub("_", text)]
    if text.startswith("(") and text.endswith(")") and np.cumsum(steps)[:-1].min() > 0:
        return _depth(text[1:-1].strip(), negated, names, axes, level + 1)
    depths = list(_comparisons(text, negated, names, axes))
    return functools.reduce(functools.partial(apply, "max" if negated else "min"), depths)


def _comparisons(text: str, negated: bool, names: Vocabulary, axes: Axes) -> Iterator[Node]:
    name, sign, label = (
        x.strip() for x in [*re.split(r"(!=|≠|==|=)", text, maxsplit=1), "", ""][:3]
    )
    if sign and (name := name.strip("`")) in names.categories:
        label = label if label in names.categories[name] else label.strip("`\"'")
        if label not in names.categories[name]:
            raise ExpressionError(
                f'{name} has no category "{label}"', nearest(label, names.categories[name])
            )
        is_there = names.indicators[f"{name}={label}"] * 2 - 1
        yield is_there * -1 if (sign in ("!=", "≠")) != negated else is_there
        return
    for left, sign, right in split_comparisons(text, strict=True):
        sign = _OPPOSITE[sign] if negated else sign
        difference = _number(left, names) - _number(right, names)
        if not difference.names():
            raise ExpressionError(f'"{text}" does not depend on any factor', "Remove it.")
        depth = _as_length(difference, axes)
        if sign in ("=", "!="):
            if sign == "!=" and not _is_discrete(difference, axes):
                cure = "Write the equation as a constraint, or forbid a range with < and >."
                raise ExpressionError(f'"{text}" would leave a continuous factor one value', cure)
            depth = apply("abs", depth)
        depth = depth * -1 if sign in ("<", "<=", "=") else depth
        depth = depth + _clearance(difference, axes) if sign in ("<=", ">=", "=") else depth
        # A run cannot slide between levels, so only the side of the edge matters.
        yield apply("sign", depth - axes.tolerance) if _is_discrete(difference, axes) else depth
