"""The name and the unit in a column's heading."""

from __future__ import annotations

import re
import unicodedata

_LETTERED = re.compile(r"[A-Z]['\"]?\s*:\s*(?=\S)")  # Design-Expert writes "A:temp".
_WITH_UNIT = re.compile(
    r"(?P<name>.+?)\s*(?:\((?P<round>.+)\)|\[(?P<square>.+)\]|(?:, | / )(?P<after>\S+)|(?P<sign>%))"
)
_NARROW_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")  # From East Asian keyboards.
_SPELLINGS = {
    "%": ("percent", "pct"),
    "°c": ("c", "oc", "degc", "degreesc", "celsius"),
    "°f": ("f", "of", "degf", "degreesf", "fahrenheit"),
    "k": ("kelvin",),
    "s": ("sec", "secs", "second", "seconds"),
    "min": ("mins", "minute", "minutes"),
    "h": ("hr", "hrs", "hour", "hours"),
    "d": ("day", "days"),
}
_USUAL = {other: unit for unit, others in _SPELLINGS.items() for other in others}


def name_and_unit(heading: str) -> tuple[str, str]:
    """("temp", "K") for "temp [K]", "temp (K)", "temp, K", "temp / K" or "A:temp [K]"."""
    text = " ".join(heading.translate(_NARROW_BRACKETS).split())
    if letter := _LETTERED.match(text):
        text = text[letter.end() :]
    if found := _WITH_UNIT.fullmatch(text):
        unit = found["round"] or found["square"] or found["after"] or found["sign"]
        return found["name"], unit.strip()
    return text, ""


def is_same_unit(one: str, other: str) -> bool:
    """Spaces and letter case do not count, except that milli is not mega, nor mm mM."""
    a, b = ("".join(unicodedata.normalize("NFKC", unit).split()) for unit in (one, other))
    usual_a, usual_b = (_usual(unit) for unit in (a, b))
    case_matters = usual_a not in _SPELLINGS and not any(map(_is_in_capitals, (a, b)))
    return usual_a == usual_b and not (
        case_matters and re.findall("[mM]", a) != re.findall("[mM]", b)
    )


def _usual(unit: str) -> str:
    text = unit.casefold().replace("μ", "u").replace("^", "").removesuffix(".")
    return _USUAL.get(text, text)


def _is_in_capitals(unit: str) -> bool:
    """As in a header that has no small letters at all. M alone is molar."""
    return unit.isupper() and len(unit) > 1
