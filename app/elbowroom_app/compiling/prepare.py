"""The command `prepare`: compile every kernel ahead of its use."""

from __future__ import annotations

import os
import sys
import threading

from elbowroom.compiler import kernel_cache
from elbowroom.errors import refusal
from elbowroom.exact.search.multistart import shorten_searches
from elbowroom.job import cores
from elbowroom_app.command_line.statuses import INTERRUPTED
from elbowroom_app.compiling.preparation import Preparation
from elbowroom_app.compiling.rehearsals import REHEARSALS


def prepare(*, ends_with_input: bool = False, is_helper: bool = False) -> None:
    """Each line of progress starts with the steps done and the steps in all, as in ``[3/30]``.

    With `ends_with_input`, the process ends when its standard input closes. A pipe does that
    however the parent dies, on every system.
    """
    if ends_with_input:
        threading.Thread(target=_end_with, args=(_take_input(),), daemon=True).start()
    shorten_searches(0.1)  # Each stage of a search still runs, and that is all that counts here.
    if is_helper:
        for rehearsal in reversed(REHEARSALS):
            rehearsal.run()
        return
    if not kernel_cache.is_prepared():
        _compile_all()
    place, total = kernel_cache.shipped_folder() or kernel_cache.folder(), len(REHEARSALS)
    print(f"[{total}/{total}] The solvers are compiled, in {place}", file=sys.stderr, flush=True)


def _compile_all() -> None:
    """A process compiles one kernel at a time, so a helper starts from the end of the list.

    Once the two have met, this one only loads what the helper has left in the cache.
    """
    place = str(kernel_cache.folder())
    if not kernel_cache.is_writable():
        cure = "Name a folder that can in the environment variable ELBOWROOM_CACHE."
        raise refusal(place, "it cannot be written", cure)
    helper = Preparation.helper() if cores() > 1 and len(REHEARSALS) > 1 else None
    try:
        for done, rehearsal in enumerate(REHEARSALS):
            print(f"[{done}/{len(REHEARSALS)}] {rehearsal.subject}", file=sys.stderr, flush=True)
            rehearsal.run()
    finally:
        if helper is not None:
            helper.stop()
    try:
        kernel_cache.mark_prepared()
    except OSError as error:
        raise refusal(place, f"it cannot be written ({error.strerror})") from None
    if not kernel_cache.is_prepared():
        raise refusal(place, "some kernels could not be saved", "Check that the disk has room.")


def _take_input() -> int:
    """A private handle on standard input, which is itself left empty.

    On Windows, loading scipy's Fortran libraries asks about standard input, and that waits for as
    long as another thread is reading it (numpy issue 24290).
    """
    own, empty = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    return own


def _end_with(handle: int) -> None:
    while os.read(handle, 4096):
        pass
    os._exit(INTERRUPTED)  # The compiler cannot be stopped in any gentler way.
