"""The model's regressors f(x), in a basis that is safe to compute with."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack

from elbowroom.arrays import Floats, Ints
from elbowroom.errors import Fault, ProblemError, refusal
from elbowroom.problem.algebra import monomial
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions import Node, symbol
from elbowroom.problem.faults import listing
from elbowroom.problem.listed import ListedRegion
from elbowroom.problem.parts import Model
from elbowroom.problem.program import assemble, run
from elbowroom.problem.region import Region
from elbowroom.problem.terms import DEGREE, Terms, mixture_components, refuse_too_many

_DEPENDENT = 1e-10


class Regressors:
    """Three bases of the model's space, each a row vector for each scaled point u.

    - *raw*: the `nodes`, which `program` evaluates. If `exponents` (m, d) is not None, they are
      those monomials of 2u - 1.
    - *working*: ``raw @ whitening``, orthonormal over the region. Calling the object gives these.
    - *stated*: the user's terms f, on which D and A are defined: ``working = f @ to_working``.

    So log det M(f) = log det M(working) + `log_det_offset`, and with T = `to_working`,
    M(f)^-1 = T M(working)^-1 T'. `degree` is that of a polynomial model, and otherwise None.
    """

    def __init__(self, model: Model, terms: Terms, region: Region) -> None:
        """Raises ProblemError if a term is undefined in the region, or repeats the others."""
        refuse_too_many(len(terms))
        self.axes = axes = region.axes
        self.names = tuple(name for name, _ in terms)
        self.place = "model." + next(
            key for key in ("kind", "terms", "mean", "predictor") if getattr(model, key) is not None
        )
        stated = [node for _, node in terms]
        coded = {name: symbol(name) * 2 - 1 for name in axes.names}
        is_natural = model.coding == "natural" or model.parameters is not None
        codes_components = model.terms is not None and model.coding == "coded"
        components = [] if codes_components else mixture_components(region)
        # Scheffé's terms need the shares themselves, and contrasts the categories' positions.
        for k in [*components, *np.flatnonzero(axes.is_category)]:
            coded[axes.names[k]] = axes.over_scaled(symbol(axes.names[k]))

        exponents = _exponents(stated, axes)
        self.degree = None if exponents is None else int(exponents.sum(axis=1).max())
        if model.kind is not None:
            self.degree = DEGREE[model.kind]
        if is_natural and axes.is_log.any():
            self.degree = None
        to_raw = np.eye(len(terms))
        if is_natural:
            expansion = None if exponents is None else _expansion(exponents, axes)
            if expansion is None:
                exponents = None
            else:
                to_raw, is_natural = expansion, False
        elif components:
            exponents = None
        self.exponents = exponents
        self.nodes = [axes.over_scaled(x) if is_natural else x.substitute(coded) for x in stated]
        self.program = assemble(self.nodes, axes.names)

        if isinstance(region, ListedRegion) and len(region.rows) < len(terms):
            message = f"its {len(region.rows)} rows cannot estimate {len(terms)} parameters"
            raise refusal("region.candidates", message, "Add candidates, or drop terms.")
        self.whitening = self._whitening(self.raw(region.probes))
        self.to_working: Floats = to_raw @ self.whitening
        diagonals = np.abs(np.concatenate([np.diag(to_raw), np.diag(self.whitening)]))
        self.log_det_offset = -2 * float(np.log(diagonals).sum())

    def __len__(self) -> int:
        return len(self.names)

    def __call__(self, scaled: Floats) -> Floats:
        """The working regressors (n, m). Raises ProblemError where a term is undefined."""
        values = self.raw(scaled)
        for start in range(0, len(values), 65536):  # In place: there may be millions of rows.
            values[start : start + 65536] = values[start : start + 65536] @ self.whitening
        return values

    def raw(self, scaled: Floats) -> Floats:
        values = run(self.program, scaled)
        if not np.isfinite(values).all():
            point, term = np.argwhere(~np.isfinite(values))[0]
            cure = "Narrow the range, or change the model."
            if self.place == "model.terms":
                cure += ' Terms see each factor mapped to [-1, 1] unless coding = "natural".'
            where = self.axes.describe(scaled[point])
            raise refusal(self.place, f"{self._called([term])} is undefined at {where}", cure)
        return values

    def _called(self, terms: list[int]) -> str:
        noun = "term" if self.place in ("model.kind", "model.terms") else "parameter"
        names = listing([f'"{self.names[k]}"' for k in terms])
        return f"the {noun}{'s' * (len(terms) > 1)} {names}"

    def _whitening(self, raw: Floats) -> Floats:
        n, m = raw.shape
        size = np.array([np.abs(column).max() for column in raw.T]) + 1e-300
        raw = raw / size
        triangle, failed = lapack.dpotrf(raw.T @ raw)
        if failed or (np.diag(triangle) < 1e-3 * np.linalg.norm(triangle, axis=0)).any():
            triangle = np.zeros((m, m))  # QR is slower, but does not square the condition number.
            triangle[:n] = np.linalg.qr(raw, mode="r")[:m]
        lengths = np.linalg.norm(triangle, axis=0)
        if (np.abs(np.diag(triangle)) <= _DEPENDENT * lengths).any():
            raise ProblemError(self._aliases(triangle / np.maximum(lengths, 1e-300), n))
        return np.asarray(lapack.dtrtri(triangle)[0] / size[:, None] * math.sqrt(n))

    def _aliases(self, columns: Floats, points: int) -> list[Fault]:
        """Name each term that is a combination of earlier ones."""
        if points < len(self):
            message = f"the region has only {points} points, too few for {len(self)} parameters"
            return [Fault(self.place, message, "Give the factors more levels, or drop terms.")]
        faults: list[Fault] = []
        kept: list[int] = []
        for term, column in enumerate(columns.T):
            shares = np.linalg.lstsq(columns[:, kept], column, rcond=1e-14)[0]
            if np.linalg.norm(column - columns[:, kept] @ shares) > 2 * _DEPENDENT:
                kept.append(term)
                continue
            partners = [k for k, share in zip(kept, shares, strict=True) if abs(share) > 1e-7]
            verdict = "cannot be told apart" if partners else "has no effect"
            message = f"{self._called([*partners, term])} {verdict} in this region"
            cure = "Drop one from the model, or give the factors more levels or more room."
            faults.append(Fault(self.place, message, cure))
            if len(faults) == 10:
                break
        return faults


def _exponents(terms: list[Node], axes: Axes) -> Ints | None:
    rows = [row for node in terms if (row := monomial(node, axes.names)) is not None]
    return np.array(rows) if len(rows) == len(terms) else None


def _expansion(exponents: Ints, axes: Axes) -> Floats | None:
    """The matrix that turns natural monomials into the same monomials of the coded factors.

    It exists if every divisor of a term is a term. Being exact, it keeps a range such as
    [1000, 1001] as well conditioned as [-1, 1].
    """
    rows = {tuple(row) for row in exponents.tolist()}
    divisors = {(*r[:k], r[k] - 1, *r[k + 1 :]) for r in rows for k in range(len(r)) if r[k]}
    if not divisors <= rows or len(rows) < len(exponents) or exponents[:, axes.is_log].any():
        return None
    matrix = np.ones((len(exponents), len(exponents)))
    for k, powers in enumerate(exponents.T):
        slope, shift = 2 / axes.span[k], -(axes.low[k] + axes.high[k]) / axes.span[k]
        degrees = range(powers.max() + 1)
        binomial = [
            [math.comb(p, q) * slope**q * shift ** max(p - q, 0) for p in degrees] for q in degrees
        ]
        matrix *= np.array(binomial)[np.ix_(powers, powers)]
    return matrix
