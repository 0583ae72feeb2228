"""The autosave outlasts its own failures, and holds what a running search has found."""

import shutil
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QLockFile

import elbowroom
from elbowroom import Blocks, Design, Factor, Model, Problem, Progress
from elbowroom_app.model.storage.project_file import load_project
from elbowroom_app.window.commands import autosave

LINE = Problem([Factor("x", -1, 1, levels=5)], runs=2, model=Model("linear"))
DIES_WITH_A_LOCK = """
import os, sys
from PySide6.QtCore import QLockFile
lock = QLockFile(sys.argv[1])
os._exit(not lock.tryLock(0))
"""


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(autosave, "_DELAY", 10)
    monkeypatch.setattr(autosave, "_RETRY_DELAY", 10)


def copy_of(user):
    return user.window.projects.autosave.path


def edit(user):
    user.open(LINE)
    user.fill({"design.runs": "3"})


def test_a_failed_write_is_tried_again_with_no_further_edit(user, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(autosave, "save_project", full)
        edit(user)
        user.until(lambda: "No space left" in user.message)
    user.until(lambda: user.message == "")
    assert load_project(copy_of(user)).document.problem.runs == 3


def test_a_folder_that_cannot_be_made_is_tried_again(user):
    (user.home / "autosave").touch()
    edit(user)
    user.until(lambda: "No autosave" in user.message)
    (user.home / "autosave").unlink()
    user.until(copy_of(user).exists)


def test_a_folder_that_was_deleted_is_made_and_locked_again(user):
    edit(user)
    user.until(lambda: copy_of(user).exists() and user.window.projects.autosave.writer.is_idle)
    shutil.rmtree(user.home / "autosave")
    user.fill({"design.runs": "4"})
    user.until(copy_of(user).exists)
    assert autosave.Autosave(user.session, user.home).orphans() == []


def test_a_lock_that_was_refused_is_tried_again_and_the_copy_is_kept_meanwhile(user, monkeypatch):
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(QLockFile, "tryLock", lambda *_: False)
        edit(user)
        user.until(copy_of(user).exists)
    user.until(copy_of(user).with_suffix(".lock").exists)


def test_the_lock_of_a_killed_window_that_left_no_copy_is_cleared(user):
    (user.home / "autosave").mkdir()
    subprocess.run(
        [sys.executable, "-c", DIES_WITH_A_LOCK, user.home / "autosave/dead.lock"], check=True
    )
    user.window.projects.offer_recovery()
    assert list((user.home / "autosave").iterdir()) == []


def test_a_copy_is_offered_even_if_the_disk_has_no_room_for_a_lock(user, monkeypatch):
    (user.home / "autosave").mkdir()
    (user.home / "autosave/dead.elbowroom").touch()
    monkeypatch.setattr(QLockFile, "tryLock", lambda *_: False)
    monkeypatch.setattr(QLockFile, "error", lambda _: QLockFile.LockError.UnknownError)
    user.window.projects.offer_recovery()
    assert user.window.projects.recovery.isVisible()


def test_the_copy_follows_a_search_and_its_best_design_is_restored(user, monkeypatch):
    go_on = threading.Event()

    def search(problem, *, start, on_progress, stop, every_step):
        for ends, until in ((0.5, go_on), (1, stop)):
            design = Design(["x"], [[-ends], [ends]])
            numbers = {"value": ends, "iterations": 0, "restarts": 0, "seconds": 0}
            on_progress(Progress(stage="", design=design, efficiency_bound=None, **numbers))
            until.wait(180)
        raise elbowroom.NoDesignError("it was stopped")

    def copied_points():
        return copy_of(user).exists() and load_project(copy_of(user)).entry.design.points.tolist()

    monkeypatch.setattr(elbowroom, "solve", search)
    user.open(LINE)
    user.click("run", wait=False)
    user.until(lambda: copied_points() == [[-0.5], [0.5]])
    go_on.set()
    user.until(lambda: copied_points() == [[-1], [1]])
    shutil.copy(copy_of(user), user.home / "autosave/crashed.elbowroom")
    user.leave()
    user.start()
    user.window.projects.offer_recovery()
    user.click("Restore it")
    # The runs -1 and 1 give the identity for the information matrix of a line.
    assert user.entry.found.value == pytest.approx(1) and user.entry.name == "interrupted search"
    assert user.export("x").tolist() == [[-1], [1]] and user.window.commands.improve.isEnabled()


@pytest.mark.parametrize(
    "parts",
    [
        {"runs": 4},
        {"runs": 4, "kind": "approximate"},
        {"runs": 4, "existing": {"x": [0.25]}},
        {"runs": 4, "blocks": Blocks([2, 2])},
    ],
    ids=["runs", "weights", "earlier", "blocks"],
)
def test_a_real_search_that_is_cut_off_leaves_a_permissible_design(user, monkeypatch, parts):
    solve, seen = elbowroom.solve, []

    def held(problem, *, start, on_progress, stop, every_step):
        def watch(progress):
            if progress.design is not None and not seen:
                on_progress(progress)
                seen.append(progress)
                stop.wait(180)

        return solve(problem, on_progress=watch, stop=stop)

    monkeypatch.setattr(elbowroom, "solve", held)
    user.open(replace(LINE, **parts))
    user.click("run", wait=False)
    user.until(lambda: seen)
    path = copy_of(user)
    user.window.hide()  # As Ctrl-C closes it, with no question.
    user.window.close()
    entry = load_project(path).entry
    assert entry.violations == () and entry.found.value == pytest.approx(seen[0].value)
    assert np.array_equal(entry.design.points, seen[0].design.points)
