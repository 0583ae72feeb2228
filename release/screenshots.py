"""Takes the manual's pictures: xvfb-run -s "-screen 0 1366x768x24" python release/screenshots.py"""

from __future__ import annotations

import os
import tempfile
import time
from pathlib import Path

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from elbowroom import Factor, Model, Problem, Study, load_problem, save_study
from elbowroom_app import theme
from elbowroom_app.launch import open_window
from elbowroom_app.model.document import Document
from elbowroom_app.model.project import Project
from elbowroom_app.model.storage.project_file import open_any
from elbowroom_app.window.main import MainWindow
from elbowroom_app.window.preferences import Preferences
from elbowroom_resources import FIRST_EXAMPLE, manual

TUTORIAL = {
    "factors[1].name": "temp",
    "factors[1].low": "300",
    "factors[1].high": "400",
    "factors[1].unit": "K",
    "factors[2].name": "time",
    "factors[2].low": "5",
    "factors[2].high": "60",
    "factors[2].unit": "min",
    "region.constraints": "temp + 2*time <= 480",
    "costs[1].per_run": "20 + 0.5*(temp - 300)",
    "costs[1].budget": "700",
}
FIVE_FACTORS = [
    Factor("Temperature", 60, 120, unit="°C"),
    Factor("Reaction time", 10, 90, unit="min"),
    Factor("Pressure", 1, 3, unit="bar"),
    Factor("pH", 4, 9),
    Factor("Solvent", categories=["water", "ethanol", "acetone"]),
]


def settle(window: MainWindow) -> None:
    calm = 0
    while calm < 10:
        QApplication.processEvents()
        time.sleep(0.01)
        calm = calm + 1 if window.is_at_rest else 0


def photograph(window: MainWindow, name: str) -> None:
    settle(window)
    if focused := window.focusWidget():
        focused.clearFocus()
    if not window.grab().save(str(manual() / "images" / f"{name}.png")):
        raise SystemExit(f"{name}.png cannot be written")


def tutorial(window: MainWindow) -> None:
    photograph(window, "start")
    window.start.started.emit("budget")
    for name, text in TUTORIAL.items():
        field = window.findChild(QWidget, name)
        assert field is not None
        field.setFocus()
        QTest.keySequence(field, "Ctrl+A")
        QTest.keyClicks(field, text)
    photograph(window, "problem")
    window.run()
    photograph(window, "result")


def five_factors(window: MainWindow) -> None:
    problem = Problem(FIVE_FACTORS, runs=32, model=Model("quadratic"), title="A reaction")
    window.session.open(Project(Document.of(problem)), None)
    window.run()
    settle(window)
    window.bench.tabs.setCurrentWidget(window.bench.diagnostics)
    window.bench.diagnostics.turn_to("correlations")
    photograph(window, "diagnostics")


def example(window: MainWindow, name: str, view: str) -> None:
    path = FIRST_EXAMPLE.with_stem(name)
    window.projects.adopt(open_any(path), path)
    settle(window)
    window.bench.design.views[view].click()
    window.run()


def results(window: MainWindow) -> None:
    path = FIRST_EXAMPLE.with_stem("coupling")
    window.projects.adopt(open_any(path), path)
    photograph(window, "findings")
    window.fitting.page.turn_to("predictions")
    photograph(window, "profiler")


def study(window: MainWindow, folder: Path) -> None:
    problem = load_problem(FIRST_EXAMPLE.with_stem("boreholes"))
    vary = {"runs": [12, 16, 20, 24, 28], "delta": [20, 30, 40]}
    title = "How many boreholes, and how far apart?"
    save_study(
        Study(problem, vary=vary, methods=["auto", "grid"], time_limit=1, title=title),
        folder / "study.toml",
    )
    window.open_study(folder / "study.toml")
    settle(window)
    window.run()
    photograph(window, "study")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ELBOWROOM_HOME"] = folder
        application, window = open_window(Preferences(None))
        window.activateWindow()
        tutorial(window)
        five_factors(window)
        example(window, "boreholes", "pair")
        photograph(window, "window")
        results(window)
        study(window, Path(folder))
        theme.apply(application, "dark")
        example(window, "thesis-cube", "faces")
        photograph(window, "faces")
        window.hide()
        window.close()


if __name__ == "__main__":
    main()
