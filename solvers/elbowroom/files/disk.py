"""The one place where a user's file is read or written."""

from __future__ import annotations

import codecs
import os
import secrets
import shutil
from pathlib import Path

from elbowroom.errors import refusal

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: FilePath, max_bytes: int) -> str:
    """The text of a UTF-8 file, or of one whose byte-order mark names another encoding."""
    place = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        raise refusal(place, f"it cannot be read ({error.strerror})", "Check the path.") from None
    if len(data) > max_bytes:
        raise refusal(
            place, f"it is larger than {max_bytes >> 20} MB", "Check that it is the file."
        )
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise refusal(place, f"line {line} is not UTF-8 text", "Save the file as UTF-8.") from None
    if "\0" in text:
        raise refusal(place, "it is not UTF-8 text", "Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file whole or not at all. Raises OSError."""
    data = content.encode() if isinstance(content, str) else content
    if Path(path).is_char_device() or Path(path).is_fifo():  # Such as /dev/stdout: never replace.
        Path(path).write_bytes(data)
        return
    target = Path(path).resolve()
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
        if draft.exists():
            draft.unlink()
