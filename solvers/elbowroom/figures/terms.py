"""A model's terms as a reader would write them."""

from __future__ import annotations

import re

_PARTS = re.compile(r"`[^`]*`|\[.*\]$|\^[23](?![\d.])|\s*\*(?!\*)\s*|\*\*")
_SIGNS = {"^2": "²", "^3": "³", "*": " × "}


def term_words(term: str) -> str:
    """``Temperature × Reaction time²`` for the term that is spelt with backticks, * and ^."""

    def respelt(found: re.Match[str]) -> str:
        return _SIGNS.get(found[0].strip(), found[0].strip("`"))

    return "Intercept" if term == "1" else _PARTS.sub(respelt, term)
