"""The names that a problem's expressions may use."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from elbowroom.problem.expressions.expressions import Node, apply, symbol
from elbowroom.problem.parts import Factor


class Vocabulary(Sequence[str]):
    """The factors' names, and besides them the other `columns` of a candidate table.

    A categorical factor's value is the position of its category. `indicators` has a name for each
    category, ``factor=category``, that is 1 there and 0 elsewhere.
    """

    def __init__(self, factors: Sequence[Factor], columns: Sequence[str] = ()) -> None:
        self._names = [factor.name for factor in factors if isinstance(factor.name, str)]
        self.columns = tuple(columns)
        self.categories = {
            factor.name: [str(label) for label in factor.categories]
            for factor in factors
            if isinstance(factor.name, str) and isinstance(factor.categories, tuple)
        }
        self.indicators = {
            f"{name}={label}": apply(
                "max", apply("floor", apply("abs", symbol(name) - k) * -1 + 1.5), 0
            )
            for name, labels in self.categories.items()
            for k, label in enumerate(labels)
        }

    def __getitem__(self, place: Any) -> Any:
        return self._names[place]

    def __len__(self) -> int:
        return len(self._names)

    def contrast_count(self, node: Node) -> int:
        return math.prod(len(self.categories[x]) - 1 for x in node.names() & set(self.categories))

    def contrasts(self, text: str, node: Node) -> Iterator[tuple[str, Node]]:
        """A model term, once for each effect of the categorical factors in it.

        An effect is 1 at its category and -1 at the last one, so effects add up to 0.
        """
        used = node.names()
        named = {name: labels for name, labels in self.categories.items() if name in used}
        for chosen in itertools.product(*(labels[:-1] for labels in named.values())):
            effects = {
                name: self.indicators[f"{name}={label}"] - self.indicators[f"{name}={labels[-1]}"]
                for (name, labels), label in zip(named.items(), chosen, strict=True)
            }
            yield (
                text + f"[{', '.join(chosen)}]" * bool(chosen),
                node.substitute(effects | self.indicators),
            )
