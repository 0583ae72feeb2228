"""A user's text, made fit for files that are XML or embed it."""

from __future__ import annotations

import re

_NOT_IN_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def fit_for_xml(text: str) -> str:
    """With the sign U+FFFD in place of each character that XML forbids, even as an escape."""
    return _NOT_IN_XML.sub("\ufffd", text)
