"""A study as the user states it, and its validation."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from elbowroom.errors import ProblemError
from elbowroom.names import SUMMARIES
from elbowroom.problem.faults import Faults, nearest
from elbowroom.solving.methods import find_method
from elbowroom.studies.cells import Cell, cells_of, method_label
from elbowroom.studies.settings import OF_THE_SOLVER, RANDOM, Setting, settings_of, shown
from elbowroom.studies.statement import StudyStatement
from elbowroom.validated.problem import Problem

MAX_CELLS = 200_000
_TRIED = 50


@dataclass(frozen=True)
class Study(StudyStatement):
    """A problem to be solved once for each case, mix of `vary`, method and seed.

    The arguments mirror the study file (docs/studies.md). `random` takes the place of `problem`,
    and draws one for each seed. `seeds` is a list, or a count of the seeds 1, 2, and so on.
    `time_limit` is the seconds for each cell. `notices` say what was assumed in reading its files.
    Raises ProblemError with every fault found.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        faults = Faults()
        faults.text("title", self.title)
        faults.text("notes", self.notes)
        if self.time_limit is not None:
            faults.positive("time_limit", self.time_limit)
        _check_seeds(self.seeds, faults)
        if _check_source(self, faults):
            _check_settings(self, faults)
        faults.raise_if_any()
        sizes = [max(len(self.cases), 1), len(self.methods), *map(len, self.vary.values())]
        if (count := math.prod(sizes) * len(self.seed_list)) > MAX_CELLS:
            faults.add("", f"the study has {count:,} cells", f"Use at most {MAX_CELLS:,}.")
        else:
            _check_methods_fit(self, faults)
        faults.raise_if_any()

    @property
    def seed_list(self) -> Sequence[int]:
        return range(1, self.seeds + 1) if isinstance(self.seeds, int) else self.seeds

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """Every solve that the study asks for, by case, settings, method and seed."""
        return tuple(cells_of(self, self.seed_list))


def _check_source(study: Study, faults: Faults) -> bool:
    if study.random is None:
        return _is_problem("problem", study.problem, faults)
    if study.problem is not None:
        faults.add("random", "the study has a problem too", "Remove one of them.")
    if _is_table("random", study.random, faults):
        _check_values("random", study.random, RANDOM, faults)
    return study.problem is None


def _check_seeds(seeds: Any, faults: Faults) -> None:
    if not isinstance(seeds, tuple):
        faults.whole("seeds", seeds, 1, MAX_CELLS)
    elif faults.items("seeds", seeds, "seeds, or their number", at_least=1) and all(
        faults.whole("seeds", seed, 0, 2**63 - 1) for seed in seeds
    ):
        _check_distinct("seeds", seeds, faults)


def _check_settings(study: Study, faults: Faults) -> None:
    """Each setting must exist in every problem that it meets, and be given in one place only."""
    shared, in_cases = settings_of(study.problem), set[str]()
    if faults.items("cases", study.cases, "tables, each its own [[cases]]"):
        for k, case in enumerate(study.cases, 1):
            place = f"cases[{k}]"
            if not _is_table(place, case, faults):
                continue
            faults.name(f"{place}.name", case.get("name"))
            own = case.get("problem", study.problem)
            if "problem" in case and study.random is not None:
                faults.unused(f"{place}.problem", own, "with random problems")
            elif own is None or _is_problem(f"{place}.problem", own, faults):
                known = settings_of(own)
                shared = {name: known[name] for name in shared if name in known}
                _check_values(place, case, known, faults, also=("name", "problem"))
                in_cases |= set(case) & set(known)
        names = [case.get("name") for case in study.cases if isinstance(case, Mapping)]
        _check_distinct("cases", [name for name in names if isinstance(name, str)], faults)

    taken = dict.fromkeys(in_cases, "a case")
    for name, values in study.vary.items() if _is_table("vary", study.vary, faults) else ():
        place, before = f"vary.{name}", len(faults)
        if _is_known(place, name, shared, faults) and faults.items(place, values, "values", 1):
            for value in values:
                shared[name].check(faults, place, value)
            if len(faults) == before:
                _check_distinct(place, values, faults)
            _check_free(place, name, taken, faults)
        taken[name] = "[vary]"
    _check_methods(study.methods, shared, taken, faults)


def _check_methods(
    methods: Any, shared: Mapping[str, Setting], taken: Mapping[str, str], faults: Faults
) -> None:
    before, known = len(faults), {x: shared[x] for x in OF_THE_SOLVER if x in shared}
    if not faults.items("methods", methods, 'methods, such as ["auto"]', at_least=1):
        return
    for k, entry in enumerate(methods, 1):
        place = f"methods[{k}]"
        if not isinstance(entry, Mapping):
            faults.choice(place, entry, SUMMARIES)
            continue
        faults.choice(f"{place}.method", entry.get("method"), SUMMARIES)
        if "name" in entry:
            faults.name(f"{place}.name", entry["name"])
        _check_values(place, entry, known, faults, also=("name", "method"))
        for name in known.keys() & entry.keys():
            _check_free(f"{place}.{name}", name, taken, faults)
    if len(faults) == before:
        _check_distinct("methods", [method_label(entry) for entry in methods], faults)


def _check_methods_fit(study: Study, faults: Faults) -> None:
    """Single cells may be refused, but not a method in all of them."""
    samples = list(cells_of(study, study.seed_list[:1]))
    count = len(study.methods)
    if len(samples) > _TRIED * count:
        rows = range(0, len(samples), count)
        chosen = [rows[k * (len(rows) - 1) // (_TRIED - 1)] for k in range(_TRIED)]
        samples = [cell for row in chosen for cell in samples[row : row + count]]
    for k in range(count):
        errors = []
        for cell in samples[k::count]:
            try:
                find_method(cell.problem(), cell.algorithm)
                break
            except ProblemError as error:
                errors.append((cell, error.faults[0]))
        else:
            cell, fault = errors[0]
            if fault.place == "solver.method":
                faults.add(f"methods[{k + 1}]", fault.message, fault.cure)
            else:
                where = f"with {cell.variant}, " * bool(cell.variant)
                faults.add("", f"no cell has a valid problem: {where}{fault}".rstrip("."), "")
                return


def _is_problem(place: str, value: object, faults: Faults) -> bool:
    wanted = 'a problem file, as in problem = "reactor.toml"'
    return faults.expect(isinstance(value, Problem), place, value, wanted)


def _is_table(place: str, value: object, faults: Faults) -> bool:
    return faults.expect(isinstance(value, Mapping), place, value, "a table of keys and values")


def _is_known(place: str, name: str, known: Collection[str], faults: Faults) -> bool:
    if name in ("methods", "seeds", "title", "notes", "problem"):
        faults.add(place, "it is not a setting", "Move it up, above the first [table].")
    elif name not in known:
        faults.add(place, "the problem has no such setting", nearest(str(name), known))
    return name in known


def _check_values(
    place: str,
    table: Mapping[str, Any],
    known: Mapping[str, Setting],
    faults: Faults,
    also: Collection[str] = (),
) -> None:
    for name, value in table.items():
        if name not in also and _is_known(f"{place}.{name}", name, [*known, *also], faults):
            known[name].check(faults, f"{place}.{name}", value)


def _check_free(place: str, name: str, taken: Mapping[str, str], faults: Faults) -> None:
    if name in taken:
        faults.add(place, f"{taken[name]} sets it too", "Set it in one place.")


def _check_distinct(place: str, values: Sequence[Any], faults: Faults) -> None:
    seen = set()
    for text in map(shown, values):
        if text in seen:
            faults.add(place, f"{text} is there twice", "Give each once.")
            return
        seen.add(text)
