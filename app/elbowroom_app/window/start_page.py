"""The first page: what to do, the recent files, and the gallery of examples."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QWidget,
)

from elbowroom_app import theme
from elbowroom_app.model.starts import STARTS
from elbowroom_app.widgets import button, column, holder, row
from elbowroom_resources import examples, thumbnail

_TILE, _WIDEST = 172, 1500


class _Tile(QPushButton):
    def __init__(self, name: str, words: str, *parts: QWidget) -> None:
        super().__init__()
        self.setObjectName(name)
        self.setAccessibleName(words)
        self.setProperty("look", "card")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        for part in parts:
            part.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        layout = column(*parts, None, spacing=5)
        layout.setContentsMargins(12, 10, 10, 6)
        self.setLayout(layout)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        self.click() if is_enter else super().keyPressEvent(event)


class _Thumbnail(QWidget):
    """Reads its file when it is first seen."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._picture = path, QPixmap()
        self.setFixedHeight(100)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._picture.isNull():
            self._picture.load(str(self._path))
        place = QRectF(
            0,
            0,
            *self._picture.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio).toTuple(),
        )
        place.moveCenter(QRectF(self.rect()).center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawPixmap(place, self._picture, QRectF(self._picture.rect()))


class StartPage(QScrollArea):
    started = Signal(str)
    file_chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        line = self.fontMetrics().lineSpacing()
        self._starts = [self._start_tile(name, 4 * line + 28) for name in STARTS]
        self._recent, self._recent_title = QGridLayout(), theme.label("Recent files", "verdict")
        self._galleries = {"Examples": list[QWidget](), "Examples from the thesis": list[QWidget]()}
        for title, path in examples().items():
            is_cited = path.stem.startswith("thesis")
            tile = _Tile(
                f"example.{path.stem}", title, _Thumbnail(thumbnail(path)), theme.label(title)
            )
            tile.setFixedHeight(124 + 3 * line)
            tile.clicked.connect(lambda _=False, path=path: self.file_chosen.emit(path))
            list(self._galleries.values())[is_cited].append(tile)
        self._grids = [QGridLayout() for _ in self._galleries]
        starts = QGridLayout()
        starts.setSpacing(10)
        for k, start in enumerate(self._starts):
            starts.addWidget(start, *divmod(k, 3))
        page = column(theme.label("What do you want to do?", "title"), starts, spacing=10)
        for heading, part in zip(
            [self._recent_title, *(theme.label(words, "verdict") for words in self._galleries)],
            [self._recent, *self._grids],
            strict=True,
        ):
            heading.setContentsMargins(0, 8, 0, 0)
            part.setSpacing(2 if part is self._recent else 10)
            page.addWidget(heading)
            page.addLayout(part)
        page.addStretch()
        self._page, self._columns = holder(page), 0
        self.setWidget(self._page)

    def _start_tile(self, name: str, height: int) -> QWidget:
        start, sign = STARTS[name], QLabel()
        words = theme.label(start.title, "heading"), theme.label(start.about, "muted")
        inside = row(column(sign, None), spacing=10)
        inside.addLayout(column(*words, None, spacing=3), 1)
        tile = _Tile(f"start.{name}", start.title, holder(inside))
        tile.setFixedHeight(height)
        tile.setAccessibleDescription(start.about)
        tile.clicked.connect(lambda: self.started.emit(name))
        theme.follow(
            sign, lambda: sign.setPixmap(theme.icon(name, theme.now.blue).pixmap(QSize(32, 32)))
        )
        return tile

    def list_recent(self, paths: Sequence[Path]) -> None:
        while (item := self._recent.takeAt(0)) and (old := item.widget()):
            old.setParent(None)
            old.deleteLater()
        self._recent_title.setVisible(bool(paths))
        for k, path in enumerate(paths):
            name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, 220)
            link = button(name.replace("&", "&&"), str(path), f"recent.{k + 1}", "link")
            link.clicked.connect(lambda _=False, path=path: self.file_chosen.emit(path))
            self._recent.addWidget(link, k // 4, k % 4, Qt.AlignmentFlag.AlignLeft)
        self._recent.setColumnStretch(4, 1)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        side = max((self.width() - _WIDEST) // 2, 36)
        self._page.layout().setContentsMargins(side, 20, side, 20)  # type: ignore[union-attr]
        columns = min(max((self.width() - 2 * side) // (_TILE + 10), 2), 6)
        if columns != self._columns:
            self._columns = columns
            for grid, tiles in zip(self._grids, self._galleries.values(), strict=True):
                for k in range(6):
                    grid.setColumnStretch(k, k < columns)
                for k, tile in enumerate(tiles):
                    grid.addWidget(tile, *divmod(k, columns))
