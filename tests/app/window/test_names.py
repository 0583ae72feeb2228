"""Every control has a name for a screen reader, in the window and in its dialogs."""

from PySide6.QtGui import QAccessible
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QGraphicsView,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QProgressBar,
    QScrollBar,
    QTabBar,
    QTextEdit,
    QWidget,
)

from elbowroom_app.widgets import holder, row
from elbowroom_resources import examples

CONTROLS = (
    *(QAbstractButton, QAbstractItemView, QAbstractSlider, QAbstractSpinBox, QComboBox),
    *(QGraphicsView, QLineEdit, QPlainTextEdit, QProgressBar, QTabBar, QTextEdit),
)
WHOLES = QAbstractItemView, QAbstractSpinBox, QComboBox, QLineEdit, QTabBar


def is_control(widget):
    """Qt names the parts of its own controls, such as the list of a drop-down box."""
    if not isinstance(widget, CONTROLS) or isinstance(widget, QScrollBar | QHeaderView):
        return False
    if widget.objectName().startswith("qt_"):
        return False
    while (widget := widget.parentWidget()) is not None:
        if isinstance(widget, WHOLES):
            return False
    return True


def name_of(widget):
    if isinstance(widget, QComboBox | QTabBar):  # Qt would give the present choice as the name.
        return widget.accessibleName()
    return QAccessible.queryAccessibleInterface(widget).text(QAccessible.Text.Name)


def nameless(window):
    """Hidden controls count too. A name such as "×" says nothing."""
    return {
        f"{type(x).__name__} {x.objectName()!r} in {type(x.parentWidget()).__name__}"
        for x in window.findChildren(QWidget)
        if is_control(x) and not any(map(str.isalnum, name_of(x)))
    }


def test_a_control_takes_the_name_of_the_label_before_it(qapp):
    first, second = QLineEdit(), QLineEdit()
    form = holder(row(QLabel("Yield"), first, second))
    assert name_of(first) == "Yield" and nameless(form) == {"QLineEdit '' in QWidget"}


def test_every_control_of_the_window_and_its_dialogs_has_a_name(user):
    missing, dialogs = set(), set()
    window = user.window
    for path in examples().values():
        if not path.stem.startswith("thesis"):
            window.projects.open(path)
            user.wait()
            missing |= nameless(window)
    for lazy in ("certificate", "trade_off", "robustness", "comparison"):
        user.bench.reveal(getattr(user.bench, lazy), lazy)
    assert user.bench.diagnostics.plot and window.manual and window.fitting
    user.click("region.more")
    user.click("region.forbid.pick")
    window.start.started.emit("add")
    user.menu("study_page")
    user.wait()
    for each in QApplication.topLevelWidgets():
        if each.isVisible() or each.parent() is not None:
            dialogs.add(type(each).__name__)
            missing |= nameless(each)
    assert not missing
    assert {"ForbidDialog", "HelpView", "ImportDialog"} <= dialogs
