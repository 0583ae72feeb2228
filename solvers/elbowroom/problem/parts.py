"""The parts of a problem, as the user states them. `Problem` validates them together."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np

from elbowroom.arrays import Bools, Floats

MODEL_KINDS = ("linear", "interactions", "quadratic", "cubic")
RESPONSES = ("normal", "logistic", "poisson")
GOALS = ("maximise", "minimise", "target")


class _FrozenTable(Mapping[str, Any]):
    def __init__(self, table: Mapping[str, Any]) -> None:
        self._table = dict(table)

    def __getitem__(self, key: str) -> Any:
        return self._table[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def __hash__(self) -> int:
        return hash(frozenset(self._table.items()))

    def __repr__(self) -> str:
        return repr(self._table)


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return tuple(map(_frozen, value))
    if isinstance(value, Mapping) and not isinstance(value, _FrozenTable):
        return _FrozenTable({key: _frozen(item) for key, item in value.items()})
    return value


@dataclass(frozen=True)
class Part:
    """Copies lists and dicts into immutable forms, so that a validated problem cannot change."""

    def __post_init__(self) -> None:
        for each in fields(self):
            object.__setattr__(self, each.name, _frozen(getattr(self, each.name)))


@dataclass(frozen=True)
class Factor(Part):
    """A quantity that the experimenter sets.

    It is continuous from `low` to `high`, unless `levels` gives a number of equally spaced
    settings, they are the whole multiples of `step`, or `values` lists them. With ``scale="log"``,
    spacing is that of its logarithm.
    A factor with `categories` has named settings; in arrays, each is its position in that list.
    With a candidate table, the name alone is enough. Every new run has the setting `hold`, if
    that is given, though runs that are done may have others.
    """

    name: str
    low: float | None = None
    high: float | None = None
    _: KW_ONLY
    levels: int | None = None
    values: Sequence[float] | None = None
    categories: Sequence[str] | None = None
    scale: str = "linear"
    unit: str = ""
    step: float | None = None
    hold: float | str | None = None


@dataclass(frozen=True)
class Model(Part):
    """The response to be fitted. Give exactly one of `kind`, `terms`, `mean` and `predictor`.

    `kind` and `terms` see factors mapped to [-1, 1], or their own units if `coding` is "natural".
    A mixture's components keep their own units, except in `terms` with ``coding="coded"``.
    `mean` is a nonlinear mean, and `predictor` the logit or log mean of a "logistic" or "poisson"
    `response`. Both are in the factors' own units, and need a guess of their `parameters`.
    A guess is a number, or a prior: ``{"uniform": [low, high]}``, ``{"normal": [mean, sd]}`` or
    ``{"lognormal": [median, sd of the logarithm]}``.
    """

    kind: str | None = None
    _: KW_ONLY
    terms: Sequence[str] | None = None
    coding: str | None = None
    mean: str | None = None
    predictor: str | None = None
    response: str = "normal"
    parameters: Mapping[str, float | Mapping[str, Sequence[float]]] | None = None


@dataclass(frozen=True)
class Response(Part):
    """Something that is measured in each run, under the column `name`.

    Its `goal` is "maximise", "minimise" or "target"; with none it is only fitted. Desirability runs
    from 0 to 1 between `low` and `high`, or is 1 at the `target` and 0 at both. `importance` is its
    power in the geometric mean of all the desirabilities.
    `transform` is "log", "sqrt" or a Box-Cox power. `terms` replace the problem's model for this
    response. It is a count of successes if `trials` names the column with the number tried.
    """

    name: str
    _: KW_ONLY
    unit: str = ""
    goal: str | None = None
    low: float | None = None
    target: float | None = None
    high: float | None = None
    importance: float = 1
    transform: str | float | None = None
    terms: Sequence[str] | None = None
    trials: str | None = None


@dataclass(frozen=True)
class Cost(Part):
    """A resource: each run uses `per_run`, an expression that is 0 or more, out of `budget`."""

    name: str
    per_run: str | float
    budget: float


@dataclass(frozen=True)
class Quota(Part):
    """From `at_least` to `at_most` runs `where` a linear condition holds, for each `by` value.

    With `per`, it holds in each block of that layer by itself. The first layer is "block".
    """

    at_most: float | None = None
    _: KW_ONLY
    where: str | None = None
    by: str | None = None
    at_least: float | None = None
    per: str | None = None


@dataclass(frozen=True)
class AtMost(Part):
    """In any one run, at most `nonzero` of the factors named in `of` differ from 0."""

    nonzero: int
    of: Sequence[str]


@dataclass(frozen=True)
class Layer(Part):
    """A further way in which runs are grouped, with its own column `name` in the run sheet.

    So many of its blocks are `nested` in each block of the layer before. Or so many in all are
    `crossed` with the first layer's, each of which they meet equally often. The rest is as in
    `Blocks`.
    """

    name: str
    _: KW_ONLY
    nested: int | None = None
    crossed: int | None = None
    effects: str = "random"
    variance_ratio: float | None = None
    hard: Sequence[str] = ()


@dataclass(frozen=True)
class Blocks(Part):
    """Runs are made in blocks of these `sizes`, or shared out evenly among `count` blocks.

    With `max_size` instead, they are shared out among the fewest blocks of at most so many runs.
    The blocks' `effects` are "random", with `variance_ratio` (1 by default) times the variance
    within a block, or "fixed". The `hard` factors stay the same within a block. A design for such a
    problem lists its runs block by block, after any that are done. With `fill`, new runs first
    fill up the blocks that those have begun. `layers` lie within these blocks, or across them.
    """

    sizes: Sequence[int] | None = None
    _: KW_ONLY
    count: int | None = None
    max_size: int | None = None
    effects: str = "random"
    variance_ratio: float | None = None
    hard: Sequence[str] = ()
    layers: Sequence[Layer] = ()
    fill: bool = False


Ring = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Outline(Part):
    """Two `factors` lie within a ring of `corners` and outside its `holes`, `margin` from any edge.

    In their place, `parts` lists several shapes, each as a ring followed by its holes. With
    `degrees`, corners are longitude and latitude, and the factors are metres east and north of
    `origin`, by default the outline's middle. Otherwise `unit` may name that of the corners.
    `crs` names their coordinate system, such as "EPSG:25832", or with `degrees` their datum.
    `file` is where `load_outline` read it, with these `only`, `without` and `notices`.
    """

    factors: Sequence[str]
    corners: Ring | None = None
    _: KW_ONLY
    holes: Sequence[Ring] = ()
    parts: Sequence[Sequence[Ring]] | None = None
    margin: float = 0
    degrees: bool | None = None
    origin: Sequence[float] | None = None
    unit: str = ""
    file: str | None = None
    crs: str | None = None
    only: Sequence[str] = ()
    without: Sequence[str] = ()
    notices: Sequence[str] = field(default=(), compare=False)


@dataclass(frozen=True)
class Privacy(Part):
    """The rule that keeps runs apart.

    `delta` is the gap: a number, an expression, or for "bridge" a gap for each named factor.
    `factors` names those on which "time-separation" holds, or "min-distance" is measured. `scale`
    divides the named factors' differences before that. `by` gives each run's stratum. With `per`,
    the rule holds only between runs of the same block of that layer.

    The rule "custom" takes ``conflicts(point, others)``: for a point (d,) and other points (n, d)
    in the factors' own units, n booleans that are true where the two may not both be run.
    """

    rule: str
    delta: float | str | Mapping[str, float] | None = None
    _: KW_ONLY
    units: str = "scaled"
    factors: Sequence[str] | None = None
    scale: Mapping[str, float] | None = None
    by: str | None = None
    conflicts: Callable[[Floats, Floats], Bools] | None = None
    per: str | None = None


@dataclass(frozen=True)
class Ard(Part):
    """The average reciprocal distance's subspace dimensions J, its metric z and its power λ.

    Without `dimensions`, J is 1 and 2.
    """

    dimensions: Sequence[int] | None = None
    z: float = 1
    power: float = 1


@dataclass(frozen=True)
class Objective(Part):
    """A criterion of the user's own: ``value(points)`` for runs (n, d) in the factors' own units.

    While a design is being built it is also called with fewer runs than the design will have.
    """

    value: Callable[[Floats], float]
    _: KW_ONLY
    maximise: bool


@dataclass(frozen=True, kw_only=True)
class Solver(Part):
    """How to solve. The arguments of `solve` override `method`, `seed` and `time_limit`.

    An approximate method stops when its bound reaches `efficiency`; each has its own default.
    S&C applies its deletion rules every `deletion_period` iterations, or never if that is 0.
    `grid` is the number of settings of each continuous factor that the method "rc" chooses from.
    """

    method: str = "auto"
    seed: int = 0
    time_limit: float | None = None
    efficiency: float | None = None
    deletion_period: int = 16
    grid: int | None = None
