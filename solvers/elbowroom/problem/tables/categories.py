"""What to tell a user about categories that were taken from a column of text."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from elbowroom.problem.faults import listing

_MOST_NAMED = 6
_SHORTEST_WORD = 4


def category_notices(name: str, labels: Sequence[str]) -> list[str]:
    named = [f'"{label}"' for label in labels[:_MOST_NAMED]]
    if len(labels) > _MOST_NAMED:
        named.append(f"{len(labels) - _MOST_NAMED} more")
    taken = f"The column {name} has text, and was taken for categories: {listing(named)}."
    return [taken, *likely_slips(name, labels)]


def likely_slips(name: str, labels: Sequence[str]) -> list[str]:
    """A notice for each of the first few pairs of labels that are one letter apart."""
    # Two labels become equal when each loses at most one letter, if a letter was added, dropped,
    # changed or moved. Digits and short words, as in "lot 2" and "type B", differ on purpose.
    alike = defaultdict(list)
    for label in labels:
        text = label.casefold()
        shortened = {text}
        for word in re.finditer(rf"[^\W\d_]{{{_SHORTEST_WORD},}}\.?", text):
            shortened |= {text[:k] + text[k + 1 :] for k in range(*word.span())}
        for key in sorted(shortened):
            alike[key].append(label)
    pairs = dict.fromkeys((group[0], group[1]) for group in alike.values() if len(group) > 1)
    return [
        f'In the column {name}, "{a}" is one letter from "{b}". They count as two categories.'
        for a, b in list(pairs)[:_MOST_NAMED]
    ]
