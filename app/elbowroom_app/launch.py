"""Starts Qt and shows the window."""

from __future__ import annotations

import gc
import signal
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from elbowroom.errors import refusal
from elbowroom_app import theme
from elbowroom_app.model.project import Project
from elbowroom_app.window.main import MainWindow
from elbowroom_app.window.preferences import Preferences, home_folder
from elbowroom_resources import ICON


def share_the_interpreter() -> None:
    """A worker that runs Python would otherwise keep each of the window's calls waiting for 5 ms.

    Windows waits in whole milliseconds, and with less than one its threads would spin.
    """
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0003)


def open_window(kept: Preferences) -> tuple[QApplication, MainWindow]:
    share_the_interpreter()
    application = QApplication(["elbowroom"])
    application.setApplicationName("Elbowroom")
    application.setDesktopFileName("elbowroom")
    application.setWindowIcon(QIcon(str(ICON)))
    theme.apply(application, kept.get("theme", "system"))
    window = MainWindow(kept)
    window.show()
    gc.freeze()  # A full collection then passes over the libraries, and takes a few milliseconds.
    return application, window


def launch(
    path: Path | None, project: Project | None, *, run: bool, screenshot: str | None
) -> None:
    """Returns when the window has closed. A `path` that comes with no `project` is a study.

    With `screenshot` it neither reads nor leaves preferences, and raises what made the run fail.
    """
    application, window = open_window(Preferences(None if screenshot else home_folder()))
    if path is not None:
        window.open_study(path) if project is None else window.projects.adopt(project, path)
    if screenshot is None:
        window.projects.offer_recovery()
        QTimer.singleShot(200, window.status.prepare)
    calm_beats = 0

    def beat() -> None:
        """Python sees Ctrl-C only while it runs, so this runs now and then."""
        nonlocal run, calm_beats
        calm_beats = calm_beats + 1 if window.is_at_rest else 0
        if run and calm_beats:
            run, calm_beats = False, 0
            window.run()
        elif screenshot is not None and calm_beats == 3:
            if not window.grab().save(screenshot, "PNG"):
                cure = "Choose another place."
                window.session.error = refusal(screenshot, "it cannot be written", cure)
            application.exit()

    signal.signal(signal.SIGINT, lambda *_: application.exit(signal.SIGINT))
    heartbeat = QTimer(interval=100)
    heartbeat.timeout.connect(beat)
    heartbeat.start()
    status = application.exec()
    window.hide()
    window.close()
    if status == signal.SIGINT:
        raise KeyboardInterrupt
    if screenshot is not None and window.session.error is not None:
        raise window.session.error
