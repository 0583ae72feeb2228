"""Inner kernels that are always inlined."""

from __future__ import annotations

from typing import cast

from numba.extending import register_jitable

from elbowroom.compiled import INNER_OPTIONS, Function


def inlined(function: Function) -> Function:
    """An `inner_kernel` for a short step of a hot loop. Each use of it adds to the compile time.

    A call copies every array of the tuples that it passes, which can cost more than the step. The
    module must also import from `compiled`, or the cache will not follow its imports.
    """
    return cast(Function, register_jitable(forceinline=True, **INNER_OPTIONS)(function))
