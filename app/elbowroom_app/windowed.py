"""`elbowroom-gui`: the command `gui` for a double click, where no terminal shows its errors."""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr
from typing import TextIO

from elbowroom_app import cli, desktop
from elbowroom_app.command_line.statuses import BAD_INPUT


class _Copy(io.StringIO):
    """Keeps what is written, and passes it on. On Windows there is no stream to pass it to."""

    def __init__(self, stream: TextIO | None) -> None:
        super().__init__()
        self._stream = stream

    def write(self, text: str) -> int:
        if self._stream is not None:
            self._stream.write(text)
        return super().write(text)


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    with redirect_stderr(_Copy(sys.stderr)) as errors:
        status = cli.main(["gui", *arguments])
    is_scripted = any(argument.startswith("--screenshot") for argument in arguments)
    if status == BAD_INPUT and not is_scripted and _can_show():
        from PySide6.QtWidgets import QApplication, QMessageBox

        _application = QApplication.instance() or QApplication(["elbowroom"])
        QMessageBox.critical(None, "Elbowroom", errors.getvalue().strip())
    return status


def _can_show() -> bool:
    on_screen = not desktop.is_offscreen()
    return desktop.has_display() and not desktop.missing_libraries(on_screen)
