"""Runs checks in order. pytest is kept out of the build's environment, lest it be frozen too."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Sequence
from typing import TypeVar

Subject = TypeVar("Subject")


def run_checks(title: str, checks: Sequence[Callable[[Subject], None]], subject: Subject) -> int:
    """Returns the exit status."""
    failed = 0
    for check in checks:
        name = check.__name__.replace("_", " ")
        try:
            check(subject)
        except Exception:
            failed += 1
            print(f"FAILED  {name}\n{traceback.format_exc()}", flush=True)
        else:
            print(f"ok      {name}", flush=True)
    print(f"{title}: {len(checks) - failed} passed, {failed} failed", flush=True)
    return 1 if failed else 0
