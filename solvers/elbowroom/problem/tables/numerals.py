"""Numbers as people write them in cells."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real

import numpy as np

from elbowroom.arrays import Floats

AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
"""1,234 and 1.234 are about one in some countries, and above a thousand in others."""

_GROUPED_WITH_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
_GROUPED_WHOLE = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:([.,])\d{3}(?:\1\d{3})+|([ '’])\d{3}(?:\2\d{3})*)"
)
_FIGURES = re.compile(
    r"[-+(]?[$€£¥]? ?[-+]?(?:\d+(?:[.'’ ]\d{3}|,\d{2,3})*(?:[.,]\d*)?|[.,]\d+)"
    r"(?:[eE][-+]?\d+)? ?[%$€£¥]?\)?"
)
_CODE = re.compile(r"0\d.*|\+.*|\d+[eE]\d+|\d{16,}|\d+(?:\.\d+){2,}|\d+(?: \d+)+")
# As #DIV/0!, #NAME?, #N/A and Err:502, also in the languages that spreadsheets translate them to.
_ERROR = re.compile(r"#[¡¿]?[^\W\d_a-z][^\sa-z]*[!?]|#(?:N/[ABD]|NV|Н/Д)|(?:Err|Fehler) ?:\d{3}")
_CELLS_SAMPLED = 5000


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip()
    return text.replace("\u2212", "-").replace("\u2013", "-")


def _numeral(text: str, decimal: str) -> str:
    """The text as Python writes numbers, without a percent sign. Empty if it is ambiguous."""
    if not text.isascii() and any(sign.isdigit() and not sign.isdecimal() for sign in text):
        return ""  # Normalising would turn 10² into 102.
    text = _normal(text).removesuffix("%").rstrip()
    if found := _GROUPED_WITH_DECIMALS.fullmatch(text):
        return text.replace(found[1], "").replace(",", ".")
    if found := _GROUPED_WHOLE.fullmatch(text):
        return text.replace(found[1] or found[2], "")
    found = AMBIGUOUS.fullmatch(text)
    if "_" in text or (found and found[1] != (decimal or ".")):
        return ""
    return text if decimal == "." else text.replace(",", ".")


def number_in(cell: object, decimal: str) -> float:
    """NaN if the cell is not plainly a number. 10% is 10. `decimal` is as `Table` has it."""
    if isinstance(cell, str):
        cell = _numeral(cell, decimal)
    elif isinstance(cell, bool) or not isinstance(cell, Real):
        return math.nan
    try:
        return float(cell)
    except (ValueError, OverflowError):
        return math.nan


def is_percentage(cell: object) -> bool:
    return isinstance(cell, str) and cell.rstrip().endswith(("%", "％"))


def looks_like_a_number(cell: object) -> bool:
    """Whether it is meant as one, even if it cannot be read, as "1,000" or "$5" cannot."""
    if isinstance(cell, str):
        return bool(_FIGURES.fullmatch(_normal(cell)))
    return isinstance(cell, Real) and not isinstance(cell, bool)


def is_error(text: str) -> bool:
    """Whether it is what a spreadsheet shows for a formula that failed."""
    return bool(_ERROR.fullmatch(text))


def is_code(text: str) -> bool:
    """Whether these figures name something, as 007 or a bar code does, and must stay as typed."""
    return bool(_CODE.fullmatch(text))


def with_thousands_read(numbers: dict[object, float]) -> dict[object, float]:
    """A column's cells and numbers, with 1,500 read if another cell, as 2,000.5, shows how."""
    texts = {cell: _normal(cell) for cell in numbers if isinstance(cell, str)}
    grouped = (
        _GROUPED_WITH_DECIMALS.fullmatch(x) or _GROUPED_WHOLE.fullmatch(x) for x in texts.values()
    )
    separators = {found[1] for found in grouped if found}
    return numbers | {
        cell: float(text.replace(found[1], ""))
        for cell, text in texts.items()
        if (found := AMBIGUOUS.fullmatch(text)) and separators == {found[1]}
    }


def is_grouped(text: str) -> bool:
    """Whether it is a whole number with separators that cannot be decimal marks."""
    return bool(_GROUPED_WHOLE.fullmatch(_normal(text)))


def rounding_errors(cells: Sequence[object], numbers: Floats, decimal: str) -> Floats:
    """The most that rounding for print can have changed the `numbers` in a column's `cells`.

    Spreadsheets drop trailing zeros, so 0.5 beside 0.333 is 0.500. A column is rounded to some
    decimals or to some significant digits: its longest numbers show how many, and the coarser of
    the two applies. Zeros are exact, and so is a column that never has two significant digits.
    """
    sample = set(cells[:: len(cells) // _CELLS_SAMPLED + 1])
    texts = [
        _numeral(x, decimal) if isinstance(x, str) else str(x).removesuffix(".0") for x in sample
    ]
    texts = list(filter(None, texts))  # Without those that needed their column to be read.
    printed = [Decimal(text).as_tuple() for text in texts]
    if all(len(Decimal(text).normalize().as_tuple().digits) < 2 for text in texts):
        return np.zeros(len(numbers))
    digits = max(len(x.digits) for x in printed)
    last_place = min(int(x.exponent) for x in printed)
    first_places = np.floor(np.log10(np.maximum(np.abs(numbers), 1e-300)))
    return np.where(numbers == 0, 0, 0.5 * 10 ** np.maximum(last_place, first_places + 1 - digits))
