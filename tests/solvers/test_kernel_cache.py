"""Importing a module afresh gives new dispatchers, as a new process would have."""

import importlib
import os
import shutil
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import numpy as np
import pytest

from elbowroom.compiler import compiled, kernel_cache, linking, processors

SOURCE = """
from elbowroom.compiler.compiled import kernel
from elbowroom.sample_callee import step

@kernel
def following(x):
    return step(x)
"""
CALLEE = """
from elbowroom.compiler.compiled import inner_kernel

@inner_kernel
def step(x):
    return x + {}
"""


@pytest.fixture
def restart(tmp_path, monkeypatch):
    monkeypatch.setenv("ELBOWROOM_CACHE", str(tmp_path / "mémoire cache"))
    monkeypatch.setattr(kernel_cache, "_used", set())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(name, text):
        path = tmp_path / f"{name}.py"
        path.write_text(text)
        spec = importlib.util.spec_from_file_location(f"elbowroom.{name}", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, spec.name, module)
        spec.loader.exec_module(module)
        return module

    def start(step=1):
        kernel_cache._text.cache_clear()
        kernel_cache._source_digest.cache_clear()
        load("sample_callee", CALLEE.format(step))
        return load("sample", SOURCE).following

    return start


def compilations(function):
    return sum(function.stats.cache_misses.values())


def test_a_kernel_is_compiled_once_for_each_signature(restart):
    for expected in (2, 0):
        following = restart()
        assert (following(1), following(1.5), compilations(following)) == (2, 2.5, expected)


def test_two_processes_that_save_different_signatures_keep_both(restart):
    one, other = restart(), restart()
    assert (one(1), other(1.5), other(np.float32(2))) == (2, 2.5, 3)
    later = restart()
    assert (later(np.float32(2)), later(1), later(1.5), compilations(later)) == (3, 2, 2.5, 0)


def test_a_change_to_a_callee_in_another_file_is_seen(restart):
    assert (restart(step=1)(1), restart(step=5)(1)) == (2, 6)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: np.random.default_rng(0).bytes(len(data)),
        lambda data: data[:400] + bytes(200) + data[600:],
    ],
    ids=["empty", "truncated", "garbage", "hole in the machine code"],
)
def test_a_damaged_entry_is_compiled_again_and_replaced(restart, damage):
    restart()(1)
    (entry,) = kernel_cache.folder().iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    for expected in (1, 0):
        following = restart()
        assert (following(1), compilations(following)) == (2, expected)


def test_kernels_work_where_no_cache_can_be_written(restart):
    kernel_cache.folder().parent.write_text("A file in the way stops even root.")
    assert restart()(1) == 2
    assert not kernel_cache.is_writable() and not kernel_cache.is_prepared()


def test_the_stamp_holds_only_while_its_kernels_and_its_source_do(restart, monkeypatch):
    restart()(1)
    (entry,) = kernel_cache.folder().iterdir()
    assert not kernel_cache.is_prepared()
    kernel_cache.mark_prepared()
    assert kernel_cache.is_prepared()
    with monkeypatch.context() as upgrade:
        upgrade.setattr(kernel_cache, "_library_digest", lambda: "newer")
        assert not kernel_cache.is_prepared()
    entry.unlink()
    assert not kernel_cache.is_prepared()


def test_a_folder_that_denies_writes_is_tried_only_once(restart, monkeypatch):
    """On Windows `os.access` calls such a folder writable, and tempfile then tries name on name."""
    tries = []

    def deny(path, *_, **__):
        tries.append(path)
        assert len(tries) == 1
        raise PermissionError(13, "Access is denied")

    kernel_cache.folder().mkdir(parents=True)
    with monkeypatch.context() as windows:
        windows.setattr(os, "open", deny)
        windows.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        assert not kernel_cache.is_writable()


def test_loading_a_kernel_is_not_called_compiling(restart, monkeypatch):
    seen = []
    load = kernel_cache.KernelCache.load_overload
    monkeypatch.setattr(
        kernel_cache.KernelCache,
        "load_overload",
        lambda *given: seen.append(compiled.is_compiling()) or load(*given),
    )
    start = linking.LinkOnlyCompiler.__init__
    monkeypatch.setattr(
        linking.LinkOnlyCompiler,
        "__init__",
        lambda *given: seen.append(compiled.is_compiling()) or start(*given),
    )
    restart()(1)
    assert seen[0] is False and seen[-1] is True
    seen.clear()
    restart()(1)
    assert seen == [False]


def test_a_numba_with_other_private_methods_gets_the_stock_compiler(restart, monkeypatch):
    def broken(self):
        raise AttributeError("numba has changed")

    monkeypatch.setattr(linking._LinkOnlyLibrary, "_finalize_final_module", broken)
    monkeypatch.setattr(linking, "_PRIVATE", [*linking._PRIVATE, (object, "_renamed")])
    assert restart()(1) == 2


NEHALEM = "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3"
SANDY_BRIDGE = NEHALEM + " avx xsave"
HASWELL = SANDY_BRIDGE + " avx2 bmi bmi2 f16c fma lzcnt movbe"


@pytest.mark.parametrize(
    ("system", "machine", "features", "asked", "chosen"),
    [
        ("linux", "x86_64", HASWELL, None, "x86-64-v3"),
        ("win32", "x86_64", HASWELL, None, "x86-64-v3"),
        ("linux", "x86_64", SANDY_BRIDGE, None, "x86-64-v2"),
        ("darwin", "x86_64", NEHALEM, None, "x86-64-v2"),
        ("linux", "x86_64", "cx16 sse3 ssse3", None, None),
        ("linux", "x86_64", HASWELL, "x86-64-v2", "x86-64-v2"),
        ("linux", "x86_64", NEHALEM, "x86-64-v3", None),
        ("linux", "x86_64", HASWELL, "native", None),
        ("darwin", "arm64", "", None, "apple-m1"),
    ],
)
def test_each_processor_gets_the_fastest_kernels_that_it_can_run(
    system, machine, features, asked, chosen, tmp_path, monkeypatch
):
    for name in ("x86-64-v2", "x86-64-v3", "apple-m1"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(kernel_cache, "SHIPPED", tmp_path)
    monkeypatch.setattr(processors, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(processors, "architecture", lambda: machine)
    monkeypatch.setattr(processors, "_features", lambda: frozenset(features.split()))
    if asked:
        monkeypatch.setenv("ELBOWROOM_PROCESSOR", asked)
    assert kernel_cache.shipped_folder() == (chosen and tmp_path / chosen)


BUILD = """
import importlib.util, sys
for name in ("sample_callee", "sample"):
    spec = importlib.util.spec_from_file_location(f"elbowroom.{name}", f"{name}.py")
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
module.following(1)
"""


def test_a_shipped_kernel_is_used_and_one_that_is_missing_is_compiled(
    restart, tmp_path, monkeypatch
):
    restart()
    target = processors.usable_targets()[-1]
    variables = {"NUMBA_CPU_NAME": target, "NUMBA_CPU_FEATURES": "", "ELBOWROOM_CACHE": "built"}
    subprocess.run(
        [sys.executable, "-c", BUILD], cwd=tmp_path, env=os.environ | variables, check=True
    )
    shutil.copytree(tmp_path / "built" / "kernels", tmp_path / "shipped" / target)
    monkeypatch.setattr(kernel_cache, "SHIPPED", tmp_path / "shipped")
    following = restart()
    assert (following(1), compilations(following)) == (2, 0)
    assert kernel_cache.is_prepared() and not kernel_cache.folder().exists()
    assert (following(1.5), compilations(following)) == (2.5, 1)
    assert len(list(kernel_cache.folder().iterdir())) == 1
