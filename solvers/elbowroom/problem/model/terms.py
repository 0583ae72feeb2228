"""From a model as stated to its terms, each an expression with a name."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from elbowroom.errors import refusal
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import derivative
from elbowroom.problem.expressions.expressions import Node, apply, number, parse, quote
from elbowroom.problem.expressions.reading import read_expression
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults, listing
from elbowroom.problem.model.prior import (
    MAX_PARAMETERS,
    MAX_UNCERTAIN,
    Distribution,
    Prior,
    read_guess,
)
from elbowroom.problem.parts import MODEL_KINDS, RESPONSES, Model
from elbowroom.problem.region.region import Region

MAX_TERMS = 1000
_SOURCES = ("kind", "terms", "mean", "predictor")
DEGREE = {"linear": 1, "interactions": 2, "quadratic": 2, "cubic": 3}

Terms = list[tuple[str, Node]]


def read_terms(
    model: Model, names: Vocabulary, faults: Faults, place: str = "model.terms"
) -> Terms | None:
    """The terms that `model` spells out (none for a `kind`), or None if it is at fault."""
    before = len(faults)
    if model.coding is not None:
        faults.choice("model.coding", model.coding, ("coded", "natural"))
    given = [key for key in _SOURCES if getattr(model, key) is not None]
    if len(given) != 1:
        message = f"it has both {listing(given)}" if given else "it does not say what to fit"
        faults.add("model", message, f"Give one of: {', '.join(_SOURCES)}.")
        return None
    is_known = faults.choice("model.response", model.response, RESPONSES)
    if is_known and (model.response == "normal") == (model.predictor is not None):
        cure = 'Give predictor and parameters, with response = "logistic" or "poisson".'
        faults.add("model.response", f"a {model.response} response cannot have {given[0]}", cure)

    terms: Terms = []
    if model.kind is not None:
        faults.choice("model.kind", model.kind, MODEL_KINDS)
    elif model.terms is not None:
        if faults.items(place, model.terms, "expressions", at_least=1):
            for k, text in enumerate(model.terms[: MAX_TERMS + 1], 1):
                node = read_expression(f"{place}[{k}]", text, names, faults, takes_categories=True)
                terms += [] if node is None else [(str(text), node)]
            with faults.catching():
                terms = _with_contrasts(terms, names)
    else:
        terms = _gradient_terms(model, given[0], names, faults)
    if given[0] in ("kind", "terms"):
        faults.unused("model.parameters", model.parameters, f"beside {given[0]}")
    return terms if len(faults) == before else None


def read_prior(model: Model, names: Vocabulary, axes: Axes) -> Prior | None:
    """For a model that `read_terms` has passed; None if it has no distribution."""
    guesses = {name: read_guess("", x, Faults()) for name, x in (model.parameters or {}).items()}
    uncertain = {name: x for name, x in guesses.items() if isinstance(x, Distribution)}
    if not uncertain:
        return None
    if len(uncertain) > MAX_UNCERTAIN or len(guesses) > MAX_PARAMETERS:
        most = f"{MAX_PARAMETERS} parameters, of which {MAX_UNCERTAIN} have distributions"
        raise refusal("model.parameters", f"a prior takes at most {most}", "Give guesses instead.")
    key = "predictor" if model.mean is None else "mean"
    terms = _gradient_terms(model, key, names, Faults(), keeps_uncertain=True)
    root = root_weight(model, names, keeps_uncertain=True)
    return Prior(uncertain, [node for _, node in terms], root, axes)


def root_weight(model: Model, names: Vocabulary, *, keeps_uncertain: bool = False) -> Node | None:
    """√w for a logistic or Poisson model that `read_terms` has passed, and otherwise None.

    A run's information is w times that of the predictor, where w is p(1 - p) or the mean count.
    """
    if model.predictor is None:
        return None
    node = read_expression("", model.predictor, names, Faults(), also=[*(model.parameters or ())])
    assert node is not None
    half = node.substitute(_guesses(model, keeps_uncertain)) / 2
    root = apply("exp", half)
    return number(1) / (root + apply("exp", half * -1)) if model.response == "logistic" else root


def _guesses(model: Model, keeps_uncertain: bool) -> dict[str, Node]:
    """A parameter with a distribution is at its median, unless it `keeps_uncertain` ones."""
    read = {name: read_guess("", x, Faults()) for name, x in (model.parameters or {}).items()}
    return {
        name: number(x.median if isinstance(x, Distribution) else x)
        for name, x in read.items()
        if not (keeps_uncertain and isinstance(x, Distribution))
    }


def _gradient_terms(
    model: Model, key: str, names: Vocabulary, faults: Faults, *, keeps_uncertain: bool = False
) -> Terms:
    """The derivatives of the mean or the predictor by each parameter."""
    guess, before = model.parameters or {}, len(faults)
    is_table = isinstance(guess, Mapping) and len(guess) > 0
    wanted = "a guess of each parameter, as in { a = 1.0 }"
    if not faults.expect(is_table, "model.parameters", model.parameters, wanted):
        return []
    for name, stated in guess.items():
        read_guess(f"model.parameters.{name}", stated, faults)
        if name in names:
            faults.add(f"model.parameters.{name}", "a factor has the same name", "Rename one.")
    node = read_expression(
        f"model.{key}", getattr(model, key), names, faults, also=[*map(str, guess)]
    )
    if node is None or len(faults) > before:
        return []
    used = node.names()
    for name in guess:
        if name not in used:
            faults.add(f"model.parameters.{name}", f"the {key} does not use it", "Remove it.")

    values = _guesses(model, keeps_uncertain)
    return [(name, derivative(node, name).substitute(values)) for name in guess]


def mixture_components(region: Region) -> list[int]:
    """The factors of the first equation that makes them add up to a fixed total."""
    for constraint in region.constraints:
        used = np.flatnonzero(constraint.coefficients)
        if constraint.equal and len(used) > 1 and np.ptp(constraint.coefficients[used]) == 0:
            return [int(k) for k in used]
    return []


def polynomial_terms(kind: str, region: Region, names: Vocabulary) -> tuple[Terms, list[str]]:
    """The terms of a model `kind`, and a notice if a factor has too few levels for some."""
    texts, notices = polynomial_effects(kind, region)
    return _with_contrasts([(text, parse(text, names)) for text in texts], names), notices


def polynomial_effects(kind: str, region: Region) -> tuple[list[str], list[str]]:
    """The same, as they would be listed in `Model.terms`: a category's columns are still one."""
    axes, degree, parts = region.axes, DEGREE[kind], mixture_components(region)
    others = [k for k in range(len(axes)) if k not in parts]
    choose = itertools.combinations
    if kind != "interactions":
        choose = itertools.combinations_with_replacement  # type: ignore[assignment]
    rest = len(axes) - bool(parts)
    # Factors with few levels lose their powers, but never the products of different factors.
    refuse_too_many(sum(math.comb(rest, order) for order in range(degree + 1)))

    texts, left_out = [], []
    for total in range(degree + 1):
        for chosen in choose(others, total):
            powers = {k: chosen.count(k) for k in chosen}
            words = [quote(axes.names[k]) + f"^{p}" * (p > 1) for k, p in powers.items()]
            blends = _scheffe([quote(axes.names[k]) for k in parts], degree - total)
            found = ["*".join([*blend, *words]) or "1" for blend in blends]
            counts = [(axes.levels[k], p) for k, p in powers.items() if not axes.is_held[k]]
            if any(p > 1 and axes.is_category[k] for k, p in powers.items()):
                continue
            if any(levels is not None and len(levels) <= p for levels, p in counts):
                left_out += found
            else:
                texts += found
    notices = [f"Left out of the model, for want of levels: {listing(left_out)}."] * bool(left_out)
    return texts, notices


def _with_contrasts(terms: Terms, names: Vocabulary) -> Terms:
    refuse_too_many(sum(names.contrast_count(node) for _, node in terms))
    return [term for text, node in terms for term in names.contrasts(text, node)]


def _scheffe(parts: Sequence[str], degree: int) -> list[tuple[str, ...]]:
    """Scheffé's terms for a mixture, which span the constant; the constant alone without one."""
    if not parts or degree == 0:
        return [()]
    terms = [c for size in range(1, degree + 1) for c in itertools.combinations(parts, size)]
    if degree == 3:
        terms += [(a, b, f"({a} - {b})") for a, b in itertools.combinations(parts, 2)]
    return terms


def refuse_too_many(count: int) -> None:
    if count > MAX_TERMS:
        raise refusal("model", f"it has more than {MAX_TERMS:,} terms", "Choose a smaller model.")
