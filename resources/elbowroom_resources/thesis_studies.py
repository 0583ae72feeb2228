"""The thesis's studies, each at its full size and at a quick one."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).parent / "studies"
QUICK = "-quick"


class Shipped(NamedTuple):
    title: str
    path: Path


def thesis_studies() -> dict[str, Shipped]:
    """Each study by its name, in the order of the thesis's sections."""
    paths = sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem)
    return {
        path.stem: Shipped(tomllib.loads(path.read_text(encoding="utf-8"))["title"], path)
        for path in paths
    }
