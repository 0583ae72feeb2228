"""What can be read off an expression's tree: derivatives, linear forms, monomials."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import TOLERANCE, Bools, Floats, Ints
from elbowroom.problem.expressions.expressions import ExpressionError, Node, apply, number, parse

_MAX_EXPONENT = 20
_SIGNS = {"==": "=", "≠": "!="} | dict.fromkeys("≤⩽≦", "<=") | dict.fromkeys("≥⩾≧", ">=")


def derivative(root: Node, name: str) -> Node:
    """The derivative of `root` by `name`."""
    done: dict[Node, Node | None] = {}

    def visit(node: Node) -> Node | None:
        if not node.operands:
            return number(1) if node.operation == "name" and node.name == name else None
        if node not in done:
            total = None
            for place, operand in enumerate(node.operands):
                inner = visit(operand)
                if inner is not None:
                    part = _times(_partial(node, place), inner)
                    total = part if total is None else total + part
            done[node] = total
        return done[node]

    return visit(root) or number(0)


def _times(a: Node, b: Node) -> Node:
    if a.is_number and a.value == 1:
        return b
    return a if b.is_number and b.value == 1 else apply("chain", a, b)


def _partial(node: Node, place: int) -> Node:
    """The derivative of `node` by its operand number `place`."""
    a, b, one = node.operands[0], node.operands[-1], number(1)
    side = -1.0 if place else 1.0
    match node.operation:
        case "+":
            return one
        case "-":
            return number(side)
        case "*" | "chain":
            return a if place else b
        case "/":
            return node / b * -1 if place else one / b
        case "^":
            return apply("chain", node, apply("log", a)) if place else _times(b, a ** (b - 1))
        case "min":
            return apply("sign", b - a) * (side / 2) + 0.5
        case "max":
            return apply("sign", a - b) * (side / 2) + 0.5
        case "exp":
            return node
        case "log":
            return one / a
        case "log10":
            return one / (a * math.log(10))
        case "sqrt":
            return number(0.5) / node
        case "sin":
            return apply("cos", a)
        case "cos":
            return apply("sin", a) * -1
        case "tan":
            return node * node + 1
        case "tanh":
            return one - node * node
        case "abs":
            return apply("sign", a)
    return number(0)


def linear_form(node: Node, names: Sequence[str]) -> Floats | None:
    """The coefficient of each name followed by the constant, or None if `node` is not linear."""
    if node.operation == "as written":
        return linear_form(node.operands[0], names)
    if not node.operands:
        form = np.zeros(len(names) + 1)
        form[-1 if node.is_number else names.index(node.name)] = node.value if node.is_number else 1
        return form
    a, b = node.operands[0], node.operands[-1]
    if node.operation == "*" and a.is_number:
        a, b = b, a
    left = linear_form(a, names)
    if left is None:
        return None
    if node.operation in ("+", "-"):
        right = linear_form(b, names)
        return None if right is None else left + (right if node.operation == "+" else -right)
    if b.is_number and node.operation == "*":
        return left * b.value
    if b.is_number and node.operation == "/" and b.value != 0:
        return left / b.value
    return left if b.is_number and node.operation == "^" and b.value == 1 else None


def monomial(node: Node, names: Sequence[str]) -> Ints | None:
    """The exponent of each name, or None if `node` is not a plain product of whole powers."""
    if node.is_number:
        return np.zeros(len(names), np.int64) if node.value == 1 else None
    if node.operation == "name":
        return np.array([name == node.name for name in names], np.int64)
    if node.operation not in ("*", "^"):
        return None
    base, other = monomial(node.operands[0], names), node.operands[1]
    if base is None:
        return None
    if node.operation == "*":
        right = monomial(other, names)
        exponents = None if right is None else base + right
    else:
        whole = other.is_number and other.value in range(_MAX_EXPONENT + 1)
        exponents = base * int(other.value) if whole else None
    return exponents if exponents is not None and exponents.max() <= _MAX_EXPONENT else None


class Comparison(NamedTuple):
    """``coefficients @ x <= limit``, or ``= limit``, in the factors' own units."""

    coefficients: Floats
    limit: float
    equal: bool
    text: str

    def holds(self, points: Floats) -> Bools:
        excess = points @ self.coefficients - self.limit
        return np.asarray((np.abs(excess) if self.equal else excess) <= self._slack(points))

    def widened(self, largest: Floats) -> list[Comparison]:
        """Inequalities that are true wherever it `holds`, for settings up to these sizes."""
        slack = float(self._slack(largest))
        return [
            Comparison(sign * self.coefficients, sign * self.limit + slack, False, self.text)
            for sign in ((1, -1) if self.equal else (1,))
        ]

    def _slack(self, points: Floats) -> Floats:
        return TOLERANCE * (np.abs(points) @ np.abs(self.coefficients) + abs(self.limit))


def split_comparisons(text: str, *, strict: bool) -> list[tuple[str, str, str]]:
    """The sides and the sign of ``a <= b``, or of each link in a chain such as ``1 <= a <= 2``.

    The `strict` signs <, > and != are refused unless asked for.
    """
    outside_quotes = r"(?=(?:[^`]*`[^`]*`)*[^`]*$)"
    pieces = re.split(r"(<=|>=|==|!=|[=<>≤≥⩽⩾≦≧≠])" + outside_quotes, text)
    signs = [_SIGNS.get(sign, sign) for sign in pieces[1::2]]
    if not signs and strict:
        raise ExpressionError(f'"{text}" is not a comparison', 'Write it like "x1 > 2 and x2 = 0".')
    if not signs or (not strict and {"<", ">", "!="} & set(signs)):
        raise ExpressionError(
            f'"{text}" is not a comparison with <=, >= or =', 'Write it like "x1 + 2*x2 <= 1".'
        )
    return list(zip(pieces[:-1:2], signs, pieces[2::2], strict=True))


def parse_comparisons(text: str, names: Sequence[str]) -> list[Comparison]:
    """Linear comparisons. Raises ExpressionError."""
    links = split_comparisons(text, strict=False)
    signs = [sign for _, sign, _ in links]
    forms = []
    for piece in [links[0][0], *(right for _, _, right in links)]:
        with np.errstate(all="ignore"):
            form = linear_form(parse(piece.strip(), names), names)
        if form is None or not (np.abs(form) < 1e100).all():
            raise ExpressionError(f'"{text}" is not linear', "Multiply factors by numbers only.")
        forms.append(form)
    comparisons = []
    for left, sign, right in zip(forms, signs, forms[1:], strict=False):
        form = right - left if sign == ">=" else left - right
        if not (np.abs(form[:-1]) > 1e-100).any():
            raise ExpressionError(f'"{text}" does not depend on any factor', "Remove it.")
        comparisons.append(Comparison(form[:-1], float(-form[-1]), sign == "=", text))
    return comparisons
