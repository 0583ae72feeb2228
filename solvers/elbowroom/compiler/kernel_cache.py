"""Compiled kernels on disk: those that the standalone program ships, and the user's cache.

numba's own cache will not do. It misses a change to a callee in another file, raises or crashes on
a damaged file, and numbers its files in an index that two processes can mix up. Here each
signature has one file, named after everything that its code depends on, written whole or not at
all, and believed only if its checksum holds.
"""

from __future__ import annotations

import functools
import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import numpy as np
import platformdirs
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from elbowroom.compiler.processors import architecture, usable_targets
from elbowroom.disk import write_atomically

_PACKAGE = Path(__file__).parents[1]
SHIPPED = _PACKAGE / "shipped"
"""Only in the standalone program: a folder of kernels for each of `processors.targets`."""

_DECLARING = "elbowroom.compiler.compiled"  # A module has kernels if it imports from this one.
_OWN_IMPORT = re.compile(r"^from (elbowroom[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CONSTANTS = (bool, int, float, str, tuple)
_SYSTEM = (sys.platform, architecture())
_TOOLS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_CHECKSUM_SIZE = hashlib.sha256().digest_size

_used: set[str] = set()


def folder() -> Path:
    root = os.environ.get("ELBOWROOM_CACHE") or platformdirs.user_cache_dir("elbowroom", False)
    return Path(root, "kernels")


def shipped_folder() -> Path | None:
    """The fastest shipped kernels that this processor can run, if there are any."""
    folders = [SHIPPED / name for name in usable_targets()] if SHIPPED.is_dir() else []
    return next(filter(Path.is_dir, folders), None)


def is_writable() -> bool:
    # Not with tempfile, which on Windows takes a refusal for a name in use, and tries 2^31 more.
    probe = folder() / f".{secrets.token_hex(6)}.tmp"
    try:
        folder().mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def is_prepared() -> bool:
    """Whether kernels are shipped, or those that `mark_prepared` recorded are still there."""
    if shipped_folder() is not None:
        return True
    try:
        names = _stamp().read_text(encoding="utf-8").split()
        return bool(names) and set(names) <= set(os.listdir(folder()))
    except (OSError, UnicodeDecodeError):
        return False


def mark_prepared() -> None:
    """Record that the kernels which this process has used are all there are. Raises OSError."""
    write_atomically(_stamp(), "\n".join(sorted(_used)))


class KernelCache(NullCache):  # type: ignore[misc]
    """One function's entries, behind the interface that numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read now, not at the first call: by then an upgrade may have replaced the files.
        self._source = _source_digest(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        paths = [folder() / self._name(signature, *context.codegen().magic_tuple()[1:])]
        if shipped := shipped_folder():
            paths.insert(0, shipped / self._name(signature, shipped.name, ""))
        for path in paths:
            if (parts := self._read(path, signature)) is not None:
                # numba's `context.refresh` would also import all that only the compiler needs.
                rtsys.initialize(context)
                _used.add(path.name)
                return CompileResult._rebuild(context, *parts)
        return None

    def _read(self, path: Path, signature: Any) -> Any:
        try:
            data = path.read_bytes()
        except OSError:
            return None
        checksum, content = data[:_CHECKSUM_SIZE], data[_CHECKSUM_SIZE:]
        if hashlib.sha256(content).digest() != checksum:
            return None
        saved_signature, parts = pickle.loads(content)
        return parts if saved_signature == signature else None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._source is None or result.library.has_dynamic_globals:
            return  # Nothing would tell of a change, or the code holds addresses of this process.
        *parts, environments = result._reduce()
        # One without constants is never read, and loading it would import parts of the compiler.
        content = serialize.dumps((signature, (*parts, [x for x in environments if x.consts])))
        path = folder() / self._name(signature, *result.codegen.magic_tuple()[1:])
        _used.add(path.name)
        with suppress(OSError):  # The kernel works all the same, and is compiled again next time.
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, hashlib.sha256(content).digest() + content)

    def _name(self, signature: Any, processor: str, features: str) -> str:
        """LLVM's name for the system is not in it: on macOS that changes with every update."""
        function = self._function
        place = (function.__module__, function.__code__.co_firstlineno)
        kinds = [(x._fields, _source_digest(x.__module__)) for x in _tuple_classes(signature)]
        key = _digest(place, self._source, str(signature), kinds, processor, features)
        return f"{function.__module__.rpartition('.')[2]}.{function.__name__}-{key}"


def _stamp() -> Path:
    return folder() / f"prepared-{_library_digest()}"


@functools.cache
def _library_digest() -> str:
    """All of the source counts, because a caller decides which signatures a kernel needs."""
    sources = [_text(path) for path in sorted(_PACKAGE.rglob("*.py"))]
    return _digest(numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(), *sources)


@functools.cache
def _source_digest(module: str) -> str | None:
    """Of the source of `module` and of its callees, or None if that cannot be read.

    A module with no kernels counts only by the constants that are imported from it.
    """
    sources, waiting = {module: _source(module)}, [module]
    while waiting:
        for name, imported in _OWN_IMPORT.findall(sources[waiting.pop()]):
            if name == _DECLARING or f"from {_DECLARING} import" in _source(name):
                if name not in sources:
                    sources[name] = _source(name)
                    waiting.append(name)
                continue
            for word in re.findall(r"\w+", imported):
                if isinstance(value := getattr(sys.modules[name], word, None), _CONSTANTS):
                    sources[f"{name}.{word}"] = repr(value)
    return _digest(*sorted(sources.items())) if sources[module] else None


def _tuple_classes(types: Iterable[Any]) -> Iterator[Any]:
    """The named tuples in a signature. Their modules hold the code that `dispatched` picks."""
    for kind in types:
        if isinstance(kind, numba.types.BaseNamedTuple):
            yield kind.instance_class
            yield from _tuple_classes(kind.types)


def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    return _text(Path(path).with_suffix(".py")) if path else ""


@functools.cache
def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except (OSError, UnicodeDecodeError):
        return ""


def _digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, (_SYSTEM, _TOOLS, *parts))).encode()).hexdigest()[:20]
