import os
import subprocess
import sys

import pytest
from PySide6.QtCore import Qt

from elbowroom import save_study
from elbowroom_app.model.storage.project_file import load_project
from elbowroom_resources import FIRST_EXAMPLE
from reference import bridge
from small_studies import budget_study, optimum

UNTIL_KILLED = """
import sys
from pathlib import Path
from elbowroom_app.launch import open_window
from elbowroom_app.model.storage.project_file import open_any
from elbowroom_app.window.preferences import Preferences, home_folder
application, window = open_window(Preferences(home_folder()))
window.projects.adopt(open_any(Path(sys.argv[1])), Path(sys.argv[1]))
window.session.edit("Runs", {("design", "runs"): "thirty"})
application.exec()
"""


def test_a_project_keeps_the_problem_its_tables_and_its_results(user):
    user.click("start.add")
    table = user.answer("done.csv")
    table.write_text("a,b\n0,0\n1,0\n0,1\n")
    user.click("import.load")
    user.click("import.continue")
    user.click("run")
    user.drag((1, 1), (0.7, 0.8))
    user.click("pin")
    sheet, verdict = user.export(), user.verdict
    user.answer("my study v1.2")
    user.keys("S")
    assert not user.window.isWindowModified() and user.window.windowTitle().startswith(
        "my study v1.2"
    )
    table.unlink()
    user.leave()
    assert user.questions == []
    user.start()
    user.click("recent.1")
    assert user.export() == sheet and user.verdict == verdict
    assert len(user.entry.pins) == 1 and not user.results.stale.isVisible()
    user.results.history.list.setCurrentRow(1)
    assert user.bench.progress.charts.isVisible() and not user.window.isWindowModified()


def test_leaving_unsaved_work_asks_and_a_failed_save_keeps_the_window(user):
    user.open(bridge())
    user.fill({"design.runs": "19"})
    user.reply("Cancel")
    user.click("start_page")
    user.click("start.fill")
    user.reply("Save")
    user.answer("nowhere/p.elbowroom")
    assert not user.window.close() and "cannot be written" in user.message
    path = user.answer("p.elbowroom")
    assert user.window.close() and load_project(path).document.problem == bridge(runs=19)


def test_a_save_that_fails_midway_leaves_the_old_file(user, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    user.open(bridge())
    path = user.answer("p.elbowroom")
    user.keys("S")
    before = path.read_bytes()
    user.fill({"design.runs": "19"})
    monkeypatch.setattr(os, "fsync", full)
    user.keys("S")
    assert "No space" in user.message and user.window.isWindowModified()
    assert path.read_bytes() == before and not list(user.folder.glob(".*"))


def test_a_damaged_file_is_refused_and_the_work_in_hand_stays(user):
    user.solve(bridge())
    before, path = user.session.project, user.answer("p.elbowroom")
    path.write_bytes(b"PK\x03\x04 half a file")
    user.click("open")
    assert "damaged" in user.message and user.session.project is before and user.questions == []
    assert path.read_bytes() == b"PK\x03\x04 half a file"


@pytest.mark.parametrize("choice", ["Restore it", "Discard it"])
def test_an_autosave_comes_back_after_a_kill(user, choice):
    def copies():
        return list(user.home.glob("autosave/*.elbowroom"))

    with subprocess.Popen([sys.executable, "-c", UNTIL_KILLED, str(FIRST_EXAMPLE)]) as other:
        try:
            user.until(lambda: copies() or other.poll() is not None)
            user.window.projects.offer_recovery()
            assert not user.window.projects.recovery.isVisible()  # That window is alive.
        finally:
            other.kill()
    user.window.projects.offer_recovery()
    user.click("start.fill")
    user.click(choice)
    if choice == "Restore it":
        assert user.widget("design.runs").text() == "thirty" and user.window.isWindowModified()
    assert len(copies()) == (choice == "Restore it")
    assert user.window.close() and copies() == []


def test_a_study_opens_on_its_page_and_a_cell_joins_the_history(user):
    save_study(budget_study(), user.answer("study.toml"))
    user.click("open")
    study = user.window.study
    user.keys("R")
    first = study.cells.visualRect(study.cells.model().index(0, 0)).center()
    user.qtbot.mouseClick(study.cells.viewport(), Qt.MouseButton.LeftButton, pos=first)
    user.wait()
    assert user.bench.isVisible() and user.entry.found.value == pytest.approx(optimum(5))
    assert user.export("weight").sum() == pytest.approx(5 / 20)
