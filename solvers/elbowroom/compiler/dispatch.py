"""Kernels whose code is chosen by the type of their first argument."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any

from numba.extending import overload

from elbowroom.compiler.compiled import INNER_OPTIONS, lean_kernel

_compiled = functools.cache(lean_kernel)


def dispatched(name: str) -> Callable[..., Any]:
    """A function that calls `name` in the module that defines its first argument's class.

    In a kernel that is settled at compile time, so only the code that is met gets compiled.
    """

    def call(first: Any, *arguments: Any) -> Any:
        return _compiled(getattr(sys.modules[type(first).__module__], name))(first, *arguments)

    def choose(first: Any, *arguments: Any) -> Any:
        return getattr(sys.modules[first.instance_class.__module__], name)

    overload(call, jit_options=INNER_OPTIONS, strict=False)(choose)
    return call
