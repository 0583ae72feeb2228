"""The one place where a user's file is read or written."""

from __future__ import annotations

import codecs
import locale
import os
import re
import secrets
import shutil
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from elbowroom.errors import refusal

FilePath = str | os.PathLike[str]

_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949, 950)]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: FilePath, max_bytes: int) -> bytes:
    place = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            data = stream.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise refusal(place, f"it cannot be read ({reason})", "Check the path.") from None
    if len(data) > max_bytes:
        raise refusal(
            place, f"it is larger than {max_bytes >> 20} MB", "Check that it is the file."
        )
    return data


def decode(data: bytes, place: str, expected: Sequence[str] = ()) -> str:
    """The text of a file in UTF-8, in the encoding of its byte-order mark, or in a code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        found = _in_code_page(data, expected) if encoding == "utf-8-sig" else None
        if found is None:
            line = data.count(b"\n", 0, error.start) + 1
            message = f"line {line} is not UTF-8 text, and its code page is unclear"
            raise refusal(place, message, "Save the file as UTF-8.") from None
        text = found
    if "\0" in text:
        raise refusal(place, "it is not text", "Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _in_code_page(data: bytes, expected: Sequence[str]) -> str | None:
    """The code page that spells most `expected` words, or else this computer's, or the Western.

    The Western one is believed only where accents stand alone among plain letters.
    """
    words = [word.casefold() for word in expected if not word.isascii()]
    texts = {}
    for page in dict.fromkeys([locale.getencoding(), *_CODE_PAGES]):
        with suppress(UnicodeDecodeError):
            texts[page] = data.decode(page)
    scores = {page: sum(word in text.casefold() for word in words) for page, text in texts.items()}
    if any(scores.values()):
        return texts[max(scores, key=scores.__getitem__)]
    lenient = data.decode(errors="replace")
    if 2 * lenient.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", lenient)):
        return None  # It is UTF-8 with a stray byte, and any code page would garble its accents.
    if locale.getencoding() in texts:
        return texts[locale.getencoding()]
    return None if re.search(rb"[\x80-\xff]{3}", data) else texts.get("cp1252")


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file whole or not at all. Raises OSError."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    with suppress(FileNotFoundError):
        mode = os.stat(path).st_mode  # A loop of links fails here.
        if stat.S_ISCHR(mode) or stat.S_ISFIFO(mode):  # Such as /dev/stdout: never replace.
            Path(path).write_bytes(data)
            return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
