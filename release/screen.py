"""A screen for the real window. Qt's offscreen mode never loads the plugins that users need."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def screen() -> Iterator[dict[str, str]]:
    """The environment variables that lead to it: Xvfb on Linux, and elsewhere the desktop."""
    if sys.platform != "linux":
        yield {}
        return
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-nolisten", "tcp"]
    # Without -noreset, the server restarts when Elbowroom has looked whether it is there.
    with subprocess.Popen([*command, "-noreset"], stdout=subprocess.PIPE, text=True) as server:
        try:
            number = server.stdout.readline().strip() if server.stdout else ""
            if not number:
                raise OSError("Xvfb did not start")
            yield {"DISPLAY": f":{number}"}
        finally:
            server.terminate()
