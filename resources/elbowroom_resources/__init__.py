"""The example problems, the icon and the manual."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path

_HERE = Path(__file__).parent

ICON = _HERE / "icon.svg"
FIRST_EXAMPLE = _HERE / "examples" / "reactor.toml"


def examples() -> dict[str, Path]:
    """The problem file of each example, by its title. Numbers in titles set their order."""
    paths = (_HERE / "examples").glob("*.toml")
    found = {tomllib.loads(path.read_text(encoding="utf-8"))["title"]: path for path in paths}
    return {title: found[title] for title in sorted(found, key=_with_wide_numbers)}


def thumbnail(example: Path) -> Path:
    return _HERE / "thumbnails" / f"{example.stem}.png"


def _with_wide_numbers(title: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(4), title)


def manual() -> Path:
    """The folder of the manual's Markdown pages. Run from source, it is the checkout's docs/."""
    shipped = _HERE / "manual"
    return shipped if shipped.is_dir() else _HERE.parents[1] / "docs"
