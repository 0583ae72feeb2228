"""The text in a file's bytes."""

from __future__ import annotations

import codecs
import locale
import re
from collections.abc import Sequence
from contextlib import suppress

from elbowroom.errors import refusal

_WESTERN, _MAC = "cp1252", "mac_roman"
_CODE_PAGES = [_WESTERN, *(f"cp{n}" for n in (1250, 1251, 1253, 1254, 1257, 932, 936, 949, 950))]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ACCENTED_WORD = re.compile(r"[A-Za-z]*[^\0-\x7f][^\0-@]*")
_WESTERN_SIGNS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÂÃÄÅÆÇÈÉÊÍÑÓÔÖØÚÜ°µ±²³×€£–’\xa0"


def decode(data: bytes, place: str, expected: Sequence[str] = ()) -> tuple[str, list[str]]:
    """The text in UTF-8, in the encoding of its byte-order mark, or in a code page.

    A notice comes with a code page that none of the `expected` words confirms.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    notices = []
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        texts = _in_code_pages(data) if encoding == "utf-8-sig" else {}
        confirmed = _page_that_spells(expected, texts)
        if (page := confirmed or _likeliest_page(data, texts)) is None:
            line = len(data[: error.start + 1].splitlines())
            message = f"line {line} is not UTF-8 text, and its code page is unclear"
            raise refusal(place, message, "Save the file as UTF-8.") from None
        text = texts[page]
        if not confirmed and (word := _ACCENTED_WORD.search(text)):
            name = "Mac Roman" if page == _MAC else page.replace("cp", "Windows-")
            notices.append(
                f'it is not UTF-8, and was read as {name}. If "{word[0][:30]}" is misspelt, '
                "save it as UTF-8."
            )
    if "\0" in text:
        raise refusal(place, "it is not text", "Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), notices


def _in_code_pages(data: bytes) -> dict[str, str]:
    texts = {}
    for page in dict.fromkeys([locale.getencoding(), *_CODE_PAGES, _MAC]):
        with suppress(UnicodeDecodeError):
            texts[page] = data.decode(page)
    return texts


def _page_that_spells(expected: Sequence[str], texts: dict[str, str]) -> str | None:
    # µ has the same byte in the Western code page and in Mac Roman, so it confirms neither.
    words = [word.casefold() for word in expected if not word.replace("µ", "").isascii()]
    scores = {page: sum(word in text.casefold() for word in words) for page, text in texts.items()}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else None


def _likeliest_page(data: bytes, texts: dict[str, str]) -> str | None:
    """This computer's code page, or the Western one or Mac Roman, whichever spells better.

    The last two are believed only where accents stand alone among plain letters.
    """
    lenient = data.decode(errors="replace")
    if not texts or 2 * lenient.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", lenient)):
        return None  # It is UTF-8 with a stray byte, and any code page would garble its accents.
    if locale.getencoding() in texts and locale.getencoding() != _WESTERN:
        return locale.getencoding()
    if re.search(rb"[\x80-\xff]{3}", data):
        return _WESTERN if locale.getencoding() in texts else None
    is_from_a_mac = b"\r" in data and b"\n" not in data
    pages = [page for page in (_WESTERN, _MAC) if page in texts]
    return min(reversed(pages) if is_from_a_mac else pages, key=lambda x: _oddities(texts[x]))


def _oddities(text: str) -> int:
    """How many signs are rare in Western languages, or are capitals after a small letter."""
    return sum(
        sign not in _WESTERN_SIGNS or (sign.isupper() and before.islower())
        for before, sign in re.findall(r"(?s)(?=(.)([^\0-\x7f]))", " " + text)
    )
