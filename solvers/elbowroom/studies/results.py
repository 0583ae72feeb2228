"""The outcomes of a study so far, and their tables."""

from __future__ import annotations

import copy
import itertools
import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from elbowroom.criteria.registry import CRITERIA
from elbowroom.disk import FilePath
from elbowroom.errors import NoDesignError
from elbowroom.files.writing import write_table
from elbowroom.results import Result
from elbowroom.studies.cells import CASE, Cell
from elbowroom.studies.outcome import DONE, FAILED, Outcome, result_of
from elbowroom.studies.settings import shown
from elbowroom.studies.store import Store
from elbowroom.studies.study import Study
from elbowroom.version import VERSION

Row = dict[str, Any]

PENDING = "pending"
MEASURES = ("value", "relative_efficiency", "seconds", "iterations")
_DIGITS = dict(zip(MEASURES, (".7g", ".6f", ".3g", ",.0f"), strict=True))


class StudyResults:
    """What `folder` holds of `study`: the `outcomes`, by their cells' keys.

    Saved cells that the study does not ask for are `left_out`, and those that cannot be read are
    `damaged`; both are counts.
    """

    def __init__(self, study: Study, folder: FilePath) -> None:
        self.study, self.folder = study, Path(folder)
        store = Store(folder)
        saved, wanted = store.keys(), {cell.key for cell in study.cells}
        read = {key: store.load(key) for key in saved & wanted}
        self.outcomes: dict[str, Outcome] = {key: x for key, x in read.items() if x is not None}
        self.left_out, self.damaged = len(saved - wanted), len(read) - len(self.outcomes)
        self.total = len(wanted)
        self._coded = len((saved - wanted) & {cell.coded_key for cell in study.cells})

    def snapshot(self) -> StudyResults:
        """A copy that stays as it is while the study runs on in another thread."""
        twin = copy.copy(self)
        twin.outcomes = dict(self.outcomes)
        return twin

    @property
    def pending(self) -> list[Cell]:
        """The cells that the next run solves: those with no outcome, and those that failed."""
        return [cell for cell in self.study.cells if self.status(cell) in (PENDING, FAILED)]

    @property
    def notices(self) -> list[str]:
        counts = {
            "Saved cells that are not part of this study, and are left out": self.left_out,
            "Of those, cells whose terms saw the mixture's components coded, which "
            'model.coding = "coded" brings back': self._coded,
            "Saved cells that cannot be read, and count as not done": self.damaged,
            "Cells that another version of Elbowroom solved": sum(
                outcome.version != VERSION for outcome in self.outcomes.values()
            ),
        }
        said = [f"{text}: {count:,}." for text, count in counts.items() if count]
        return [*self.study.notices, *said]

    def status(self, cell: Cell) -> str:
        return self.outcomes[cell.key].status if cell.key in self.outcomes else PENDING

    def result(self, cell: Cell) -> Result:
        """The cell's design, checked afresh. Raises NoDesignError if it has none."""
        if cell.key not in self.outcomes:
            raise NoDesignError(f"{cell.label}: it has not been run yet.")
        return result_of(cell, self.outcomes[cell.key])

    def rows(self) -> list[Row]:
        """The tidy table: a row for each of `study.cells`, with None where there is no value."""
        cells, efficiencies = self.study.cells, self._efficiencies()
        names = dict.fromkeys(name for cell in cells for name in cell.settings)
        names = dict.fromkeys(name for name in names if name not in ("criterion", "time_limit"))
        rows, waiting = [], Outcome(status=PENDING, version="")
        for cell in cells:
            outcome = self.outcomes.get(cell.key, waiting)
            found = outcome.found
            rows.append(
                ({CASE: cell.place[CASE]} if self.study.cases else {})
                | {name: _entry(cell.settings.get(name)) for name in names}
                | {
                    "method": cell.method,
                    "seed": cell.seed,
                    "time_limit": cell.time_limit,
                    "status": outcome.status,
                    "criterion": cell.criterion,
                    "value": found.get("value"),
                    "relative_efficiency": efficiencies.get(cell.key),
                    "efficiency_bound": found.get("efficiency_bound"),
                    "seconds": found.get("seconds"),
                    "iterations": found.get("iterations"),
                    "restarts": outcome.restarts if found else None,
                    "points": len(found["points"]) if found else None,
                    "stop_reason": found.get("stop_reason"),
                    "message": outcome.message or None,
                    "version": outcome.version or None,
                    "cell": cell.key,
                    "bound_is_proved": _is_proved(found),
                }
            )
        return rows

    def summary(self) -> list[Row]:
        """A row for each setting and method, with medians over the seeds that found a design."""
        lines = []
        pairs = zip(self.study.cells, self.rows(), strict=True)
        for _, group in itertools.groupby(pairs, lambda x: (x[0].place, x[0].method)):
            cells, rows = zip(*group, strict=True)
            done = [row for row in rows if row["status"] == DONE]
            lines.append(
                {name: _entry(value) for name, value in cells[0].place.items()}
                | {"method": cells[0].method, "seeds": len(rows), "designs": len(done)}
                | {name: median(row[name] for row in done) for name in MEASURES}
            )
        return lines

    def to_csv(self, path: FilePath) -> None:
        """Write `rows` as CSV, or as TSV or xlsx by the ending of `path`. Raises OSError."""
        write_rows(path, self.rows())

    def _efficiencies(self) -> dict[str, float]:
        """Each value against the best that any cell found for the same problem."""
        rivals: dict[str, list[tuple[Cell, float]]] = {}
        for cell in self.study.cells:
            if self.status(cell) == DONE:
                value = self.outcomes[cell.key].found["value"]
                rivals.setdefault(cell.problem_key, []).append((cell, value))
        found: dict[str, float] = {}
        for group in rivals.values():
            choose = max if is_larger_better(group[0][0]) else min
            best = choose(value for _, value in group)
            found |= {cell.key: ratio(value, best) for cell, value in group}
        return found


def is_larger_better(cell: Cell) -> bool:
    return cell.criterion in CRITERIA and CRITERIA[cell.criterion].maximise


def ratio(first: float, second: float) -> float:
    """The worse of two values of a criterion, as a share of the better."""
    return 1.0 if first == second else min(first, second) / max(first, second)


def median(values: Iterable[float]) -> float | None:
    found = list(values)
    return statistics.median(found) if found else None


def written(column: str, value: Any) -> str:
    """An entry of a row, for people to read."""
    if value is None:
        return ""
    if column == "efficiency_bound":  # Rounded up, it might no longer be a bound.
        return f"{math.floor(value * 1e6) / 1e6:.6f}"
    return format(value, _DIGITS[column]) if column in _DIGITS else shown(value)


def write_rows(path: FilePath, rows: Sequence[Row]) -> None:
    write_table(path, {x: ["" if row[x] is None else row[x] for row in rows] for x in rows[0]})


def _is_proved(found: Mapping[str, Any]) -> str | None:
    if found.get("efficiency_bound") is None:
        return None
    return "yes" if found.get("bound_is_proved") else "no"


def _entry(value: Any) -> Any:
    return shown(value) if isinstance(value, tuple) else value
