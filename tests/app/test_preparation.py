import os
import subprocess
import sys
import time

import pytest

import elbowroom
from elbowroom.compiler import kernel_cache
from elbowroom_app.cli import main
from elbowroom_app.compiling import prepare, rehearsals
from elbowroom_app.compiling.preparation import Preparation


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ELBOWROOM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("It never happened.")


def test_every_method_with_kernels_of_its_own_is_rehearsed_on_a_problem_that_it_takes(monkeypatch):
    methods = set()

    def record(problem, method):
        assert method in elbowroom.available_methods(problem)
        methods.add(method)

    monkeypatch.setattr(rehearsals, "_solve", record)
    monkeypatch.setattr(elbowroom, "what_fits", lambda problem: None)
    for rehearsal in rehearsals.REHEARSALS:
        rehearsal.run()
    assert set(elbowroom.available_methods()) - methods == {"sdp", "floor", "efficient-rounding"}


def test_prepare_tells_its_progress_and_works_only_once(empty_cache, monkeypatch, capsys):
    calls = []

    def compile_one():
        calls.append(1)
        (kernel_cache.folder() / "kernel").touch()

    monkeypatch.setattr(kernel_cache, "_used", {"kernel"})
    monkeypatch.setattr(prepare, "REHEARSALS", [rehearsals.Rehearsal("One", compile_one)])
    assert main(["prepare"]) == main(["prepare"]) == 0
    assert capsys.readouterr().err.startswith("[0/1] One\n[1/1] The solvers are compiled")
    assert calls == [1] and Preparation.start() is None


def test_nothing_starts_where_no_cache_can_be_written(empty_cache, capsys):
    empty_cache.write_text("A file in the way stops even root.")
    assert Preparation.start() is None
    assert main(["prepare"]) == 2 and "ELBOWROOM_CACHE" in capsys.readouterr().err


def test_progress_follows_the_child_to_its_end():
    child = Preparation([sys.executable, "-c", "print('[1/3] a\\nnoise\\n[3/3] done')"])
    wait_until(lambda: not child.is_running)
    assert child.progress == (3, 3)
    child.stop()


def test_a_stopped_preparation_leaves_no_stamp(empty_cache):
    child = Preparation.start()
    assert child.is_running and child.progress == (0, len(rehearsals.REHEARSALS))
    if os.name != "nt":
        assert os.getpriority(os.PRIO_PROCESS, child._child.pid) == 19
    child.stop()
    assert not child.is_running and not kernel_cache.is_prepared()


def test_the_child_ends_when_its_parent_has_gone(empty_cache):
    command = [sys.executable, "-m", "elbowroom_app", "prepare", "--ends-with-input"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stderr.readline().startswith(b"[0/")
        child.stdin.close()
        assert child.wait() == 130
