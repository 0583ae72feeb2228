"""The layer of a nonlinear model's mean response, along its one factor."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Key, Panel, Shape
from elbowroom.figures.views.backdrop import Backdrop
from elbowroom.problem.expressions.program import assemble, run
from elbowroom.problem.expressions.reading import read_expression
from elbowroom.problem.expressions.vocabulary import Vocabulary
from elbowroom.problem.faults import Faults
from elbowroom.problem.model.prior import Distribution, read_guess

_DRAWS, _SETTINGS = 15, 400
_TOP = 0.95
_MEANS = {"normal": "mean response", "logistic": "chance of a yes", "poisson": "mean count"}


def add_model_curves(panel: Panel, backdrop: Backdrop) -> None:
    """The curve for the guess or the medians, over those of some draws from a prior."""
    for mark, key in backdrop.once("model curves", lambda: _marks(backdrop)):
        panel.add(mark, key=key)


def _marks(backdrop: Backdrop) -> list[tuple[Shape, Key]]:
    model = backdrop.problem.model
    if model is None or not model.parameters or backdrop.axes.is_category[0]:
        return []
    ends = backdrop.region.extent[:, 0]
    settings = np.linspace(ends[0], ends[1], _SETTINGS)
    means = _means(backdrop, settings)
    known = means[np.isfinite(means)]
    if not len(known):
        return []
    low, high = (0.0, 1.0) if model.response == "logistic" else (known.min(), known.max())
    low = 0.0 if 0 < low < high / 4 else low
    heights = _TOP * (means - low) / (high - low) if high > low else means * 0 + _TOP / 2
    central, *drawn = (np.column_stack([settings, row]) for row in heights)
    words = f"{_MEANS[model.response]}{' at the medians' * bool(drawn)}, {low:z.3g} to {high:z.3g}"
    marks = [(Shape([central], ("ink", 0.7), width=2), Key("line", ("ink", 0.7), words))]
    draws = Shape(drawn, ("muted", 0.3)), Key("line", ("muted", 0.3), "draws from the prior")
    return [draws, *marks] if drawn else marks


def _means(backdrop: Backdrop, settings: Floats) -> Floats:
    """A row for each of `_guesses`. It is NaN where undefined or forbidden."""
    model, axes = backdrop.problem.model, backdrop.axes
    assert model is not None and model.parameters is not None
    names = list(model.parameters)
    formula = model.predictor if model.mean is None else model.mean
    node = read_expression("model", formula, Vocabulary(axes.factors), Faults(), also=names)
    assert node is not None
    guesses = _guesses([read_guess("", x, Faults()) for x in model.parameters.values()])
    points = np.column_stack([np.tile(settings, len(guesses)), guesses.repeat(len(settings), 0)])
    program = assemble([axes.over_scaled(node)], [*axes.names, *names])
    means = run(program, points).reshape(len(guesses), -1)
    if model.response != "normal":
        with np.errstate(over="ignore"):
            means = expit(means) if model.response == "logistic" else np.exp(means)
    if (shape := backdrop.region.shape) is not None:
        means[:, shape.breaches(settings[:, None]).any(axis=1)] = np.nan
    return np.where(np.isfinite(means), means, np.nan)


def _guesses(stated: list[float | Distribution]) -> Floats:
    """The medians, and under a prior a fixed Latin hypercube of its quantiles."""
    rng, shares = np.random.default_rng(0), (np.arange(_DRAWS) + 0.5) / _DRAWS
    columns = [
        np.append(x.median, x.quantiles(rng.permutation(shares)))
        if isinstance(x, Distribution)
        else np.array([x])
        for x in stated
    ]
    return np.column_stack(np.broadcast_arrays(*columns))
