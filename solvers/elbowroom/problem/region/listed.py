"""A region that is the rows of a candidate table."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from elbowroom.arrays import SLACK, TOLERANCE, Bools, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.axes import LEVEL_TOLERANCE, MAX_CATEGORIES, Axes
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.faults import Faults
from elbowroom.problem.parts import Factor
from elbowroom.problem.region.region import Region
from elbowroom.problem.tables.categories import category_notices, likely_slips
from elbowroom.problem.tables.numerals import looks_like_a_number
from elbowroom.problem.tables.rounded import Printed, is_impermissible, onto_rows, onto_rules
from elbowroom.problem.tables.table import Table, as_text, matches, plain

PLACE = "region.candidates"


def is_open(factor: Factor) -> bool:
    """Whether it leaves its range, or its categories, to the table."""
    stated = (factor.low, factor.high, factor.values, factor.categories)
    return isinstance(factor.name, str) and all(x is None for x in stated)


def completed(factors: Sequence[Factor], table: Table, faults: Faults) -> list[Factor]:
    """A factor that gives only its name takes its range, or its categories, from its column."""
    done = []
    for factor in factors:
        if is_open(factor):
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
    if not cells:
        raise refusal(PLACE, "it has no rows", "Give a header, and then one row for each run.")
    if len(labels) < 2:
        raise refusal(PLACE, f"{factor.name} does not vary in it", "Add rows, or drop the factor.")
    is_text = np.mean([not looks_like_a_number(label) for label in labels[:50]]) > 0.5
    if is_text and len(labels) <= MAX_CATEGORIES:
        return replace(factor, categories=categories_among(labels))
    values = table.numbers(PLACE, factor.name)
    return replace(factor, low=float(values.min()), high=float(values.max()))


def categories_among(labels: Sequence[str]) -> list[str]:
    """Of labels that differ only in case or spaces, the first stands for all."""
    first = {plain(label): label for label in reversed(labels)}
    kept = [label for label in labels if label and first[plain(label)] == label]
    return [x if x.isprintable() else " ".join(x.split()) for x in kept]  # A cell may wrap.


def other_positions(table: Table, factors: Sequence[Factor]) -> list[int]:
    own = {k for f in factors if isinstance(f.name, str) for k in matches(f.name, table.header)}
    return [k for k, name in enumerate(table.header) if name and k not in own]


def other_columns(table: Table, factors: Sequence[Factor], used: Iterable[str]) -> list[str]:
    """The headings that are no factors, and each of the `used` names that spells one otherwise."""
    headings = [table.header[k] for k in other_positions(table, factors)]
    taken = [*headings, *(factor.name for factor in factors), "pi"]
    return headings + [name for name in used if name not in taken and matches(name, headings)]


class ListedRegion(Region):
    """The distinct `rows` of the table that obey the constraints.

    `earlier` is the table of runs already done, which may give its own costs and strata.
    The factors in `open_names` took their ranges or categories from the table. `keeps` says
    which natural rows obey the region's other conditions.
    """

    def __init__(
        self,
        factors: Sequence[Factor],
        constraints: Sequence[Comparison],
        table: Table,
        earlier: Table | None,
        open_names: Collection[str] = (),
        keeps: Callable[[Floats], Bools] | None = None,
    ) -> None:
        natural, self.notices = table.settings(PLACE, factors), table.notices_for(PLACE, factors)
        for factor in factors:
            if factor.name in open_names and factor.categories is not None:
                self.notices += category_notices(factor.name, factor.categories)
        if is_impermissible(Axes(factors), constraints, natural, SLACK).any():
            printed = Printed(table, PLACE, Axes(factors), natural)
            # A range that is only the column's own must not hold its rounded ends in place.
            room = 2 * printed.errors
            widest = _ranged(factors, open_names, natural - room, natural + room)
            natural = onto_rules(printed, Axes(widest), constraints, SLACK)
            factors = _ranged(factors, open_names, natural, natural)
            self.notices += printed.notices(natural)
        stated, faults = Axes(factors), Faults()
        scaled = stated.scaled(natural)
        wrong = (np.abs(scaled - 0.5) > 0.5 + TOLERANCE) | ~stated.is_on_levels(scaled)
        for row, k in np.argwhere(wrong)[:10]:
            message = f"{natural[row, k]:g} is outside the factor's range or levels"
            faults.add(
                table.cell_place(PLACE, row, stated.names[k]), message, "Change one of them."
            )
        faults.raise_if_any()
        super().__init__(Axes(factors, natural), constraints)
        self._table, self.earlier, self._every = table, earlier, scaled
        _, first, group = np.unique(_keys(scaled), return_index=True, return_inverse=True)
        self._first_alike = first[group]
        distinct = scaled[np.sort(first)]
        is_kept = self.contains(distinct) & (
            True if keeps is None else keeps(natural[np.sort(first)])
        )
        held = Axes(factors, holds=True)
        is_at_holds = held.is_on_levels(distinct)[:, held.is_held].all(axis=1)
        if not is_at_holds.any():
            raise refusal(PLACE, "no row has the settings that are held", "Hold them elsewhere.")
        self.rows: Floats = distinct[is_kept & is_at_holds]
        if not len(self.rows):
            raise refusal(PLACE, "the region is empty: no row obeys the constraints", "Relax one.")
        if left_out := int((is_at_holds & ~is_kept).sum()):
            self.notices.append(
                f"{left_out} of the candidates break a constraint, and were left out."
            )

    @property
    def is_box(self) -> bool:
        return False

    @property
    def table(self) -> ListedRegion:
        return self

    @property
    def grid_size(self) -> float:
        return len(self.rows)

    @cached_property
    def probes(self) -> Floats:
        return self.rows

    def lattice(self, levels: Sequence[Floats], limit: int) -> Floats | None:
        return self.rows if len(self.rows) <= limit else None

    def lattice_size(self, levels: Sequence[Floats]) -> float:
        return len(self.rows)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return self.rows[rng.choice(len(self.rows), count, replace=count > len(self.rows))]

    def rounded(self, scaled: Floats) -> Floats:
        return self.onto_levels(scaled)

    def onto_levels(self, scaled: Floats) -> Floats:
        """The nearest rows."""
        return self.rows[self._tree.query(scaled)[1]]

    def column(self, name: str, *, as_labels: bool) -> Floats:
        """Another column's value at each of the points that `locate` numbers; NaN if unknown."""
        tables = {PLACE: self._table}
        if self.earlier is not None and matches(name, self.earlier.header):
            tables["design.existing"] = self.earlier
        cells = [text for place, table in tables.items() for text in table.texts(place, name)]
        spellings = {text: plain(text) for text in set(cells)} if as_labels else {}
        texts = [spellings.get(text, text) for text in cells]
        if as_labels and np.isnan([self._table.number(text) for text in texts[:200]]).mean() > 0.5:
            if "" in texts[: len(self._table)]:
                place = self._table.cell_place(PLACE, texts.index(""), name)
                raise refusal(place, "the cell is empty", "Name its stratum.")
            strata, numbers = np.unique(texts, return_inverse=True)
            values = numbers.astype(float)
            if len(strata) <= MAX_CATEGORIES:
                self.notices += likely_slips(name, strata.tolist())
        else:
            values = np.concatenate([table.numbers(place, name) for place, table in tables.items()])
        same = self._first_alike
        for row in np.flatnonzero(values[: len(same)] != values[same])[:1]:
            message = "another row has the same settings and a different value here"
            raise refusal(self._table.cell_place(PLACE, row, name), message, "Remove one of them.")
        return np.pad(values, (0, len(self._known[0]) - len(values)), constant_values=np.nan)

    def table_rows(self, scaled: Floats) -> Ints:
        """The first row of the table that has each point's settings, or -1."""
        rows = self.locate(scaled)
        is_same = np.abs(self._known[0][rows] - scaled).max(axis=1) < LEVEL_TOLERANCE
        return np.where(is_same & (rows < len(self._table)), rows, -1)

    def printed_runs(self, table: Table, place: str) -> tuple[Floats, list[str]]:
        """The table's settings, as the candidates that they round from, with a notice."""
        printed = Printed(table, place, self.axes, table.settings(place, self.axes.factors))
        natural = onto_rows(printed, self)
        return natural, printed.notices(natural)

    def locate(self, scaled: Floats) -> Ints:
        """The first nearest point, among the table's rows followed by the earlier runs."""
        points, keys, first = self._known
        found = first[np.minimum(np.searchsorted(keys, _keys(scaled)), len(keys) - 1)]
        missed = (points[found] != scaled).any(axis=1)
        if missed.any():
            found[missed] = first[self._known_tree.query(scaled[missed])[1]]
        return found

    @cached_property
    def _known_tree(self) -> scipy.spatial.KDTree:
        return scipy.spatial.KDTree(self._known[0][self._known[2]])

    @cached_property
    def _tree(self) -> scipy.spatial.KDTree:
        return scipy.spatial.KDTree(self.rows)

    @cached_property
    def _known(self) -> tuple[Floats, Ints, Ints]:
        points = self._every
        if self.earlier is not None:
            earlier, _ = self.printed_runs(self.earlier, "design.existing")
            points = np.vstack([points, self.axes.placed(earlier)])
        keys, first = np.unique(_keys(points), return_index=True)
        return points, keys, first


def _ranged(
    factors: Sequence[Factor], names: Collection[str], lower: Floats, upper: Floats
) -> list[Factor]:
    """The named numeric factors, with ranges that span these columns."""
    return [
        replace(factor, low=float(lower[:, k].min()), high=float(upper[:, k].max()))
        if factor.name in names and factor.categories is None
        else factor
        for k, factor in enumerate(factors)
    ]


def _keys(points: Floats) -> Ints:
    """A 64-bit hash of each row, which is far quicker to look up than a neighbour."""
    keys = np.zeros(len(points), np.int64)
    for column in (points + 0.0).T:
        keys = (keys ^ np.ascontiguousarray(column).view(np.int64)) * 0x2545F4914F6CDD1D
        keys ^= keys >> 29
    return keys
