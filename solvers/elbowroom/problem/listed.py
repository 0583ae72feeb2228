"""A region that is the rows of a candidate table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from elbowroom.arrays import TOLERANCE, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.algebra import Comparison
from elbowroom.problem.axes import MAX_CATEGORIES, Axes
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Factor
from elbowroom.problem.region import Region
from elbowroom.problem.table import Table, as_text, matches, plain

PLACE = "region.candidates"


def completed(factors: Sequence[Factor], table: Table, faults: Faults) -> list[Factor]:
    """A factor that gives only its name takes its range, or its categories, from its column."""
    done = []
    for factor in factors:
        stated = (factor.low, factor.high, factor.values, factor.categories)
        if isinstance(factor.name, str) and all(x is None for x in stated):
            stand_in = replace(factor, low=1, high=2)  # Its fault, if any, is the table's.
            with faults.catching():
                stand_in = _from_column(factor, table)
            factor = stand_in
        done.append(factor)
    return done


def _from_column(factor: Factor, table: Table) -> Factor:
    cells = table.cells(PLACE, factor.name)
    labels = list(dict.fromkeys(map(as_text, cells[:2000])))
    if len(labels) <= MAX_CATEGORIES:
        labels = list(dict.fromkeys(map(as_text, cells)))
    if len(labels) < 2:
        raise refusal(PLACE, f"{factor.name} does not vary in it", "Add rows, or drop the factor.")
    is_text = np.isnan([table.number(label) for label in labels[:50]]).mean() > 0.5
    if is_text and len(labels) <= MAX_CATEGORIES:
        first = {plain(label): label for label in reversed(labels)}
        return replace(factor, categories=[x for x in labels if x and first[plain(x)] == x])
    values = table.numbers(PLACE, factor.name)
    return replace(factor, low=float(values.min()), high=float(values.max()))


def other_columns(table: Table, factors: Sequence[Factor]) -> list[str]:
    own = {k for f in factors if isinstance(f.name, str) for k in matches(f.name, table.header)}
    return [name for k, name in enumerate(table.header) if name and k not in own]


class ListedRegion(Region):
    """The distinct `rows` of the table that obey the constraints.

    `earlier` is the table of runs already done, which may give its own costs and strata.
    """

    def __init__(
        self,
        factors: Sequence[Factor],
        constraints: Sequence[Comparison],
        table: Table,
        earlier: Table | None,
    ) -> None:
        natural, stated, faults = table.settings(PLACE, factors), Axes(factors), Faults()
        scaled = stated.scaled(natural)
        wrong = (np.abs(scaled - 0.5) > 0.5 + TOLERANCE) | (
            np.abs(scaled - stated.snapped(scaled)) > 1e-7
        )
        for row, k in np.argwhere(wrong)[:10]:
            message = f"{natural[row, k]:g} is outside the factor's range or levels"
            faults.add(
                table.cell_place(PLACE, row, stated.names[k]), message, "Change one of them."
            )
        faults.raise_if_any()
        super().__init__(Axes(factors, natural), constraints)
        self._table, self._earlier, self._every = table, earlier, scaled
        first = np.flatnonzero(self._first_alike == np.arange(len(scaled)))
        self.rows: Floats = scaled[first][self.contains(scaled[first])]
        if not len(self.rows):
            raise refusal(PLACE, "the region is empty: no row obeys the constraints", "Relax one.")
        self.left_out = len(first) - len(self.rows)

    @property
    def is_box(self) -> bool:
        return False

    @property
    def grid_size(self) -> float:
        return len(self.rows)

    @cached_property
    def probes(self) -> Floats:
        return self.rows

    def lattice(self, levels: Sequence[Floats], limit: int) -> Floats | None:
        return self.rows if len(self.rows) <= limit else None

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return self.rows[rng.choice(len(self.rows), count, replace=count > len(self.rows))]

    def onto_levels(self, scaled: Floats) -> Floats:
        """The nearest rows."""
        return self.rows[self._tree.query(scaled)[1]]

    def column(self, name: str, *, as_labels: bool) -> Floats:
        """Another column's value at each of the points that `locate` numbers; NaN if unknown."""
        tables = {PLACE: self._table}
        if self._earlier is not None and matches(name, self._earlier.header):
            tables["design.existing"] = self._earlier
        cells = [text for place, table in tables.items() for text in table.texts(place, name)]
        spellings = {text: plain(text) for text in set(cells)} if as_labels else {}
        texts = [spellings.get(text, text) for text in cells]
        if as_labels and np.isnan([self._table.number(text) for text in texts[:200]]).mean() > 0.5:
            if "" in texts[: len(self._table)]:
                place = self._table.cell_place(PLACE, texts.index(""), name)
                raise refusal(place, "the cell is empty", "Name its stratum.")
            values = np.unique(texts, return_inverse=True)[1].astype(float)
        else:
            values = np.concatenate([table.numbers(place, name) for place, table in tables.items()])
        same = self._first_alike
        for row in np.flatnonzero(values[: len(same)] != values[same])[:1]:
            message = "another row has the same settings and a different value here"
            raise refusal(self._table.cell_place(PLACE, row, name), message, "Remove one of them.")
        return np.pad(values, (0, len(self._known[0]) - len(values)), constant_values=np.nan)

    def other_cells(self, scaled: Floats) -> dict[str, list[str]]:
        """The text of the other columns at each point; empty where it is not one of the rows."""
        table, rows = self._table, self.locate(scaled)
        is_row = (rows < len(table)) & (np.abs(self._known[0][rows] - scaled).max(axis=1) < 1e-7)
        columns = dict(zip(table.header, table.columns, strict=True))
        return {
            name: [
                as_text(columns[name][k]) if ok else "" for k, ok in zip(rows, is_row, strict=True)
            ]
            for name in other_columns(table, self.axes.factors)
        }

    def locate(self, scaled: Floats) -> Ints:
        """The first nearest point, among the table's rows followed by the earlier runs."""
        points, keys, first = self._known
        found = first[np.minimum(np.searchsorted(keys, _keys(scaled)), len(keys) - 1)]
        missed = (points[found] != scaled).any(axis=1)
        if missed.any():
            found[missed] = first[self._known_tree.query(scaled[missed])[1]]
        return found

    @cached_property
    def _first_alike(self) -> Ints:
        """For each row of the table, the first with the same settings."""
        return self.locate(self._every)

    @cached_property
    def _known_tree(self) -> KDTree:
        return KDTree(self._known[0][self._known[2]])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.rows)

    @cached_property
    def _known(self) -> tuple[Floats, Ints, Ints]:
        points = self._every
        if self._earlier is not None:
            earlier = self._earlier.settings("design.existing", self.axes.factors)
            points = np.vstack([points, self.axes.scaled(earlier)])
        keys, first = np.unique(_keys(points), return_index=True)
        return points, keys, first


def _keys(points: Floats) -> Ints:
    """A 64-bit hash of each row, which is far quicker to look up than a neighbour."""
    keys = np.zeros(len(points), np.int64)
    for column in (points + 0.0).T:
        keys = (keys ^ np.ascontiguousarray(column).view(np.int64)) * 0x2545F4914F6CDD1D
        keys ^= keys >> 29
    return keys
