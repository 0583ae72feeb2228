"""The part of a study that one plot shows: its cells with their rows, and the axes they span."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from elbowroom.studies.cells import CASE, Cell, described
from elbowroom.studies.outcome import DONE
from elbowroom.studies.plots.chart import Axis, Key, linear_axis, listed_axis
from elbowroom.studies.results import Row, StudyResults, is_larger_better
from elbowroom.studies.settings import settings_of, shown

_SHAPES = ("circle", "square", "diamond", "triangle")


class Entry(NamedTuple):
    cell: Cell
    row: Row


@dataclass(frozen=True)
class Slice:
    """The `entries` of `results` whose settings are as in `fixed`."""

    results: StudyResults
    methods: Sequence[str]
    entries: Sequence[Entry]
    fixed: Mapping[str, Any]

    @classmethod
    def whole(cls, results: StudyResults) -> Slice:
        entries = list(map(Entry, results.study.cells, results.rows()))
        return cls(results, list(dict.fromkeys(x.cell.method for x in entries)), entries, {})

    @property
    def done(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.row["status"] == DONE]

    def values(self, name: str) -> list[Any]:
        return list(dict.fromkeys(entry.cell.place[name] for entry in self.entries))

    def split(self, names: Iterable[str]) -> list[Slice]:
        """A slice for each mix of the values of these settings."""
        names = list(names)
        groups: dict[tuple[Any, ...], list[Entry]] = {}
        for entry in self.entries:
            groups.setdefault(tuple(entry.cell.place[x] for x in names), []).append(entry)
        return [
            Slice(self.results, self.methods, group, dict(zip(names, values, strict=True)))
            for values, group in groups.items()
        ]

    def of_method(self, method: str) -> list[Entry]:
        return [entry for entry in self.done if entry.cell.method == method]

    def titled(self, text: str) -> str:
        return ": ".join(filter(None, [text, described(self.fixed)]))

    def label(self, name: str) -> str:
        return CASE if name == CASE else settings_of(self.results.study.problem)[name].label

    def axis(self, name: str, *, evenly: bool = False) -> tuple[Axis, dict[Any, float]]:
        """A setting's axis, and each value's position on it. Numbers are to scale if they fit."""
        values = self.values(name)
        if all(isinstance(value, int | float) for value in values) and not evenly:
            values.sort()
            gaps = [high - low for low, high in itertools.pairwise(values)]
            if gaps and min(gaps) * 60 >= values[-1] - values[0]:
                margin = min(min(gaps) * 0.6, sum(gaps) * 0.15)
                labels = [(value, shown(value)) for value in values]
                axis = Axis(self.label(name), values[0] - margin, values[-1] + margin, labels)
                return axis, {value: value for value in values}
        axis = listed_axis(self.label(name), [shown(value) for value in values])
        return axis, {value: k for k, value in enumerate(values)}

    def value_axis(self, values: Iterable[float]) -> Axis:
        cell, names = self.entries[0].cell, {entry.cell.criterion for entry in self.entries}
        better = "larger" if is_larger_better(cell) else "smaller"
        label = f"{cell.criterion} ({better} is better)" if len(names) == 1 else "criterion"
        return linear_axis(label, values)

    def legend(self, shape: str | None = None) -> list[Key]:
        return [Key(name, k, shape or shape_of(k)) for k, name in enumerate(self.methods)]


def shape_of(method: int) -> str:
    """Methods differ in shape too, for print and for readers who mix up colours."""
    return _SHAPES[method % len(_SHAPES)]
