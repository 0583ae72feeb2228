"""Solving and checking, beyond the public functions: settings, bounds and the compiler."""

from typing import TYPE_CHECKING

from elbowroom.lazy import on_demand

if TYPE_CHECKING:
    from elbowroom.analysis.derived import whole_cap
    from elbowroom.analysis.evaluation import evaluation_of
    from elbowroom.checker import violations
    from elbowroom.compiler import kernel_cache
    from elbowroom.compiler.compiled import compile_timer, is_compiling
    from elbowroom.exact.search.multistart import shorten_searches
    from elbowroom.job import Ceiling, cores
    from elbowroom.names import offered_methods
    from elbowroom.solving.driver import settings
    from elbowroom.solving.finishing import Bound
else:
    __getattr__ = on_demand(__name__)

__all__ = [
    "Bound",
    "Ceiling",
    "compile_timer",
    "cores",
    "evaluation_of",
    "is_compiling",
    "kernel_cache",
    "offered_methods",
    "settings",
    "shorten_searches",
    "violations",
    "whole_cap",
]
