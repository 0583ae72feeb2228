"""The cells of a study: each is one solve, named by everything that decides its outcome."""

from __future__ import annotations

import hashlib
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from elbowroom.files.problem_file import problem_from_dict, problem_to_dict
from elbowroom.problem.model.terms import mixture_components
from elbowroom.problem.tables.table import Table
from elbowroom.studies.random_problems import DEFAULTS, random_problem
from elbowroom.studies.settings import OF_THE_SOLVER, Tables, applied, settings_of, shown
from elbowroom.studies.statement import StudyStatement
from elbowroom.validated.problem import Problem, numerics

CASE = "case"


@dataclass(frozen=True, eq=False)
class Cell:
    """One solve of a study.

    `place` gives its "case" and its value of each varied setting, and `settings` adds those that
    its case or method sets. `method` is the method's name in the study, and `algorithm` that in
    `solve`. `key` changes with anything that could change the outcome, and with nothing else.
    Cells with the same `problem_key` solve the same problem. `coded_key` is what `key` would be
    if the model's `terms` saw a mixture's components coded.
    """

    key: str
    place: Mapping[str, Any]
    settings: Mapping[str, Any]
    method: str
    algorithm: str
    seed: int
    problem_key: str = field(repr=False)
    tables: Tables = field(repr=False)
    coded_key: str = field(default="", repr=False)

    @property
    def variant(self) -> str:
        return described(self.place)

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.variant, self.method, f"seed {self.seed}"]))

    @property
    def criterion(self) -> str:
        return str(self.tables.get("design", {}).get("criterion", "D"))

    @property
    def time_limit(self) -> float | None:
        return self.tables["solver"].get("time_limit")

    def problem(self) -> Problem:
        """The problem, with the cell's method, seed and time limit. Raises ProblemError."""
        tables = self.tables
        stated = random_problem(tables["random"], self.seed) if "random" in tables else tables
        solver = tables["solver"] | {"method": self.algorithm, "seed": self.seed}
        return problem_from_dict(stated | {"solver": solver})


def described(place: Mapping[str, Any]) -> str:
    """``wide, runs 21, delta 0.1``."""
    return ", ".join(
        value if name == CASE else f"{name} {shown(value)}" for name, value in place.items()
    )


def method_label(entry: str | Mapping[str, Any]) -> str:
    if isinstance(entry, str):
        return entry
    own = described({name: entry[name] for name in OF_THE_SOLVER if name in entry})
    return str(entry.get("name") or entry["method"] + f" ({own})" * bool(own))


def cells_of(study: StudyStatement, seeds: Sequence[int]) -> Iterator[Cell]:
    """The study's cells for these seeds, by case, settings, method and seed."""
    for case in study.cases or [dict[str, Any]()]:
        problem = case.get("problem", study.problem)
        known, base = settings_of(problem), _base(study, problem)
        fixed = {name: value for name, value in case.items() if name in known}
        print_of = _Fingerprints()
        is_mixture = problem is not None and bool(mixture_components(numerics(problem).region))
        for values in itertools.product(*study.vary.values()):
            varied = dict(zip(study.vary, values, strict=True))
            place = {CASE: case["name"], **varied} if case else varied
            stated = applied(base, known, fixed | varied)
            asked, coded = (print_of(x) for x in _meanings(stated, is_mixture))
            for entry in study.methods:
                table = {"method": entry} if isinstance(entry, str) else entry
                own = {name: table[name] for name in OF_THE_SOLVER if name in table}
                tables, settings = applied(stated, known, own), fixed | varied | own
                hows = [print_of([x, table["method"], tables["solver"]]) for x in (asked, coded)]
                names = method_label(entry), table["method"]
                for seed in seeds:
                    drawn = asked + f" {seed}" * (problem is None)
                    key, coded_key = (digest(f"{how} {seed}") for how in hows)
                    yield Cell(key, place, settings, *names, seed, drawn, tables, coded_key)


def _meanings(stated: Tables, is_mixture: bool) -> tuple[Tables, Tables]:
    """What decides a cell's problem, and the same with a mixture's components coded.

    In stored keys, a model without `coding` is coded, components and all.
    """
    coded = {key: x for key, x in stated.items() if key not in ("title", "solver")}
    if isinstance(outline := coded.get("region", {}).get("outline"), Mapping):
        coded["region"] = coded["region"] | {"outline": _deciding(outline)}
    model = coded.get("model", {})
    if model.get("coding") == "coded":
        coded["model"] = {key: x for key, x in model.items() if key != "coding"}
    elif is_mixture and "terms" in model and "coding" not in model:
        return coded | {"model": model | {"coding": "own units"}}, coded
    return coded, coded


def _deciding(outline: Mapping[str, Any]) -> Tables:
    """An outline from a file counts by its corners, and not by how they were found."""
    passed_over = ("notices", "only", "without", "crs") if "file" in outline else ("notices",)
    return {key: x for key, x in outline.items() if key not in passed_over}


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:20]


def _base(study: StudyStatement, problem: Problem | None) -> Tables:
    """Plain tables, which can be changed without validation and sent to another process."""
    if problem is None:
        tables: Tables = {"random": DEFAULTS | dict(study.random or {})}
    else:
        tables = problem_to_dict(problem)
    solver = {key: x for key, x in tables.get("solver", {}).items() if key in OF_THE_SOLVER}
    if study.time_limit is not None:
        solver["time_limit"] = study.time_limit
    return tables | {"solver": solver}


class _Fingerprints:
    """Digests in which 2 and 2.0 are alike, and a table counts by its cells, not by its file."""

    def __init__(self) -> None:
        self._of_table: dict[int, str] = {}

    def __call__(self, value: object) -> str:
        return digest(json.dumps(self._plain(value), sort_keys=True))

    def _plain(self, value: Any, key: str = "") -> Any:
        if key in ("candidates", "existing") and isinstance(value, Table | Mapping):
            if id(value) not in self._of_table:  # It may have a million rows.
                table = Table.of(key, value)
                cells = [table.header, table.columns, table.decimal]
                self._of_table[id(value)] = digest(json.dumps(cells, default=str))
            return self._of_table[id(value)]
        if key == "file" and isinstance(value, str):  # An outline counts by its corners.
            return True
        if isinstance(value, Mapping):
            return {name: self._plain(item, name) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._plain(item) for item in value]
        return int(value) if isinstance(value, float) and value.is_integer() else value
