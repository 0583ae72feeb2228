"""The certificate and the trade-off curve."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QVBoxLayout, QWidget

from elbowroom import Certificate, Design, Problem, TradeOff
from elbowroom.report.tables import efficiency_words
from elbowroom_app import theme, verdicts
from elbowroom_app.plots import canvas

_MOST_DOTS = 2000


class _Explained(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.plot, self.words = canvas.new_plot(name, zooms=True), theme.label()
        self.plot.showGrid(x=True, y=True, alpha=0.12)
        layout = QVBoxLayout(self)
        layout.addWidget(self.plot, 1)
        layout.addWidget(self.words)


class CertificatePlot(_Explained):
    """Each point's sensitivity against its threshold. An optimal design has none above the line."""

    def __init__(self) -> None:
        super().__init__("Certificate")
        self.plot.addLegend(offset=(-8, -8))
        dots = {"pen": None, "symbol": "o", "symbolPen": None}
        self.others = self.plot.plot(name="candidates", symbolSize=4, **dots)
        self.line = self.plot.plot(name="threshold")
        self.own = self.plot.plot(name="the design", symbolSize=10, **dots)
        theme.follow(self, self._restyle)

    def _restyle(self) -> None:
        self.others.setSymbolBrush(theme.tint(theme.now.muted, 0.35))
        self.line.setPen(theme.now.red, width=2)
        self.own.setSymbolBrush(theme.now.blue)
        canvas.restyle(self.plot)

    def draw(self, problem: Problem, design: Design, certificate: Certificate) -> None:
        own = len(design)
        sensitivity, threshold = certificate.sensitivity, certificate.threshold
        # Thinning must not hide a point above the line, so the highest are always shown.
        highest = np.argpartition(threshold - sensitivity, min(500, len(threshold) - 1))[:500]
        shown = np.union1d(highest, np.arange(len(threshold))[:: len(threshold) // _MOST_DOTS | 1])
        if np.ptp(threshold) > 1e-6 * threshold.max():
            across, ends = threshold, np.array([threshold.min(), threshold.max()])
            is_classic = len(problem.costs) == 1 and not problem.quotas
            caption = "Threshold: " + (
                "m + h (c(x) − 1)" if is_classic else "the price of a run at x"
            )
            self.line.setData(ends, ends)
        else:
            across, caption = certificate.points[:, 0], problem.factors[0].name
            self.line.setData([across.min(), across.max()], [threshold[0]] * 2)
        self.others.setData(across[shown], sensitivity[shown])
        self.own.setData(across[: min(own, _MOST_DOTS)], sensitivity[: min(own, _MOST_DOTS)])
        canvas.set_caption(self.plot, "bottom", caption)
        canvas.set_caption(
            self.plot, "left", "Variance d(x)" if problem.criterion == "D" else "Sensitivity"
        )
        self.plot.enableAutoRange()
        efficiency = efficiency_words(certificate.efficiency_bound, certificate.bound_is_proved)
        proof = (
            "A design is optimal when no point lies above the line, unless it is at its cap. "
            f"This one is {efficiency}, {certificate.bound_basis}."
        )
        self.words.setText("\n".join([proof, *verdicts.gains(certificate)]))


class TradeOffPlot(_Explained):
    def __init__(self) -> None:
        super().__init__("Trade-off")
        self.curve = self.plot.plot(symbol="o", symbolSize=7, symbolPen=None)
        self._stated = pg.InfiniteLine()
        self.plot.addItem(self._stated)
        theme.follow(self, self._restyle)

    def _restyle(self) -> None:
        self.curve.setPen(theme.now.blue, width=2)
        self.curve.setSymbolBrush(theme.now.blue)
        self._stated.setPen(theme.now.red, style=Qt.PenStyle.DashLine)

    def draw(self, problem: Problem, curve: TradeOff) -> None:
        budgets, values = np.array(curve.budgets), np.array(curve.values)
        self.curve.setData(budgets[np.isfinite(values)], values[np.isfinite(values)])
        stated = next(cost.budget for cost in problem.costs if cost.name == curve.cost)
        self._stated.setValue(stated)
        canvas.set_caption(self.plot, "bottom", f"Budget of {curve.cost}")
        canvas.set_caption(self.plot, "left", f"Best {problem.criterion}")
        self.plot.enableAutoRange()
        self.words.setText(
            f"The best value found at each budget. The dashed line is yours, {stated:,g}."
        )
