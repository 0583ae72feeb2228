"""The kinds of processor that kernels are shipped for, and which of them this one can run."""

from __future__ import annotations

import functools
import os
import sys

import llvmlite.binding

_V2 = frozenset({"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"})
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}


def architecture() -> str:
    """That of this process, which under emulation is not the computer's."""
    return str(llvmlite.binding.get_process_triple()).partition("-")[0]


def targets() -> dict[str, frozenset[str]]:
    """LLVM's name for each target of this architecture, fastest first, and what it needs."""
    if architecture() == "x86_64":
        return {"x86-64-v3": _V3, "x86-64-v2": _V2}
    return {"apple-m1" if sys.platform == "darwin" else "generic": frozenset()}


def usable_targets() -> list[str]:
    """Those that this processor runs. ELBOWROOM_PROCESSOR narrows them to one, or to none."""
    asked = os.environ.get("ELBOWROOM_PROCESSOR")
    return [
        name for name, needs in targets().items() if needs <= _features() and asked in (None, name)
    ]


@functools.cache
def _features() -> frozenset[str]:
    """LLVM leaves out what the processor has and the operating system does not support."""
    try:
        found = llvmlite.binding.get_host_cpu_features()
    except RuntimeError:  # It cannot tell on some ARM systems.
        return frozenset()
    return frozenset(name for name, is_present in found.items() if is_present)
