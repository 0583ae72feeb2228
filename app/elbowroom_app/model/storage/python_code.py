"""A problem as a Python program that solves it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from elbowroom import Outline, Problem, Solver, Table
from elbowroom.files.outline_file import options_to_read
from elbowroom.files.problem_file import stored_table
from elbowroom_app.model.storage.problem_export import is_as_on_disk, without_its_file


def as_python(problem: Problem) -> str:
    names = [factor.name for factor in problem.factors]
    labels = [label for factor in problem.factors for label in factor.categories or ()]

    def spelt(value: Any) -> str:
        if isinstance(value, Table):
            if not is_as_on_disk(value, problem):
                return spelt(stored_table(without_its_file(value), problem, None))
            hints = [str(value.path), names, *[labels] * bool(labels)]
            return f"er.load_table({', '.join(map(spelt, hints))})"
        if isinstance(value, Outline) and value.origin is None:
            options = options_to_read(value)
            if options is not None and "unit" not in options:
                options |= {"margin": value.margin} if value.margin else {}
                given = "".join(f", {key}={spelt(option)}" for key, option in options.items())
                return f"er.load_outline({spelt(value.file)}, {spelt(value.factors)}{given})"
        if is_dataclass(value):
            return f"er.{type(value).__name__}({', '.join(arguments(value))})"
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{spelt(k)}: {spelt(x)}" for k, x in value.items()) + "}"
        if isinstance(value, tuple | list):
            items = list(map(spelt, value))
            if len(items) > 1 and is_dataclass(value[0]):
                return "[\n" + "".join(f"        {item},\n" for item in items) + "    ]"
            return f"[{', '.join(items)}]"
        text = repr(value)
        return f'"{text[1:-1]}"' if isinstance(value, str) and '"' not in value else text

    def arguments(part: Any) -> list[str]:
        """Those that are not at their defaults, by position until one is left out."""
        given, by_position = [], True
        for field in fields(part):
            value = getattr(part, field.name)
            if not field.compare and isinstance(part, Outline):
                continue  # Its notices.
            is_default = value == (Solver() if field.name == "solver" else field.default)
            by_position &= not (field.kw_only is True or is_default)
            if not is_default or field.default is field.default_factory is MISSING:
                given.append(f"{field.name}=" * (not by_position) + spelt(value))
        return given

    stated = "".join(f"    {argument},\n" for argument in arguments(problem))
    return (
        f"import elbowroom as er\n\nproblem = er.Problem(\n{stated})\n"
        'result = er.solve(problem)\nresult.to_csv("runs.csv")\n'
    )
