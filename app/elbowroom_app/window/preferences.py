"""What the window remembers between starts: its layout, theme, options and recent files."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from elbowroom.disk import write_atomically

Value = TypeVar("Value")

_MOST_RECENT = 8


def home_folder() -> Path:
    return Path(os.environ.get("ELBOWROOM_HOME") or platformdirs.user_data_dir("elbowroom", False))


class Preferences:
    """With no `home`, or one that cannot be read or written, nothing outlasts the window."""

    def __init__(self, home: Path | None) -> None:
        self.home = home
        self._values = self._stored()

    def _stored(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, RecursionError):
            found = self.home and json.loads((self.home / "preferences.json").read_bytes())
            return found if isinstance(found, dict) else {}
        return {}

    def get(self, name: str, default: Value) -> Value:
        value = self._values.get(name)
        return value if isinstance(value, type(default)) else default

    def set(self, **values: object) -> None:
        self._values |= self._stored() | values  # Another window may have written since.
        if self.home is not None:
            with suppress(OSError):
                self.home.mkdir(parents=True, exist_ok=True)
                write_atomically(self.home / "preferences.json", json.dumps(self._values, indent=1))

    @property
    def recent(self) -> list[Path]:
        names = [x for x in self.get("recent", list[object]()) if isinstance(x, str)]
        return [Path(name) for name in names if os.path.isfile(name)]

    def remember(self, path: Path) -> None:
        self._values |= self._stored()  # Another window may have added to the list.
        paths = dict.fromkeys([path.resolve(), *self.recent])
        self.set(recent=[str(each) for each in paths][:_MOST_RECENT])
