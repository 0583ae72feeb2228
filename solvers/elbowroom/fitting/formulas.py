"""The model of one response, as a function of the settings and of its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elbowroom.arrays import Floats, Ints
from elbowroom.errors import ProblemError
from elbowroom.fitting.families import Transform
from elbowroom.problem.expressions.algebra import derivative, monomial
from elbowroom.problem.expressions.expressions import Node
from elbowroom.problem.expressions.program import assemble, registers
from elbowroom.problem.expressions.reading import read_expression
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.model.held import independent_columns, terms_beside_holds
from elbowroom.problem.model.prior import Distribution, read_guess
from elbowroom.problem.model.regressors import over_scaled, uncoded_components
from elbowroom.problem.model.terms import polynomial_effects
from elbowroom.problem.parts import Model
from elbowroom.problem.region.region import Region

_SPARE_RUNS = 2  # A polynomial that is chosen for the user leaves so many runs for the noise.


class Effect(NamedTuple):
    """A term as the user lists it, with all its `columns`: a category has several.

    `powers` has that of each factor, if the term is a plain product. The constant and Scheffé's
    linear terms are the model's base: they give the response's level, and are never dropped.
    """

    name: str
    columns: tuple[int, ...]
    factors: frozenset[str]
    powers: Ints | None = None
    is_base: bool = False

    def is_part_of(self, other: Effect) -> bool:
        """As temp is of temp², and of temp × time."""
        if self.powers is None or other.powers is None:
            return self.factors < other.factors or (
                self.factors == other.factors and self.powers is not None
            )
        return bool((self.powers <= other.powers).all() and (self.powers < other.powers).any())


class Formula:
    """The predictor: the mean on the scale of the fit, or its logit or logarithm for counts.

    `guesses` are None if it is linear in its parameters. Otherwise the last of the `nodes` is the
    predictor, and the others are its derivatives. If it `is_coded`, factors run from -1 to 1.
    """

    def __init__(
        self,
        terms: Sequence[str],
        effects: Sequence[Effect],
        nodes: Sequence[Node],
        factors: Sequence[str],
        *,
        guesses: Sequence[float | Distribution] | None = None,
        is_coded: bool = False,
    ) -> None:
        self.terms, self.effects = tuple(terms), tuple(effects)
        self.guesses, self.is_coded, self.is_linear = guesses, is_coded, guesses is None
        self._program = assemble(nodes, factors if self.is_linear else [*factors, *terms])

    @property
    def factors(self) -> frozenset[str]:
        return frozenset[str]().union(*(effect.factors for effect in self.effects))

    def linearised(self, scaled: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """The predictor (n,) and its gradient (n, parameters). They are NaN where undefined."""
        values = registers(self._program, [*np.ascontiguousarray(scaled.T), *parameters])
        rows = np.empty((len(self._program.outputs), len(scaled)))
        for row, register in zip(rows, self._program.outputs.tolist(), strict=True):
            row[:] = values[register]
        if not self.is_linear:
            return rows[-1], rows[:-1].T
        with np.errstate(invalid="ignore"):
            return parameters @ rows, rows.T

    def columns(self, scaled: Floats) -> Floats:
        """The model matrix of a linear formula."""
        return self.linearised(scaled, np.zeros(len(self.terms)))[1]


def effect_names(model: Model, region: Region) -> list[str]:
    """A linear model's terms, as `Model.terms` would list them."""
    if model.kind is not None:
        return polynomial_effects(model.kind, region)[0]
    return [str(text) for text in model.terms or ()]


def linear_formula(
    model: Model, texts: Sequence[str], region: Region, runs: Floats, fixed_blocks: Floats
) -> tuple[Formula, list[str]]:
    """These terms in the coding of the `model`, and a notice if holds leave some out.

    `runs` are scaled, and `fixed_blocks` has the indicators of their blocks with fixed effects.
    """
    names = Vocabulary(region.axes.factors)
    stated = [(str(text), _read(text, names, takes_categories=True)) for text in texts]
    contrasts = [list(names.contrasts(text, node)) for text, node in stated]
    every = [term for group in contrasts for term in group]
    terms, notices = terms_beside_holds(model, every, region, runs, fixed_blocks)
    places = {id(term): k for k, term in enumerate(terms)}
    components = {names[k] for k in uncoded_components(model, region)}
    has_constant = any(node.is_number for _, node in stated)
    effects = []
    for (text, node), group in zip(stated, contrasts, strict=True):
        columns = tuple(places[id(term)] for term in group if id(term) in places)
        factors = frozenset(node.substitute(names.indicators).names())
        powers = monomial(node, names)
        is_blend = powers is not None and powers.sum() == 1 and factors <= components
        if columns:
            is_base = node.is_number or (is_blend and not has_constant)
            effects.append(Effect(text, columns, factors, powers, is_base))
    nodes = over_scaled(model, [node for _, node in terms], region)
    is_coded = model.coding != "natural" and not components
    return Formula([name for name, _ in terms], effects, nodes, names, is_coded=is_coded), notices


def nonlinear_formula(model: Model, region: Region, transform: Transform) -> Formula:
    """A transform is applied to both sides (Carroll and Ruppert, 1984), so the parameters keep
    their meaning.
    """
    names, stated = Vocabulary(region.axes.factors), model.parameters or {}
    node = _read(model.predictor if model.mean is None else model.mean, names, also=list(stated))
    factors = frozenset(node.names() - set(stated))
    node = transform.of_expression(region.axes.over_scaled(node))
    return Formula(
        list(stated),
        [Effect(name, (k,), factors) for k, name in enumerate(stated)],
        [*(derivative(node, name) for name in stated), node],
        names,
        guesses=[read_guess("", guess, Faults()) for guess in stated.values()],
    )


def _read(
    text: object, names: Vocabulary, *, also: Sequence[str] = (), takes_categories: bool = False
) -> Node:
    faults = Faults()
    node = read_expression(
        "terms", text, names, faults, also=also, takes_categories=takes_categories
    )
    faults.raise_if_any()
    assert node is not None
    return node


def largest_polynomial(region: Region, runs: Floats, fixed_blocks: Floats) -> Model:
    """The largest kind that the scaled `runs` estimate with some to spare, or else the linear."""
    chosen, size = Model("linear"), len(polynomial_effects("linear", region)[0])
    for kind in ("interactions", "quadratic", "cubic"):
        try:
            texts = polynomial_effects(kind, region)[0]
        except ProblemError:  # It has more terms than any model may have.
            break
        if len(texts) + _SPARE_RUNS > len(runs):
            break
        columns = linear_formula(Model(kind), texts, region, runs, fixed_blocks)[0].columns(runs)
        is_new = independent_columns(np.hstack([fixed_blocks - fixed_blocks.mean(axis=0), columns]))
        if not is_new[fixed_blocks.shape[1] :].all() or is_new.sum() + _SPARE_RUNS > len(runs):
            break
        if len(texts) > size:
            chosen, size = Model(kind), len(texts)
    return chosen
