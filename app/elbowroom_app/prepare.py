"""The command `prepare`: compile every kernel ahead of its use."""

from __future__ import annotations

import os
import sys
import threading

from elbowroom.doors.running import kernel_cache
from elbowroom.doors.wording import refusal
from elbowroom_app.rehearsals import REHEARSALS
from elbowroom_app.statuses import INTERRUPTED


def prepare(*, ends_with_input: bool = False) -> None:
    """Each line of progress starts with the steps done and the steps in all, as in ``[3/30]``.

    With `ends_with_input`, the process ends when its standard input closes. A pipe does that
    however the parent dies, on every system.
    """
    if ends_with_input:
        threading.Thread(target=_end_with_input, daemon=True).start()
    place, total = str(kernel_cache.folder()), len(REHEARSALS)
    if not kernel_cache.is_prepared():
        if not kernel_cache.is_writable():
            cure = "Name a folder that can in the environment variable ELBOWROOM_CACHE."
            raise refusal(place, "it cannot be written", cure)
        for done, rehearsal in enumerate(REHEARSALS):
            print(f"[{done}/{total}] {rehearsal.subject}", file=sys.stderr, flush=True)
            rehearsal.run()
        try:
            kernel_cache.mark_prepared()
        except OSError as error:
            raise refusal(place, f"it cannot be written ({error.strerror})") from None
        if not kernel_cache.is_prepared():
            raise refusal(place, "some kernels could not be saved", "Check that the disk has room.")
    print(f"[{total}/{total}] The solvers are compiled, in {place}", file=sys.stderr, flush=True)


def _end_with_input() -> None:
    while os.read(0, 4096):
        pass
    os._exit(INTERRUPTED)  # The compiler cannot be stopped in any gentler way.
