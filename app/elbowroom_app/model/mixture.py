"""A mixture's ingredients, their total, their unit and their prices.

A problem file has no keys for these. They are read from the constraint that makes some factors add
up to a total, and from a cost whose formula has the form that `_formula` writes.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from elbowroom.problem.expressions.expressions import quote
from elbowroom_app.model.document import Changes, Document, Key

_CONSTRAINTS = ("region", "constraints")
_COST_NAME = "materials"

_NAME = r"`[^`]*`|[^\W\d]\w*"
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SUM = re.compile(rf"\s*((?:{_NAME})(?:\s*\+\s*(?:{_NAME}))+)\s*==?([^<>=]*)")
_AMOUNT = rf"{_NUMBER}|`[^`]*`"  # What is no number is kept in backticks, for validation to name.
_PRICED = rf"({_AMOUNT})\*({_NAME})"
_COST = re.compile(
    rf"(?P<batch>{_AMOUNT})\*\((?P<sum>{_PRICED}(?: \+ {_PRICED})*)\)/(?:{_AMOUNT})"
    r"(?P<rest>\s*[-+].*)?"
)

Factors = Sequence[dict[str, Any]]


class Mixture(NamedTuple):
    """The constraint at position `row` makes the `ingredients` add up to `whole`, as typed."""

    row: int
    ingredients: list[str]
    whole: str


class Pricing(NamedTuple):
    """The cost at position `row` is that of a `batch` of the blend, and then any `rest`."""

    row: int
    batch: str
    prices: Mapping[str, str]
    rest: str


def mixture_of(document: Document) -> Mixture | None:
    names = set(_names(document.get(("factors",), ())))
    for row, text in enumerate(document.get(_CONSTRAINTS, ())):
        if found := _SUM.fullmatch(text):
            added = _names_in(found[1])
            # One may be unknown for a moment, while its name is being typed.
            if names.intersection(added) and names.isdisjoint(_names_in(found[2])):
                return Mixture(row, added, found[2].strip())
    return None


def ingredients_of(document: Document) -> list[str]:
    mixture = mixture_of(document)
    return [] if mixture is None else mixture.ingredients


def units_of(document: Document) -> list[str]:
    """The ingredients' units, the commonest first. Only a file can bring more than one."""
    return _units(_among(document.get(("factors",), ()), ingredients_of(document)))


def may_mix(document: Document) -> bool:
    has_three = len([x for x in document.get(("factors",), ()) if _has_range(x)]) > 2
    return has_three or mixture_of(document) is not None


def mixing(document: Document, is_mixture: bool) -> Changes:
    """The factors with the commonest unit join. The whole is 1, 10 or 100, as they suggest."""
    if not is_mixture:
        return _adding_up(document, [], "")
    factors = [x for x in document.get(("factors",)) if _has_range(x)]
    unit = _units(factors)[0]
    alike = [x for x in factors if (x.get("unit") or unit) == unit]
    parts = alike if len(alike) > 1 else factors
    highs = [x for factor in parts if isinstance(x := factor.get("high"), int | float)]
    whole = next((x for x in (1, 10) if max(highs, default=1) <= x), 100)
    names = _names(parts)
    return {**_adding_up(document, names, str(whole)), **_in_unit(document, names, unit)}


def with_whole(document: Document, whole: object) -> Changes:
    return _adding_up(document, ingredients_of(document), "" if whole is None else _written(whole))


def with_unit(document: Document, unit: str | None) -> Changes:
    return _in_unit(document, ingredients_of(document), unit or "")


def with_role(document: Document, k: int, is_ingredient: bool) -> Changes:
    """Factor k joins the mixture and takes its unit, or it becomes a process setting."""
    if (mixture := mixture_of(document)) is None:
        return {}
    every = _names(document.get(("factors",)))
    names = [x for x in every if (is_ingredient if x == every[k] else x in mixture.ingredients)]
    joining = _in_unit(document, [every[k]], units_of(document)[0]) if is_ingredient else {}
    return {**_adding_up(document, names, mixture.whole), **joining}


def with_factors(document: Document, factors: Factors) -> Changes:
    """These factors for the document's own. Those that stay keep their roles.

    One that is new, or that comes with a new unit, is an ingredient only if it is a number with no
    other unit than the mixture's. If no ingredient stays, the commonest unit is the mixture's.
    """
    changes: dict[Key, Any] = {("factors",): list(factors)}
    if (mixture := mixture_of(document)) is None:
        return changes
    unit, before = units_of(document)[0], document.get(("factors",))
    staying = [x for x in before if x.get("name") in _names(factors)]
    process = set(_names(staying)) - set(mixture.ingredients)
    numbers = [x for x in factors if "categories" not in x and str(x.get("name")) not in process]
    kept = [x for x in _among(numbers, mixture.ingredients) if _has_its_unit(x, staying)]
    if not kept and numbers:
        unit = _units(numbers)[0] or unit
    names = _names([x for x in numbers if x in kept or (x.get("unit") or unit) == unit])
    for k, factor in enumerate(factors):
        if unit and factor.get("name") in names and not factor.get("unit"):
            changes["factors", k, "unit"] = unit
    return {**changes, **_adding_up(document, names, mixture.whole)}


def pricing_of(document: Document) -> Pricing | None:
    for row, cost in enumerate(document.get(("costs",), ())):
        if found := _COST.fullmatch(str(cost.get("per_run"))):
            prices = {x.strip("`"): y.strip("`") for y, x in re.findall(_PRICED, found["sum"])}
            return Pricing(row, found["batch"].strip("`"), prices, found["rest"] or "")
    return None


def with_price(document: Document, k: int, price: object) -> Changes:
    """The first price makes a cost, whose budget is the user's to give."""
    pricing = pricing_of(document) or Pricing(len(document.get(("costs",), ())), "1", {}, "")
    name = str(document.get(("factors", k, "name")))
    prices = {**pricing.prices, name: "" if price is None else str(price)}
    return _costing(document, pricing._replace(prices=prices))


def with_batch(document: Document, batch: object) -> Changes:
    pricing, amount = pricing_of(document), "" if batch is None else str(batch)
    return {} if pricing is None else _costing(document, pricing._replace(batch=amount))


def keeping_prices(old: Document, new: Document) -> Document:
    """The cost follows the total and the ingredients, unless the same edit has changed it."""
    pricing, before, after = pricing_of(new), mixture_of(old), mixture_of(new)
    if pricing is None or before is None or after is None or pricing != pricing_of(old):
        return new
    return new if before[1:] == after[1:] else new.changed(_costing(new, pricing))


def _costing(document: Document, pricing: Pricing) -> Changes:
    mixture, costs = mixture_of(document), list(document.get(("costs",), ()))
    if mixture is None:
        return {}
    key = ("costs", pricing.row)
    if formula := _formula(mixture, pricing):
        taken = _names([*costs, *document.get(("factors",))])
        name = f"{_COST_NAME}{len(costs) + 1}" if _COST_NAME in taken else _COST_NAME
        return {key: document.get(key, {"name": name}) | {"per_run": formula}}
    return {("costs",): costs[: pricing.row] + costs[pricing.row + 1 :] or None}


def _formula(mixture: Mixture, pricing: Pricing) -> str:
    """Such as ``2*(1.5*oil + 8*wax)/100`` for a batch of 2. With no price, only the rest."""
    priced = [name for name in mixture.ingredients if pricing.prices.get(name)]
    if not priced:
        return pricing.rest.strip().removeprefix("+").strip()
    terms = " + ".join(f"{_amount(pricing.prices[name])}*{quote(name)}" for name in priced)
    return f"{_amount(pricing.batch)}*({terms})/{_amount(mixture.whole)}{pricing.rest}"


def _amount(text: str) -> str:
    return text if re.fullmatch(_NUMBER, text) else f"`{text.replace('`', '')}`"


def _written(value: object) -> str:
    return re.sub("[<>=]", "", str(value))


def _adding_up(document: Document, names: Sequence[str], whole: str) -> Changes:
    """In the place of the present sum. Fewer than two ingredients are no mixture."""
    texts, mixture = list(document.get(_CONSTRAINTS, ())), mixture_of(document)
    place = slice(0) if mixture is None else slice(mixture.row, mixture.row + 1)
    texts[place] = [f"{' + '.join(map(quote, names))} = {whole}".strip()] if len(names) > 1 else []
    return {_CONSTRAINTS: texts or None}


def _in_unit(document: Document, names: Collection[str], unit: str) -> Changes:
    every = _names(document.get(("factors",)))
    return {("factors", k, "unit"): unit or None for k, name in enumerate(every) if name in names}


def _has_its_unit(factor: dict[str, Any], before: Factors) -> bool:
    return any(x.get("unit") == factor.get("unit") for x in _among(before, _names([factor])))


def _has_range(factor: dict[str, Any]) -> bool:
    return not {"values", "categories"} & set(factor)


def _units(factors: Factors) -> list[str]:
    counts = Counter(str(factor.get("unit") or "") for factor in factors)
    return [unit for unit, _ in counts.most_common()] or [""]


def _among(factors: Factors, names: Collection[str]) -> list[dict[str, Any]]:
    return [factor for factor in factors if str(factor.get("name")) in names]


def _names(tables: Factors) -> list[str]:
    return [str(table.get("name")) for table in tables]


def _names_in(text: str) -> list[str]:
    return [name.strip("`") for name in re.findall(_NAME, text)]
