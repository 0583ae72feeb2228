"""A prior on a nonlinear model's parameters, and the model's regressors as they vary with it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from elbowroom.arrays import Floats
from elbowroom.errors import ProblemError, refusal
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.expressions import Node, number
from elbowroom.problem.expressions.program import OPCODES, assemble, registers
from elbowroom.problem.faults import Faults, listing

PLACE = "model.parameters"
TAIL = 1e-7
"""The share of each end of a distribution in which the model need not be defined."""

REACH = float(-ndtri(TAIL))
"""The same in standard deviations. A normal prior ends there."""

MAX_UNCERTAIN = 20
MAX_PARAMETERS = 40
_PAIRS = {
    "uniform": "[low, high], with low below high",
    "normal": "[mean, standard deviation], with the second above 0",
    "lognormal": "[median, standard deviation of the logarithm], both above 0",
}


class Distribution(NamedTuple):
    """`kind` is one of uniform, normal and lognormal, with its two numbers."""

    kind: str
    first: float
    second: float

    def quantiles(self, shares: Floats) -> Floats:
        if self.kind == "uniform":
            return self.first + (self.second - self.first) * shares
        return self.at_scores(ndtri(shares))

    def at_scores(self, scores: Floats) -> Floats:
        """The values at these quantiles of a standard normal variable."""
        if self.kind == "uniform":
            return self.quantiles(ndtr(scores))
        if self.kind == "normal":
            return self.first + self.second * np.clip(scores, -REACH, REACH)
        return np.asarray(self.first * np.exp(self.second * scores))

    @property
    def median(self) -> float:
        return (self.first + self.second) / 2 if self.kind == "uniform" else self.first


def read_guess(place: str, stated: object, faults: Faults) -> float | Distribution:
    """One parameter's number or distribution; 1 if it is at fault."""
    if not isinstance(stated, Mapping):
        return float(stated) if faults.number(place, stated) else 1.0  # type: ignore[arg-type]
    wanted = "a number, or one distribution, as in { uniform = [0, 1] }"
    if not faults.expect(len(stated) == 1, place, stated, wanted):
        return 1.0
    ((kind, pair),) = stated.items()
    if not faults.choice(place, kind, _PAIRS):
        return 1.0
    place, is_pair = f"{place}.{kind}", isinstance(pair, tuple) and len(pair) == 2
    if not faults.expect(is_pair, place, pair, _PAIRS[kind]):
        return 1.0
    if not all([faults.number(place, x) for x in pair]):
        return 1.0
    first, second = map(float, pair)
    is_sound = (
        first < second if kind == "uniform" else second > 0 and (kind == "normal" or first > 0)
    )
    faults.expect(is_sound, place, pair, _PAIRS[kind])
    return Distribution(kind, first, second) if is_sound else 1.0


class Prior:
    """Independent `distributions` of the parameters `names`. A *node* is a value of each.

    `program` gives the stated regressors, and then their root weight, from a scaled point followed
    by a node.
    """

    def __init__(
        self,
        uncertain: Mapping[str, Distribution],
        terms: Sequence[Node],
        root_weight: Node | None,
        axes: Axes,
    ) -> None:
        """`terms` and `root_weight` are over the factors' own units and the parameters."""
        self.names, self.distributions = tuple(uncertain), tuple(uncertain.values())
        self.axes, self.terms = axes, tuple(terms)
        nodes = [*terms, number(1)]
        if root_weight is not None:
            nodes = [*(term * root_weight for term in terms), root_weight]
        self.program = assemble([axes.over_scaled(x) for x in nodes], [*axes.names, *self.names])

    def __len__(self) -> int:
        return len(self.names)

    def nodes_at(self, shares: Floats) -> Floats:
        """The nodes (K, parameters) at these quantiles of each distribution."""
        columns = np.clip(shares, TAIL, 1 - TAIL).T
        with np.errstate(over="ignore"):
            pairs = zip(self.distributions, columns, strict=True)
            return np.column_stack([x.quantiles(column) for x, column in pairs])

    def registers(self, scaled: Floats, nodes: Floats) -> list[Floats]:
        """Each value of `program`, in a shape that broadcasts to (nodes, points)."""
        columns = [
            *np.ascontiguousarray(scaled.T)[:, None],
            *np.ascontiguousarray(nodes.T)[..., None],
        ]
        return registers(self.program, columns)

    def regressors(self, scaled: Floats, nodes: Floats) -> Floats:
        """The stated regressors (nodes, terms, points). Raises ProblemError where undefined."""
        values = self.registers(scaled, nodes)
        found = np.empty((len(nodes), len(self.program.outputs) - 1, len(scaled)))
        for term, register in enumerate(self.program.outputs[:-1]):
            found[:, term] = values[register]
        if not math.isfinite(found.sum()) or np.abs(found).max(initial=0) > 1e140:
            node, _, point = np.argwhere(~(np.abs(found) <= 1e140))[0]
            raise self._reaches("is undefined or overflows", nodes[node], scaled[point])
        return found

    def root_weights(self, scaled: Floats, nodes: Floats) -> Floats:
        """(nodes, points)."""
        roots = self.registers(scaled, nodes)[self.program.outputs[-1]]
        return np.broadcast_to(roots, (len(nodes), len(scaled)))

    def refuse_undefined(self, scaled: Floats) -> None:
        """Raises ProblemError if the prior reaches where the model is undefined at these points.

        It looks along each parameter and all over. A divisor that changes its sign passes 0.
        """
        rng, line = np.random.default_rng(0), np.linspace(0, 1, 5)[:, None]
        shares = [np.where(own, line, 0.5) for own in np.eye(len(self), dtype=bool)]
        nodes = self.nodes_at(np.vstack([*shares, rng.random((60, len(self)))]))
        # Normal tails are not combined: no rule goes so far out on several at once.
        is_bounded = [x.kind == "uniform" for x in self.distributions]
        corners = np.where(is_bounded, rng.integers(2, size=(60, len(self))), 0.5)
        nodes = np.vstack([nodes, self.nodes_at(corners)])
        self.regressors(scaled, nodes)
        values = self.registers(scaled, nodes)
        for opcode, a, b in self.program.instructions.tolist():
            is_inverse = OPCODES[opcode] == "^" and np.max(values[b]) < 0
            if OPCODES[opcode] == "/" or is_inverse:
                divisor = np.broadcast_to(values[a if is_inverse else b], (len(nodes), len(scaled)))
                for point in np.flatnonzero((divisor.min(axis=0) < 0) & (divisor.max(axis=0) > 0)):
                    raise self._reaches(
                        "divides by 0", self._zero(nodes, divisor[:, point]), scaled[point]
                    )

    @staticmethod
    def _zero(nodes: Floats, values: Floats) -> Floats:
        """About where `values` pass 0, between the nodes that are nearest to it on each side."""
        above = np.where(values > 0, values, np.inf).argmin()
        below = np.where(values < 0, values, -np.inf).argmax()
        share = values[above] / (values[above] - values[below])
        return np.asarray((nodes[above] + share * (nodes[below] - nodes[above])).round(12))

    def _reaches(self, fault: str, node: Floats, point: Floats) -> ProblemError:
        values = listing([f"{name} = {x:.4g}" for name, x in zip(self.names, node, strict=True)])
        message = (
            f"the prior reaches {values}, where the model {fault} at {self.axes.describe(point)}"
        )
        cure = "Narrow the prior. A lognormal one keeps a parameter positive."
        return refusal(PLACE, message, cure)
