"""A shorter way through numba for functions that only kernels call.

numba optimises each function with all its callees and makes machine code of it, and then does both
again for each caller. Doing that once, for the outermost kernel, saves a third of the wait.
It overrides private methods, so a numba that lacks one of them gets the stock compiler.
"""

from __future__ import annotations

from typing import Any

import llvmlite.binding
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler

_ENVIRONMENT = "_ZN08NumbaEnv"
_PRIVATE = (
    (JITCodeLibrary, "_optimize_final_module"),
    (JITCodeLibrary, "_finalize_final_module"),
    (JITCodeLibrary, "_finalize_dynamic_globals"),
    (JITCPUCodegen, "_create_empty_module"),
    (JITCPUCodegen, "_add_module"),
)


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """The kernel that links this code optimises it."""

    def _finalize_final_module(self) -> None:
        """Give the engine only the variables in which numba stores each function's environment."""
        self._finalize_dynamic_globals()
        lines = [str(self._codegen._create_empty_module(self.name))]
        for variable in self._final_module.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                lines.append(f'@"{variable.name}" = common global ptr null')
        self._codegen._add_module(llvmlite.binding.parse_assembly("\n".join(lines)))
        self._finalized = True


class LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        if library is None and all(hasattr(owner, name) for owner, name in _PRIVATE):
            library = _LinkOnlyLibrary(target.codegen(), "inner")
        super().__init__(typing, target, library, *others)
