"""The example problems, the icon and the manual."""

from __future__ import annotations

import tomllib
from pathlib import Path

_HERE = Path(__file__).parent

ICON = _HERE / "icon.svg"
FIRST_EXAMPLE = _HERE / "examples" / "reactor.toml"


def examples() -> dict[str, Path]:
    """The problem file of each example, by its title."""
    paths = sorted((_HERE / "examples").glob("*.toml"))
    return {tomllib.loads(path.read_text(encoding="utf-8"))["title"]: path for path in paths}


def manual() -> Path:
    """The folder of the manual's Markdown pages. Run from source, it is the checkout's docs/."""
    shipped = _HERE / "manual"
    return shipped if shipped.is_dir() else _HERE.parents[1] / "docs"
