"""The icon in the form that each system wants."""

from __future__ import annotations

import sys
from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from elbowroom_resources import ICON


def render(path: Path, size: int) -> None:
    image = QImage(size, size, QImage.Format.Format_ARGB32)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(str(ICON)).render(painter)
    if not image.save(str(path)):
        raise OSError(f"{path} cannot be written")


def native_icon(folder: Path, system: str = sys.platform) -> Path:
    """Write an ICO, ICNS or PNG file in `folder`. The first two hold every usual size."""
    ending = {"win32": ".ico", "darwin": ".icns"}.get(system)
    picture = folder / "elbowroom.png"
    render(picture, 1024 if ending else 256)
    if ending is None:
        return picture
    with Image.open(picture) as image:
        image.save(picture.with_suffix(ending))
    return picture.with_suffix(ending)
