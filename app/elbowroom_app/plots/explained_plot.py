"""A figure with a few words under it, such as the certificate or the trade-off curve."""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from elbowroom.figures.marks import Figure
from elbowroom_app import theme
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.widgets import column


class ExplainedPlot(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.plot, self.words = FigureWidget(name), theme.label()
        layout = column(self.plot, self.words, grows=self.plot)
        layout.setContentsMargins(8, 6, 8, 6)
        self.setLayout(layout)

    def display(self, figure: Figure, words: str = "") -> None:
        self.plot.display(figure)
        theme.show_text(self.words, words)
