"""Starts Qt and shows the window."""

from __future__ import annotations

import signal

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from elbowroom.errors import refusal
from elbowroom_app import theme
from elbowroom_app.document import Document
from elbowroom_app.window import MainWindow
from elbowroom_resources import ICON


def launch(document: Document, *, run: bool, screenshot: str | None) -> None:
    """Returns when the window has closed. With `screenshot`, raises what made the run fail."""
    application = QApplication(["elbowroom"])
    application.setApplicationName("Elbowroom")
    application.setWindowIcon(QIcon(str(ICON)))
    theme.apply(application)
    window = MainWindow(document)
    window.resize(window.size().boundedTo(window.screen().availableSize()))
    window.show()

    def photograph() -> None:
        if screenshot is not None and not window.grab().save(screenshot, "PNG"):
            window.error = refusal(screenshot, "it cannot be written", "Choose another place.")
        application.exit()

    if screenshot is not None and run:
        window.runner.ended.connect(lambda: QTimer.singleShot(300, photograph))
    elif screenshot is not None:
        QTimer.singleShot(300, photograph)
    if run:
        QTimer.singleShot(0, window.run)

    # Python sees Ctrl-C only while it runs, so a timer lets it run now and then.
    signal.signal(signal.SIGINT, lambda *_: application.exit(signal.SIGINT))
    heartbeat = QTimer(interval=200)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    status = application.exec()
    window.hide()
    window.close()
    if status == signal.SIGINT:
        raise KeyboardInterrupt
    if screenshot is not None and window.error is not None:
        raise window.error
