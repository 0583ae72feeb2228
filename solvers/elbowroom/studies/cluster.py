"""A Dask cluster as an executor."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from elbowroom.errors import refusal

CONNECT_SECONDS = 10


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """The executor of the scheduler at `address`, and its workers now. Raises ProblemError."""
    if not address.strip():  # Dask would start a cluster of its own.
        raise refusal("scheduler", "its address is empty", "Give one such as tcp://HOST:8786.")
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        cure = (
            "Install Elbowroom in Python with its extra [dask]; the stand-alone program has no "
            "Dask. Or leave the scheduler out, to run on this computer."
        )
        raise refusal("scheduler", "it needs the package distributed", cure) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cure = "Check that it runs, and give an address such as tcp://HOST:8786."
        raise refusal("scheduler", f"{address} cannot be reached ({error})", cure) from None
    with client:
        # The same cell may be tried again, so Dask must not answer from its memory.
        yield client.get_executor(pure=False), len(client.nthreads())
