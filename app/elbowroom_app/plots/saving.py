"""Any plot as a PNG or SVG file."""

from __future__ import annotations

from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QPoint, QRect, QRectF
from PySide6.QtGui import QColor, QImage, QPaintDevice, QPainter, QRegion
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QWidget

from elbowroom.files.disk import write_atomically
from elbowroom_app import theme

_SHARPNESS = 2


def save_plot(plot: QWidget, path: Path) -> None:
    """As SVG if `path` ends so, or else as PNG at twice the screen's size. Raises OSError."""
    data = QBuffer()
    data.open(QBuffer.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".svg":
        drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
        drawing.setOutputDevice(data)
        drawing.setSize(plot.size())
        drawing.setViewBox(plot.rect())
        drawing.setResolution(plot.logicalDpiX())
        drawing.setTitle(plot.accessibleName())
        drawing.setDescription("")
        _render(plot, drawing)
    else:
        image = QImage(plot.size() * _SHARPNESS, QImage.Format.Format_ARGB32)
        image.setDevicePixelRatio(_SHARPNESS)
        _render(plot, image)
        image.save(data, "PNG")  # type: ignore[call-overload]
    write_atomically(path, bytes(data.data().data()))


def _render(plot: QWidget, device: QPaintDevice) -> None:
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(plot.rect(), QColor(theme.now.paper))
        _render_part(painter, plot, plot)


def _render_part(painter: QPainter, part: QWidget, whole: QWidget) -> None:
    """Qt's own way through the children would turn a chart into pixels."""
    corner = part.mapTo(whole, QPoint())
    if isinstance(part, pg.GraphicsView):
        part.scene().render(painter, QRectF(QRect(corner, part.size())), part.sceneRect())
        return
    part.render(painter, corner, QRegion(), QWidget.RenderFlag(0))
    for child in part.children():
        if isinstance(child, QWidget) and child.isVisibleTo(whole):
            _render_part(painter, child, whole)
