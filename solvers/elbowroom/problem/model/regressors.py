"""The model's regressors f(x), in a basis that is safe to compute with."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

import numpy as np
from scipy.linalg import lapack

from elbowroom.arrays import Floats, Ints
from elbowroom.errors import Fault, ProblemError, refusal
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import monomial
from elbowroom.problem.expressions.expressions import Node, apply, symbol
from elbowroom.problem.expressions.program import Program, assemble, run
from elbowroom.problem.expressions.written import DIGITS, setting_table
from elbowroom.problem.faults import listing
from elbowroom.problem.model.aliases import are_dependent
from elbowroom.problem.model.terms import DEGREE, Terms, mixture_components, refuse_too_many
from elbowroom.problem.parts import Model
from elbowroom.problem.region.region import Region

_DEPENDENT = 1e-10
_SEARCHES, _FRESH = 8, 30_000
_CODED_TABLE = Node("table", table=setting_table(np.array([-1.0, 1.0]), 2e-14, DIGITS - 1, False))


class Regressors:
    """Three bases of the model's space, each a row vector for each scaled point u.

    - *raw*: the `nodes`, which `program` evaluates. If `exponents` (m, d) is not None, they are
      those monomials of 2u - 1.
    - *working*: ``raw @ whitening``, orthonormal over the region. Calling the object gives these.
    - *stated*: the user's terms f, on which D and A are defined: ``working = f @ to_working``.

    So log det M(f) = log det M(working) + `log_det_offset`, and with T = `to_working`,
    M(f)^-1 = T M(working)^-1 T'. `degree` is that of a polynomial model, and otherwise None.
    `probes` are points of the region that, with the earlier runs, estimate the model.

    For a logistic or Poisson response, f is the `unweighted` terms times the `root_weight`. Those
    two are over the factors' own units.
    """

    def __init__(
        self, model: Model, terms: Terms, root_weight: Node | None, region: Region, earlier: Floats
    ) -> None:
        """`earlier` are the scaled runs that are done.

        Raises ProblemError if a term is undefined in the region, or repeats the others.
        """
        refuse_too_many(len(terms))
        self.axes = axes = region.axes
        self.names = tuple(name for name, _ in terms)
        self.place = "model." + next(
            key for key in ("kind", "terms", "mean", "predictor") if getattr(model, key) is not None
        )
        has_prior = any(isinstance(x, Mapping) for x in (model.parameters or {}).values())
        self._at = ", at the median of the prior" if has_prior else ""
        self.unweighted, self.root_weight = [node for _, node in terms], root_weight
        stated = [x if root_weight is None else x * root_weight for x in self.unweighted]
        is_natural, components = _is_natural(model), uncoded_components(model, region)

        exponents = _exponents(stated, axes)
        self.degree = None if exponents is None else int(exponents.sum(axis=1).max())
        if model.kind is not None:
            self.degree = DEGREE[model.kind]
        if is_natural and axes.is_log.any():
            self.degree = None
        to_raw = np.eye(len(terms))
        if is_natural:
            expansion = None if exponents is None or components else _expansion(exponents, axes)
            if expansion is None:
                exponents = None
            else:
                to_raw, is_natural = expansion, False
        elif components:
            exponents = None
        self.exponents = exponents
        self.nodes = _over_scaled(stated, axes, is_natural, components)
        self.program = assemble(self.nodes, axes.names)
        self._tables, self._computed, self._computing = _tabled(self.nodes, axes)

        if region.table is not None and len(region.table.rows) + len(earlier) < len(terms):
            message = f"its {len(region.table.rows)} rows cannot estimate {len(terms)} parameters"
            raise refusal("region.candidates", message, "Add candidates, or drop terms.")
        self.needs_earlier_runs = False
        """Whether the region alone cannot estimate the model."""
        self.probes, self.whitening = self._spanning_probes(region, earlier)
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

    def columns(self, scaled: Floats) -> Floats:
        """The working regressors as (m, n)."""
        return self.whitening.T @ self.raw(scaled).T

    def root_weights(self, scaled: Floats) -> Floats:
        if self.root_weight is None:
            return np.ones(len(scaled))
        program = assemble([self.axes.over_scaled(self.root_weight)], self.axes.names)
        return run(program, scaled)[:, 0]

    def raw(self, scaled: Floats) -> Floats:
        values = run(self._computing, scaled)
        if self._tables:
            values, computed = np.empty((len(scaled), len(self))), values
            values[:, self._computed] = computed
            for k, terms, table in self._tables:
                category = np.rint(scaled[:, k] * (len(table) - 1)).astype(np.int64)
                values[:, terms] = table.take(category, axis=0, mode="clip")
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

    def _spanning_probes(self, region: Region, earlier: Floats) -> tuple[Floats, Floats]:
        """The region's probes, with more points if they miss a direction, and the whitening."""
        rng = np.random.default_rng(1)
        points = _with_each_category(region, rng)
        is_whole = len(points) == region.grid_size or region.listed(len(points)) is not None
        for attempt in range(_SEARCHES):
            triangle, size = _moment_root(self.raw(points) / math.sqrt(len(points)))
            if (whitening := _whitening(triangle, size)) is not None:
                return points, whitening
            if is_whole:
                break
            fresh = region.listed(_FRESH) if attempt == 0 else None
            is_whole = fresh is not None
            fresh = _fresh_points(region, rng) if fresh is None else fresh
            _, spectrum, directions = np.linalg.svd(triangle)
            scales = np.maximum(size * math.sqrt(len(points)), 1e-100)[:, None]
            unseen = directions[spectrum <= _DEPENDENT * spectrum[0]].T / scales
            parts = np.array_split(fresh, len(fresh) // 4096 + 1)
            seen = np.vstack([np.abs(self.raw(part) @ unseen[:, :200]) for part in parts])
            telling = np.flatnonzero(seen.max(axis=1, initial=0) > 1e-6)
            if not len(telling):
                break
            points = np.vstack([points, fresh[rng.permutation(telling)[: 20 * len(self)]]])
            is_whole &= len(telling) <= 20 * len(self)
        if len(earlier):  # They count as much as the region.
            rows = [self.raw(part) / math.sqrt(2 * len(part)) for part in (points, earlier)]
            triangle, size = _moment_root(np.vstack(rows))
            if (whitening := _whitening(triangle, size)) is not None:
                self.needs_earlier_runs = True
                return points, whitening
        columns = triangle / np.maximum(np.linalg.norm(triangle, axis=0), 1e-300)
        raise ProblemError(self._aliases(columns, len(points) + len(earlier), is_whole, region))

    def _aliases(self, columns: Floats, points: int, is_whole: bool, region: Region) -> list[Fault]:
        """Name each term that is a combination of earlier ones."""
        if is_whole and points < len(self):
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
            is_proved = is_whole or are_dependent(
                [self.nodes[k] for k in [*partners, term]], region
            )
            where = (
                "in this region" if is_proved else "at any point that a search of the region found"
            )
            message = f"{self._called([*partners, term])} {verdict} {where}{self._at}"
            cure = "Drop one from the model, or give the factors more levels or more room."
            faults.append(Fault(self.place, message, cure, is_proved))
            if len(faults) == 10:
                break
        return faults


def over_scaled(model: Model, terms: list[Node], region: Region) -> list[Node]:
    """The `terms` in the model's own coding, with names that mean scaled coordinates."""
    return _over_scaled(terms, region.axes, _is_natural(model), uncoded_components(model, region))


def uncoded_components(model: Model, region: Region) -> list[int]:
    """The components of a mixture, if the model's terms see them in their own units."""
    codes_components = model.terms is not None and model.coding == "coded"
    return [] if codes_components else mixture_components(region)


def _is_natural(model: Model) -> bool:
    return model.coding == "natural" or model.parameters is not None


def _over_scaled(
    terms: list[Node], axes: Axes, is_natural: bool, components: list[int]
) -> list[Node]:
    if is_natural:
        return [axes.over_scaled(node) for node in terms]
    delicate = set().union(*(node.delicate_names() for node in terms))
    coded = {name: _coded(name, name in delicate) for name in axes.names}
    # Scheffé's terms need the shares themselves, and contrasts the categories' positions.
    for k in [*components, *np.flatnonzero(axes.is_category)]:
        coded[axes.names[k]] = axes.over_scaled(symbol(axes.names[k]))
    return [node.substitute(coded) for node in terms]


def _tabled(nodes: list[Node], axes: Axes) -> tuple[list[tuple[int, slice, Floats]], Ints, Program]:
    """Neighbouring terms in one categorical factor alone are far quicker looked up than computed.

    Returns each such factor with its terms and their table; the other terms; and their program.
    """
    tables, others, start = [], list[int](), 0
    for names, group in itertools.groupby(nodes, Node.names):
        terms = slice(start, start := start + len(list(group)))
        k = axes.names.index(min(names)) if len(names) == 1 else None
        if k is not None and axes.is_category[k]:
            positions = np.linspace(0, 1, round(axes.high[k]) + 1)[:, None]
            tables.append((k, terms, run(assemble(nodes[terms], list(names)), positions)))
        else:
            others += range(terms.start, terms.stop)
    return tables, np.array(others, np.int64), assemble([nodes[k] for k in others], axes.names)


def _with_each_category(region: Region, rng: np.random.Generator) -> Floats:
    """The region's probes, and more for each category that they miss."""
    points = region.probes
    for k in np.flatnonzero(region.axes.is_category):
        missed = np.setdiff1d(np.asarray(region.axes.levels[k]), points[:, k]).repeat(4)
        if len(missed) and region.table is None:
            more = rng.choice(points, len(missed))
            more[:, k] = missed
            points = np.vstack([points, more[region.contains(more)]])
    return points


def _coded(name: str, is_delicate: bool) -> Node:
    """The factor on [-1, 1]. Where the last digit matters, the middle of a range is exactly 0."""
    line = symbol(name) * 2 - 1
    return apply("as written", line, _CODED_TABLE) if is_delicate else line


def _moment_root(rows: Floats) -> tuple[Floats, Floats]:
    """The upper triangular R with R'R = C'C for C = rows / size, and that size of each column."""
    size = np.maximum(rows.max(axis=0), -rows.min(axis=0)) + 1e-300
    columns, (n, m) = rows / size, rows.shape
    triangle, failed = lapack.dpotrf(columns.T @ columns)
    if failed or (np.diag(triangle) < 1e-3 * np.linalg.norm(triangle, axis=0)).any():
        triangle = np.zeros((m, m))  # QR is slower, but does not square the condition number.
        triangle[:n] = np.linalg.qr(columns, mode="r")[:m]
    return np.asarray(triangle), size


def _whitening(triangle: Floats, size: Floats) -> Floats | None:
    """What makes the rows of `_moment_root` orthonormal; None if their columns are dependent."""
    if (np.abs(np.diag(triangle)) <= _DEPENDENT * np.linalg.norm(triangle, axis=0)).any():
        return None
    return np.asarray(lapack.dtrtri(triangle)[0] / size[:, None])


def _fresh_points(region: Region, rng: np.random.Generator) -> Floats:
    """A sample, and the same points with factors at their ends, where rare terms often live."""
    inner = region.sample(_FRESH // 3, rng)
    shares = rng.random((len(inner), 1))
    ends = (rng.random(inner.shape) < rng.random((len(inner), 1))).astype(float)
    outer = region.onto_levels(np.where(rng.random(inner.shape) < shares, ends, inner))
    headings = rng.normal(size=(30, len(region.axes)))
    corners = region.rounded(np.array([region.extreme_point(x) for x in headings]))
    return np.vstack([inner, outer[region.contains(outer)], corners])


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
