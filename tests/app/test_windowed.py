import sys

import pytest
from PySide6.QtWidgets import QMessageBox

from elbowroom_app import windowed


@pytest.fixture
def boxes(qapp, monkeypatch):
    shown = []
    monkeypatch.setattr(QMessageBox, "critical", lambda parent, title, text: shown.append(text))
    return shown


def test_an_error_is_shown_where_there_is_no_terminal(boxes, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert windowed.main([str(tmp_path / "lost.toml")]) == 2
    assert len(boxes) == 1 and "lost.toml" in boxes[0] and "cannot be read" in boxes[0]


def test_a_script_gets_the_error_and_no_box_to_wait_on(boxes, tmp_path, capsys):
    assert windowed.main([str(tmp_path / "lost.toml"), "--screenshot", "x.png"]) == 2
    assert boxes == [] and "lost.toml" in capsys.readouterr().err
