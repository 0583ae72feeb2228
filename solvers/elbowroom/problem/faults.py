"""Collecting faults, so that a user learns of all of them at once."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral, Real
from typing import TypeVar

from elbowroom.errors import Fault, ProblemError

Kind = TypeVar("Kind")


def nearest(word: str, known: Collection[str]) -> str:
    """The cure for an unknown word: the closest known one, or else all of them."""
    lowered = {choice.lower(): choice for choice in known}
    close = difflib.get_close_matches(word.lower(), lowered, n=1)
    return f'Did you mean "{lowered[close[0]]}"?' if close else f"Use one of: {', '.join(known)}."


def listing(words: Sequence[str], last: str = "and") -> str:
    """``a``, ``a and b``, ``a, b and c``."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def abridged(words: Sequence[str], last: str = "and", most: int = 10) -> str:
    """As `listing`, but past the `most` it ends with "and 5 more"."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return listing(words, last)


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list" if value else "an empty list"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


class Faults:
    """Small validators. Each records a fault if there is one, and says whether the value passed."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def __len__(self) -> int:
        return len(self.found)

    def add(self, place: str, message: str, cure: str) -> None:
        self.found.append(Fault(place, message, cure))

    def raise_if_any(self) -> None:
        if self.found:
            raise ProblemError(self.found)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Record the faults of a ProblemError raised in the block, and go on after it."""
        try:
            yield
        except ProblemError as error:
            self.found += error.faults

    def expect(self, passed: bool, place: str, value: object, wanted: str) -> bool:
        if not passed:
            message = "it is missing" if value is None else f"it cannot be {_shown(value)}"
            self.add(place, message, f"Give {wanted}.")
        return passed

    def number(self, place: str, value: object) -> bool:
        return self.expect(_is_finite(value), place, value, "a finite number")

    def positive(self, place: str, value: object) -> bool:
        passed = _is_finite(value) and isinstance(value, Real) and float(value) > 0
        return self.expect(passed, place, value, "a positive, finite number")

    def whole(self, place: str, value: object, low: int, high: int) -> bool:
        is_whole = isinstance(value, Integral) and not isinstance(value, bool)
        passed = is_whole and isinstance(value, Integral) and low <= int(value) <= high
        return self.expect(passed, place, value, f"a whole number from {low:,} to {high:,}")

    def text(self, place: str, value: object) -> bool:
        return self.expect(isinstance(value, str), place, value, "text in quotes")

    def name(self, place: str, value: object) -> bool:
        passed = isinstance(value, str) and value == value.strip() != "" and value.isprintable()
        return self.expect(passed, place, value, "a name in quotes, with no space at either end")

    def items(self, place: str, value: object, wanted: str, at_least: int = 0) -> bool:
        passed = isinstance(value, tuple) and len(value) >= at_least
        return self.expect(passed, place, value, f"a list of {wanted}")

    def choice(self, place: str, value: object, known: Collection[str]) -> bool:
        if not isinstance(value, str):
            return self.expect(False, place, value, f"one of: {', '.join(known)}")
        if value not in known:
            self.add(place, f"{_shown(value)} is unknown", nearest(value, known))
        return value in known

    def optional(self, place: str, part: object, kind: type[Kind]) -> Kind | None:
        if part is not None:
            self.expect(isinstance(part, kind), place, part, f"a table, or {kind.__name__}(...)")
        return part if isinstance(part, kind) else None

    def unused(self, place: str, value: object, reason: str) -> None:
        if value is not None:
            self.add(place, f"it has no meaning {reason}", "Remove it.")


def _is_finite(value: object) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False
