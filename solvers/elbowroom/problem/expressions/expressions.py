"""The expression language: arithmetic on numbers and names, parsed into a tree. Nothing is run."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.problem.expressions.written import as_written
from elbowroom.problem.faults import nearest

MAX_LENGTH = 4000
MAX_DEPTH = 150


def _chain(a: Any, b: Any) -> Any:
    """a*b, but 0 wherever either is 0: the derivative of x^h by h is 0 at x = 0, not NaN."""
    return np.where((a == 0) | (b == 0), 0.0, a * b)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "chain": _chain,
    "as written": as_written,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "abs": np.abs,
    "floor": np.floor,
    "sign": np.sign,
}
FUNCTIONS = tuple(name for name in OPERATIONS if name.isalnum() and name != "chain")
JUMPS = ("floor", "sign")
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)|(?P<power>[⁺⁻]?[⁰¹²³⁴-⁹]+)"
    r"|`(?P<quoted>[^`]+)`|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[-+*/^(),×·⋅∗÷∕−–])|(?P<other>\S)"
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_AS_TYPED = str.maketrans("×·⋅∗÷∕−–⁺⁻" + _SUPERSCRIPTS, "****//--+-0123456789")
_GRAMMAR = "Use numbers, names, + - * / ^, brackets and " + ", ".join(FUNCTIONS) + "."


class ExpressionError(ValueError):
    """An expression that cannot be used, with the way to mend it."""

    def __init__(self, message: str, cure: str = _GRAMMAR) -> None:
        super().__init__(message)
        self.cure = cure


@dataclass(frozen=True, eq=False)
class Node:
    """A number, a name, a `table` for "as written", or one of `OPERATIONS` on other nodes.

    Constants fold as it is built.
    """

    operation: str
    operands: tuple[Node, ...] = ()
    value: float = 0.0
    name: str = ""
    table: Floats | None = None

    @property
    def is_number(self) -> bool:
        return self.operation == "number"

    def __add__(self, other: Node | float) -> Node:
        return apply("+", self, other)

    def __sub__(self, other: Node | float) -> Node:
        return apply("-", self, other)

    def __mul__(self, other: Node | float) -> Node:
        return apply("*", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("/", self, other)

    def __pow__(self, other: Node | float) -> Node:
        return apply("^", self, other)

    def parts(self) -> set[Node]:
        """Every node of the tree."""
        return _descendants([self])

    def names(self) -> set[str]:
        """Every name in the tree."""
        return _names_among(self.parts())

    def delicate_names(self) -> set[str]:
        """The names whose last digit can change the value by much, or make it undefined."""
        operands: list[Node] = []
        for node in self.parts():
            if node.operation in (*JUMPS, "sqrt", "log", "log10", "tan"):
                operands += node.operands
            elif node.operation == "/":
                operands.append(node.operands[1])
            elif node.operation == "^" and not _is_natural_number(node.operands[1]):
                operands += node.operands
        return _names_among(_descendants(operands))

    def substitute(self, replacements: Mapping[str, Node]) -> Node:
        """The tree with these names replaced, all at once."""
        done: dict[Node, Node] = {}

        def visit(node: Node) -> Node:
            if not node.operands:
                return replacements.get(node.name, node) if node.operation == "name" else node
            if node not in done:
                done[node] = apply(node.operation, *map(visit, node.operands))
            return done[node]

        return visit(self)


def _descendants(roots: Iterable[Node]) -> set[Node]:
    seen, waiting = set(), list(roots)
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            waiting += node.operands
    return seen


def _names_among(nodes: Iterable[Node]) -> set[str]:
    return {node.name for node in nodes if node.operation == "name"}


def _is_natural_number(node: Node) -> bool:
    return node.is_number and node.value >= 0 and node.value.is_integer()


def number(value: float) -> Node:
    return Node("number", value=float(value))


def symbol(name: str) -> Node:
    return Node("name", name=name)


def apply(operation: str, *operands: Node | float) -> Node:
    nodes = tuple(x if isinstance(x, Node) else number(x) for x in operands)
    if all(node.is_number for node in nodes):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[operation](*(np.float64(node.value) for node in nodes)))
    return Node(operation, nodes)


def quote(name: str) -> str:
    """`name` as an expression spells it: in backticks, unless it is a plain word."""
    return name if re.fullmatch(r"[^\W\d]\w*", name) else f"`{name}`"


def parse(text: str | float, names: Collection[str]) -> Node:
    """Parse `text`, which may use `names` and pi. Raises ExpressionError."""
    text = str(text)
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"it is longer than {MAX_LENGTH} characters", "Shorten it.")
    if not text.strip():
        raise ExpressionError("the expression is empty")

    # Python's parser sees only placeholders and signs, so none of Python's other syntax, and
    # none of its keywords, has a meaning here.
    words, leaves = [], {}
    for place, token in enumerate(_tokens(text, names)):
        if token.lastgroup == "other":
            raise ExpressionError(f'"{text}" is not arithmetic: it contains "{token[0]}"')
        if token.lastgroup == "sign":
            words.append("**" if token[0] == "^" else token[0].translate(_AS_TYPED))
        else:
            if token.lastgroup == "power":
                words.append("**")
            words.append(f"_{place}")
            leaves[words[-1]] = token
    try:
        tree = ast.parse(" ".join(words), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise ExpressionError(
            f'"{text}" is not arithmetic: a sign or a bracket is missing or out of place',
            "Write every product with *, as in 2*x, and close every bracket.",
        ) from None

    def build(node: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise ExpressionError(f"it is nested more than {MAX_DEPTH} deep", "Simplify it.")
        match node:
            case ast.Name(word):
                built = _leaf(leaves[word], names)
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                built = build(operand, depth + 1)
                built = built * -1 if isinstance(sign, ast.USub) else built
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                operands = build(left, depth + 1), build(right, depth + 1)
                built = apply(_OPERATORS[type(operator)], *operands)
            case ast.Call(ast.Name(word), arguments, []):
                built = _call(leaves[word][0], [build(a, depth + 1) for a in arguments])
            case _:
                raise ExpressionError(f'"{text}" is not arithmetic')
        if not math.isfinite(built.value):
            raise ExpressionError(
                f'a part of "{text}" is not a finite number',
                "Look for a division by zero, or a number that is too large.",
            )
        return built

    return build(tree, 0)


def names_in(text: str) -> set[str]:
    """What could be names in `text`. A name that is the whole of it needs no backticks."""
    words = {token["quoted"] or token["name"] for token in _tokens(text[:MAX_LENGTH], ())}
    return {text, *filter(None, words)}


def _tokens(text: str, names: Collection[str]) -> Iterator[re.Match[str]]:
    """x² is the square of x, unless x² is itself one of the `names`."""
    for token in _TOKEN.finditer(text):
        if token.lastgroup == "name" and token[0] not in names:
            end = token.start() + len(token[0].rstrip(_SUPERSCRIPTS))
            yield from _TOKEN.finditer(text, token.start(), end)
            yield from _TOKEN.finditer(text, end, token.end())
        else:
            yield token


def _leaf(token: re.Match[str], names: Collection[str]) -> Node:
    if token.lastgroup in ("number", "power"):
        return number(float(token[0].translate(_AS_TYPED)))
    name = token["quoted"] or token["name"]
    if name in names:
        return symbol(name)
    if name in ("pi", "π"):
        return number(math.pi)
    cure = nearest(name, [quote(known) for known in names]) if names else "Use numbers only."
    raise ExpressionError(f'unknown name "{name}"', cure)


def _call(function: str, arguments: list[Node]) -> Node:
    if function not in FUNCTIONS:
        raise ExpressionError(f'unknown function "{function}"', nearest(function, FUNCTIONS))
    if function not in ("min", "max"):
        if len(arguments) != 1:
            raise ExpressionError(f"{function} takes one argument", f"Write {function}(x).")
        return apply(function, arguments[0])
    if len(arguments) < 2:
        raise ExpressionError(f"{function} takes two or more arguments", f"Write {function}(x, y).")
    while len(arguments) > 1:  # In pairs, which keeps the tree shallow.
        pairs = [arguments[k : k + 2] for k in range(0, len(arguments), 2)]
        arguments = [apply(function, *pair) if len(pair) == 2 else pair[0] for pair in pairs]
    return arguments[0]
