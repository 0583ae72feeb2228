"""Compiled kernels: how they are declared, where they are cached, and how long compiling took."""

from __future__ import annotations

import functools
import hashlib
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. Infinities and NaN keep their meaning.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
INNER_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, **_ARITHMETIC}
_OWN_IMPORT = re.compile(r"^from (elbowroom[\w.]*) import", re.MULTILINE)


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


def _compile(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "no_cfunc_wrapper": True, **_ARITHMETIC, **options}
    dispatcher = numba.njit(**options)(function)
    folder = _cache_folder(function.__module__)
    if folder is not None and hasattr(dispatcher, "enable_caching"):
        config: Any = numba.config
        # numba reads this setting once for each function; other users of numba keep their own.
        theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            config.CACHE_DIR = theirs
    return cast(Function, dispatcher)


@functools.cache
def _cache_folder(module: str) -> Path | None:
    """A folder named after the source of `module` and its callees, or None if none is writable.

    numba's own key misses a change to a callee in another file.
    """
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name] = _source(name)
            if "from elbowroom.compiled import" in sources[name]:
                waiting += _OWN_IMPORT.findall(sources[name])
    digest = hashlib.sha256(repr((numba.__version__, sorted(sources.items()))).encode())
    root = os.environ.get("ELBOWROOM_CACHE") or platformdirs.user_cache_dir("elbowroom", False)
    folder = Path(root, "kernels", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


@functools.cache
def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    try:
        return Path(path).read_text(encoding="utf-8") if path else ""
    except (OSError, UnicodeDecodeError):
        return ""


class _CompileTimer(event.Listener):  # type: ignore[misc]
    """Adds up the time during which any thread compiles a kernel or loads one from the cache."""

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


compile_timer = _CompileTimer()
event.register("numba:compiler_lock", compile_timer)
