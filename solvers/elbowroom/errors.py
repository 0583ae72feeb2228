"""What can go wrong, in words that name the cause."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input.

    `place` is a key of the problem file, such as ``factors[2].low`` (counted from 1), or a file.
    Unless it `is_proved`, a search of the region failed to find what may yet be there.
    """

    place: str
    message: str
    cure: str = ""
    is_proved: bool = True

    def __str__(self) -> str:
        text = f"{self.place}: {self.message}" if self.place else self.message
        return f"{text}. {self.cure}" if self.cure else text


class ProblemError(ValueError):
    """The input is wrong, or provably has no solution. `faults` lists every cause found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class NoDesignError(RuntimeError):
    """The search ended without a permissible design. One may still exist."""


def refusal(place: str, message: str, cure: str = "") -> ProblemError:
    """The error for a single fault."""
    return ProblemError([Fault(place, message, cure)])
