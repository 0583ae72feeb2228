"""The manual, in a window of its own."""

from __future__ import annotations

import re
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextCursor, QTextFrameFormat, QTextTable
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from elbowroom_app import theme
from elbowroom_app.widgets import column, row
from elbowroom_resources import manual

_ORDER = (
    *("tutorial", "choosing", "window", "reading", "results", "projects", "tables", "diagnostics"),
    *("studies", "problem-file", "command-line", "python", "limits", "methods", "thesis"),
    "performance",
)
_PICTURE_WIDTH = 680


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        """Pictures are made to fit."""
        image = QImage(str(manual() / QUrl(name).path()))
        if image.isNull():
            return None
        sharpness = self.devicePixelRatioF()
        width = round(min(image.width(), _PICTURE_WIDTH) * sharpness)
        image = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        image.setDevicePixelRatio(sharpness)
        return image


class HelpView(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("The Elbowroom manual")
        found = {
            path.stem: path.read_text(encoding="utf-8") for path in sorted(manual().glob("*.md"))
        }
        self._texts = {name: found[name] for name in (*_ORDER, *found) if name in found}
        self.search, self.topics, self.page = (
            QLineEdit(),
            QListWidget(),
            _Page(openLinks=False),
        )
        self.search.setPlaceholderText("Search the manual")
        self.topics.addItems(
            [text.partition("\n")[0].lstrip("# ") for text in self._texts.values()]
        )
        for widget, name in ((self.search, "Search"), (self.topics, "Topics"), (self.page, "Page")):
            widget.setAccessibleName(name)
        self.topics.setSpacing(3)
        self.topics.setWordWrap(True)
        self.topics.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.search.setFixedWidth(220)
        self.topics.setFixedWidth(220)
        layout = row(column(self.search, self.topics), self.page, spacing=14, grows=self.page)
        layout.setContentsMargins(10, 10, 4, 4)
        self.setLayout(layout)
        self.resize(980, 660)
        self.topics.currentRowChanged.connect(self._show)
        self.search.textChanged.connect(self._filter)
        self.page.anchorClicked.connect(self._follow)
        self.topics.setCurrentRow(0)
        theme.follow(self, self._show)

    def _show(self) -> None:
        self.page.setMarkdown(list(self._texts.values())[self.topics.currentRow()])
        document = self.page.document()
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                look = frame.format()
                look.setCellPadding(5)
                look.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
                look.setBorderBrush(theme.tint(theme.now.grey, 1))
                frame.setFormat(look)
        block = document.begin()
        while block.isValid():
            spaced = block.blockFormat()
            if spaced.headingLevel() > 1:
                spaced.setTopMargin(18)
                spaced.setBottomMargin(6)
                QTextCursor(block).setBlockFormat(spaced)
            block = block.next()
        self.page.moveCursor(QTextCursor.MoveOperation.Start)
        self.page.find(self.search.text())

    def _filter(self, words: str) -> None:
        hits = [
            k for k, text in enumerate(self._texts.values()) if words.casefold() in text.casefold()
        ]
        for k in range(self.topics.count()):
            self.topics.item(k).setHidden(k not in hits)
        if hits and self.topics.currentRow() not in hits:
            self.topics.setCurrentRow(hits[0])
        self._show()

    def _follow(self, link: QUrl) -> None:
        if (name := link.path().removesuffix(".md")) in self._texts:
            self.search.clear()
            self.topics.setCurrentRow(list(self._texts).index(name))
        document = self.page.document()
        block = document.begin()
        while block.isValid() and link.fragment():
            slug = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and slug == link.fragment():
                top = document.documentLayout().blockBoundingRect(block).top()
                self.page.verticalScrollBar().setValue(int(top))
            block = block.next()
