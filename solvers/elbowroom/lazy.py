"""Importing each name of a module that only gathers names, when it is first used."""

from __future__ import annotations

import ast
import importlib
import sys
from collections.abc import Callable
from pathlib import Path


def on_demand(module: str) -> Callable[[str], object]:
    """The module's ``__getattr__``, for the names that it imports under ``if TYPE_CHECKING``."""
    namespace = vars(sys.modules[module])
    source = Path(namespace["__file__"]).with_suffix(".py").read_text(encoding="utf-8")
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: str(node.module) for node in imports for alias in node.names}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        importlib.__import__(homes[name], fromlist=[name])  # The name may be a submodule.
        namespace[name] = getattr(sys.modules[homes[name]], name)
        return namespace[name]

    return load
