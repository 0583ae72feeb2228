"""A save never replaces, unasked, what another window or program has saved."""

import os
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QMessageBox

from elbowroom import Design, Model, Problem
from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.project import Project
from elbowroom_app.model.storage.project_file import load_project, open_any, save_project
from elbowroom_app.window.preferences import Preferences
from reference import cube

PLAIN = Problem(cube(2, levels=3), runs=4, model=Model("linear"))
CORNERS = Design(["x1", "x2"], [[0, 0], [0, 1], [1, 0], [1, 1]])


def save_theirs(path):
    document = Document.of(PLAIN)
    entry = replace(Entry.brought("theirs", document, CORNERS), number=1)
    save_project(Project(document, (entry,), shown=1), path)
    return path.read_bytes()


def runs_in(path):
    return load_project(path).document.problem.runs


@pytest.fixture
def path(user):
    """A project that the user has opened, and changed to 7 runs."""
    path = user.answer("plan.elbowroom")
    save_project(Project(Document.of(PLAIN)), path)
    user.click("open")
    user.fill({"design.runs": "7"})
    return path


@pytest.fixture
def question(user, monkeypatch):
    """Records the texts of the boxes that open, and presses its `key` or button in each."""

    class Question:
        key = "Return"

        def __init__(self):
            self.texts = []

    question, show = Question(), QMessageBox.exec

    def answer(box):
        question.texts.append(box.text())
        buttons = {x.text().replace("&", ""): x for x in box.buttons()}
        if question.key in buttons:
            buttons[question.key].click()
        else:
            user.qtbot.keyClick(box, getattr(Qt.Key, f"Key_{question.key}"))

    def answered(box):
        QTimer.singleShot(0, lambda: answer(box))
        return show(box)

    monkeypatch.setattr(QMessageBox, "exec", answered)
    return question


def test_the_default_keeps_both_and_later_saves_go_to_the_new_file(user, path, question):
    theirs, taken = save_theirs(path), user.folder / "plan (2).elbowroom"
    taken.write_text("something else")
    user.menu("save")
    mine = user.folder / "plan (3).elbowroom"
    assert runs_in(mine) == 7 and mine.name in question.texts[0] and mine.name in user.message
    assert user.window.windowTitle().startswith("plan (3)") and not user.window.isWindowModified()
    user.fill({"design.runs": "8"})
    user.menu("save")
    assert runs_in(mine) == 8 and len(question.texts) == 1
    assert path.read_bytes() == theirs and taken.read_text() == "something else"


def test_the_other_work_is_replaced_only_on_request(user, path, question):
    theirs, question.key = save_theirs(path), "Escape"
    user.reply("Save")
    assert not user.window.close() and user.window.isWindowModified()
    user.menu("save_as")  # Under the same name.
    assert len(question.texts) == 2 and path.read_bytes() == theirs
    question.key = "Replace"
    user.menu("save")
    assert runs_in(path) == 7 and list(user.folder.glob("*.elbowroom")) == [path]


def test_a_change_is_noticed_by_the_contents_alone(user, path, question):
    os.utime(path, (1e9, 1e9))
    user.menu("save")
    user.menu("save")
    path.unlink()
    user.menu("save")
    assert question.texts == [] and runs_in(path) == 7
    before = path.stat()
    path.write_bytes(path.read_bytes()[::-1])
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    user.menu("save")
    assert len(question.texts) == 1


def test_a_change_while_the_window_starts_is_noticed(user, path, question):
    project = open_any(path)
    theirs = save_theirs(path)
    user.window.projects.adopt(project, path)
    user.menu("save")
    assert len(question.texts) == 1 and path.read_bytes() == theirs


def test_opening_the_file_that_is_saved_on_the_way_shows_what_was_saved(user, path):
    user.reply("Save")
    user.menu("open")
    assert user.widget("design.runs").text() == "7" and runs_in(path) == 7


def test_each_window_keeps_the_others_recent_files(home, tmp_path):
    windows, files = [Preferences(home), Preferences(home)], [tmp_path / "a", tmp_path / "b"]
    for kept, file in zip(windows, files, strict=True):
        file.touch()
        kept.remember(file)
    assert [file.name for file in Preferences(home).recent] == ["b", "a"]
