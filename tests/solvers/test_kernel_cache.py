"""Importing a module afresh gives new dispatchers, as a new process would have."""

import importlib
import sys

import numpy as np
import pytest

from elbowroom import kernel_cache

SOURCE = """
from elbowroom.compiled import kernel
from elbowroom.sample_callee import step

@kernel
def following(x):
    return step(x)
"""
CALLEE = """
from elbowroom.compiled import inner_kernel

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
