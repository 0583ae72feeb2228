"""The light and dark colours. The hues are Okabe and Ito's, which the colour-blind tell apart."""

from __future__ import annotations

from typing import NamedTuple


class Colours(NamedTuple):
    ink: str
    muted: str
    grey: str
    line: str
    paper: str
    ground: str
    hover: str
    chosen: str
    blue: str
    sky: str
    orange: str
    green: str
    red: str
    purple: str
    fault: str
    fault_ground: str
    notice: str
    notice_ground: str


LIGHT = Colours(
    *("#1d2733", "#5b6675", "#c3c9d2", "#dfe4ea", "#ffffff", "#f3f5f8", "#edf2f7", "#d5e8f6"),
    *("#0072b2", "#56b4e9", "#e69f00", "#009e73", "#d55e00", "#cc79a7"),
    *("#a3271b", "#fdf0ee", "#6b4a00", "#fff6df"),
)
DARK = Colours(
    *("#e6eaf0", "#a2adbb", "#525c6a", "#363e49", "#222830", "#191e24", "#2d353f", "#27485f"),
    *("#5cb8f0", "#3d8fc4", "#f0b030", "#2cc296", "#f5803a", "#dc92bb"),
    *("#ffb0a6", "#462a29", "#f3d58a", "#3d3520"),
)

_SERIES = ("blue", "red", "green", "purple", "orange", "sky")


def series_colour(k: int) -> str:
    """The name of the colour of a plot's k-th curve, method or category."""
    return _SERIES[k % len(_SERIES)]
