"""A figure as a PNG, SVG or PDF file."""

from __future__ import annotations

import os
from pathlib import Path

from elbowroom.disk import FilePath, write_atomically
from elbowroom.errors import refusal
from elbowroom.figures.marks import Figure
from elbowroom.figures.palette import LIGHT, Colours

SIZE = 760, 560
CREATOR = "Elbowroom"
"""An SVG or PDF file names it in its metadata."""

_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": CREATOR},
    "svg": {"Creator": CREATOR, "Date": None},
    "pdf": {"Creator": CREATOR, "CreationDate": None},
}


def save_figure(
    figure: Figure, path: FilePath, *, colours: Colours = LIGHT, size: tuple[int, int] = SIZE
) -> None:
    """In the format that `path` ends with. `size` is in pixels. Raises OSError."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        cure = "End its name with .png, .svg or .pdf."
        raise refusal(os.fspath(path), "a plot cannot be saved in this format", cure)
    from elbowroom.figures.rendering import drawn, encoded

    write_atomically(path, encoded(drawn(figure, colours, size), kind, metadata=_METADATA[kind]))


def inline_svg(figure: Figure, size: tuple[int, int]) -> str:
    """An element for a web page."""
    from elbowroom.figures.rendering import drawn, encoded

    nothing = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    text = encoded(drawn(figure, LIGHT, size), "svg", metadata=nothing).decode()
    return text[text.index("<svg") :]
