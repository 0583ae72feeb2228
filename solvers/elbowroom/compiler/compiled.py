"""Compiled kernels: how they are declared, and how long compiling took."""

from __future__ import annotations

import gc
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from elbowroom.compiler.kernel_cache import KernelCache
from elbowroom.compiler.linking import LinkOnlyCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. Infinities and NaN keep their meaning.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
INNER_OPTIONS = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "pipeline_class": LinkOnlyCompiler,
    **_ARITHMETIC,
}


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, without the GIL, and keep it in the user's cache.

    A kernel cannot be interrupted, so a call should last some 50 ms at most.
    """
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` for hot loops. It counts no references, so it may not allocate arrays."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """Like `lean_kernel`, but compiled only as a part of the kernels that call it.

    That is much quicker to compile. Called from Python, it stays plain Python.
    """
    return cast(Function, register_jitable(**INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """An `inner_kernel` for a short step of a hot loop. Each use of it adds to the compile time.

    A call copies every array of the tuples that it passes, which can cost more than the step.
    """
    return cast(Function, register_jitable(forceinline=True, **INNER_OPTIONS)(function))


def _compile(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "no_cfunc_wrapper": True, **_ARITHMETIC, **options}
    dispatcher: Any = numba.njit(**options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


class _CompileTimer(event.Listener):  # type: ignore[misc]
    """Adds up the time during which any thread is inside one of numba's events."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, event: object) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, event: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._since

    def busy_for(self) -> float:
        """Seconds for which the present compilation has run; 0 if there is none."""
        with self._lock:
            return time.perf_counter() - self._since if self._depth else 0.0

    def working_time(self) -> float:
        """A monotonic clock, in seconds, that stands still during compilation."""
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total


class _FewCollections(event.Listener):  # type: ignore[misc]
    """The compiler makes millions of small objects, and looking for garbage among them is slow.

    numba sends these events under its lock, so one thread at a time.
    """

    def __init__(self) -> None:
        self._thresholds: list[tuple[int, int, int]] = []

    def on_start(self, event: object) -> None:
        self._thresholds.append(gc.get_threshold())
        if self._thresholds[-1][0]:  # A threshold of 0 turns collection off.
            gc.set_threshold(200_000)

    def on_end(self, event: object) -> None:
        gc.set_threshold(*self._thresholds.pop())


event.register("numba:compile", _FewCollections())

compile_timer = _CompileTimer()
"""Times both compiling a kernel and loading one from the cache."""
event.register("numba:compiler_lock", compile_timer)

_compiling = _CompileTimer()
event.register("numba:compile", _compiling)


def is_compiling() -> bool:
    """Whether a kernel is being compiled. Loading one does not count, however long it takes."""
    return _compiling.busy_for() > 0
