"""Figures of what a fit predicts: a profiler's traces, and a map over two or three factors.

`settings` are in the factors' own units, with a category as its position.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import contourpy
import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.errors import refusal
from elbowroom.figures.fitted import response_caption
from elbowroom.figures.layers.fields import contour_levels
from elbowroom.figures.marks import Dots, Figure, Key, Panel, Shape, Words, padded, span_of
from elbowroom.figures.scale import Scale, number_text
from elbowroom.figures.views.lens import Lens
from elbowroom.figures.views.triangle import triangle_panel
from elbowroom.fitting.analysis import Analysis
from elbowroom.fitting.profiler import Trace, predictions_at, traces
from elbowroom.fitting.response_fit import Prediction
from elbowroom.problem.model.terms import mixture_components
from elbowroom.problem.region.region import Region

_SIDE = 121
_CONTOURS = 8
_HERE = Key("diamond", ("red", 1), "these settings", 15)
_BAND = Key("patch", ("sky", 0.3), "95% interval of the mean")


def profiler_chart(
    analysis: Analysis,
    settings: Floats,
    responses: Sequence[str] | None = None,
    columns: int | None = None,
) -> Figure:
    """A row for each response, with a panel for each factor that is not held.

    A row is wrapped after so many `columns`. A panel's plane has the scaled factor across.
    """
    found, axes = traces(analysis, settings), analysis.region.axes
    if not found:
        return Figure(note="Every factor is held.")
    here, now = axes.placed(settings[None])[0], predictions_at(analysis, settings)
    columns, panels = columns or len(found), []
    for row, name in enumerate(responses or analysis.responses):
        fit = analysis.responses[name]
        span = _heights([trace.predictions[name] for trace in found], found, fit.observed)
        for place, trace in enumerate(found):
            k, (line, column) = trace.factor, divmod(place, columns)
            room = 0.4 / axes.high[k] if axes.is_category[k] else 0.04
            panel = Panel(
                np.column_stack([[-room, 1 + room], span]),
                across=Scale.of(axes, k),
                up=Scale("" if column else response_caption(fit)),
                has_grid=True,
                cell=(row * math.ceil(len(found) / columns) + line, column),
            )
            add = _add_categories if axes.is_category[k] else _add_curve
            add(panel, trace, Prediction(*np.clip(trace.predictions[name], *_beyond(span))))
            dot = np.array([[here[k], now[name].value.item()]])
            panel.add(Dots(dot, _HERE.size, _HERE.ink, _HERE.sign), key=_HERE)
            panel.tip = _trace_tip(trace, name)
            panels.append(panel)
    return Figure(panels, title="Each factor in turn, with the others as they are set")


def _heights(predictions: Sequence[Prediction], found: Sequence[Trace], observed: Floats) -> Floats:
    """Room for the results, so that a slider seldom changes it, and for moderate intervals."""
    inside = np.hstack(
        [np.array(x)[:, t.is_inside] for x, t in zip(predictions, found, strict=True)]
    )
    low, high = _beyond(span_of(np.append(inside[0], observed), 0))
    return span_of(np.append(np.clip(inside.ravel(), low, high), observed))


def _beyond(span: Floats) -> Floats:
    return span + np.ptp(span) * np.array([-1, 1])


def _stretches(is_own: Bools) -> list[slice]:
    """The runs of neighbouring places that are marked."""
    ends = np.flatnonzero(np.diff(np.concatenate([[0], is_own, [0]]))).reshape(-1, 2)
    return [slice(start, stop) for start, stop in ends.tolist()]


def _add_curve(panel: Panel, trace: Trace, prediction: Prediction) -> None:
    line, low, high = (np.column_stack([trace.places, x]) for x in prediction)
    has_band = trace.is_inside & np.isfinite(prediction.high - prediction.low)
    if bands := [np.vstack([low[x], high[x][::-1]]) for x in _stretches(has_band)]:
        panel.add(Shape(bands, fill=_BAND.ink), key=_BAND)
    if not trace.is_inside.all():
        key = Key("dash", ("muted", 1), "outside the region")
        panel.add(Shape([line], key.ink, dashed=True), key=key)
    panel.add(Shape([line[x] for x in _stretches(trace.is_inside)], ("blue", 1), width=2))


def _add_categories(panel: Panel, trace: Trace, prediction: Prediction) -> None:
    dots, low, high = (np.column_stack([trace.places, x]) for x in prediction)
    has_bar = trace.is_inside & np.isfinite(prediction.high - prediction.low)
    if has_bar.any():
        panel.add(Shape(np.stack([low, high], 1)[has_bar], ("sky", 0.45), width=8), key=_BAND)
    panel.add(Dots(dots[trace.is_inside], 8, ("blue", 1)))
    if not trace.is_inside.all():
        key = Key("cross", ("muted", 1), "not allowed here", 8)
        panel.add(Dots(dots[~trace.is_inside], key.size, key.ink, key.sign), key=key)


def _in_words(name: str, prediction: Prediction, k: int) -> str:
    value, low, high = (number_text(x[k], 4) for x in prediction)
    interval = "" if np.isnan(prediction.low[k]) else f"\n95% interval {low} to {high}"
    return f"{name}: {value}{interval}"


def _trace_tip(trace: Trace, name: str) -> Callable[[Floats], str]:
    def tip(place: Floats) -> str:
        return _in_words(name, trace.predictions[name], np.abs(trace.places - place[0]).argmin())

    return tip


def map_factors(analysis: Analysis, response: str) -> tuple[str, ...]:
    """The factors of the usual map: three of a mixture, or else the two that matter most."""
    axes, fit = analysis.region.axes, analysis.responses[response]
    free = [name for k, name in enumerate(axes.names) if not (axes.is_category | axes.is_held)[k]]
    ranked = [name for effect in fit.active for name in sorted(effect.factors) if name in free]
    ranked = list(dict.fromkeys([*ranked, *free]))
    components = {axes.names[k] for k in mixture_components(analysis.region)}
    blend = [name for name in ranked if name in components]
    chosen = blend[:3] if len(blend) >= 3 else [x for x in ranked if x not in blend[1:]][:2]
    return tuple(sorted(chosen, key=axes.names.index)) if len(chosen) > 1 else ()


def response_map(
    analysis: Analysis, response: str, settings: Floats, factors: Sequence[str] = ()
) -> Figure:
    """Contours of the prediction, and beside them those of its margin of error.

    `factors` are two that run across and up, or three components of a mixture. The others stay at
    the `settings`. Raises ProblemError for any other choice.
    """
    region, fit = analysis.region, analysis.responses[response]
    if not (factors := factors or map_factors(analysis, response)):
        return Figure(note="A map needs two numeric factors that are not held.")
    origin = region.axes.placed(settings[None])[0]
    shown = _positions(region, factors)
    if (first := _frame(region, origin, shown)) is None:
        return Figure(note="These components are all at their lowest, so they make no triangle.")
    lens, side = first[1], np.linspace(0, 1, _SIDE)
    if len(shown) == 3:  # The grid is sheared, so that its cells end on the triangle's sides.
        a, b = np.meshgrid(side, side)
        places = np.dstack([a * (1 - b) + b / 2, b * math.sqrt(0.75)])
    else:
        places = np.dstack(np.meshgrid(side, side))
    points = _lifted(region, lens, origin, places.reshape(-1, 2))
    is_inside = region.contains(points)
    if not is_inside.any():
        return Figure(note="No other point of the region has the other factors at these settings.")
    value, low, high = (np.where(is_inside, x, np.nan) for x in fit.at(points))
    with np.errstate(invalid="ignore"):
        fields = [(response_caption(fit), value, "blue"), ("± at 95%", (high - low) / 2, "orange")]

    def tip(place: Floats) -> str:
        point = _lifted(region, lens, origin, place[None])
        return _in_words(response, fit.at(point), 0) if region.contains(point)[0] else ""

    panels: list[Panel] = []
    for title, field, colour in fields:
        if np.isfinite(field).any():
            panel = (_frame(region, origin, shown) or first)[0]
            _add_contours(panel, places, field.reshape(_SIDE, _SIDE), colour)
            runs = Key("ring", ("ink", 0.55), "runs, at any settings of the other factors", 6)
            if len(shown) == len(region.axes):
                runs = runs._replace(words="runs")
            panel.add(Dots(lens(fit.runs.scaled), runs.size, runs.ink, runs.sign), key=runs)
            panel.add(Dots(lens(origin[None]), _HERE.size, _HERE.ink, _HERE.sign), key=_HERE)
            panel.title, panel.tip, panel.cell = title, tip, (0, len(panels))
            panels.append(panel)
    return Figure(panels)


def _positions(region: Region, factors: Sequence[str]) -> list[int]:
    axes = region.axes
    shown = [axes.names.index(name) for name in factors if name in axes.names]
    is_numeric = len(set(shown)) == len(factors) and not axes.is_category[shown].any()
    is_blend = len(shown) == 3 and set(shown) <= set(mixture_components(region))
    if not (is_numeric and (len(shown) == 2 or is_blend)) or axes.is_held[shown].any():
        cure = "Name two numeric factors, or three components of a mixture, that are not held."
        raise refusal("factors", "they make no map", cure)
    return shown


def _frame(region: Region, origin: Floats, shown: list[int]) -> tuple[Panel, Lens] | None:
    axes = region.axes
    if len(shown) == 2:
        across, up = (Scale.of(axes, k) for k in shown)
        return Panel(padded(0.03), across=across, up=up, aspect=1), Lens.on(len(axes), *shown)
    room = float(origin[shown] @ axes.span[shown])
    return triangle_panel(axes, np.array(shown), room) if room > 1e-9 else None


def _lifted(region: Region, lens: Lens, origin: Floats, places: Floats) -> Floats:
    """The scaled points at these places. Other factors move only to keep an equation."""
    axes, shown = region.axes, list(lens.factors)
    is_free = np.isin(np.arange(len(axes)), shown)
    if len(shown) == 2:
        is_free |= region.equations.any(axis=0) & ~axes.is_discrete
    rows = np.vstack([lens.matrix.T, region.equations])[:, is_free]
    moves = np.pad(places - lens(origin), ((0, 0), (0, len(region.equations))))
    points = np.tile(origin, (len(places), 1))
    points[:, is_free] += moves @ np.linalg.pinv(rows).T
    return points


def _add_contours(panel: Panel, places: Floats, field: Floats, colour: str) -> None:
    """Shades that darken as the field rises, under labelled lines."""
    field = np.where(np.abs(field) < 1e100, field, np.nan)
    least, most = np.nanmin(field), np.nanmax(field)
    tracer = contourpy.contour_generator(
        places[..., 0], places[..., 1], field, line_type="Separate", fill_type="OuterOffset"
    )
    is_flat = most - least <= 1e-9 * abs(most)
    levels = [] if is_flat else contour_levels(least, most, _CONTOURS).tolist()
    levels = [level for level in levels if least < level < most]
    edges, lines, labels = [-np.inf, *levels, np.inf], [], []
    for k in range(len(edges) - 1):
        rings = [
            ring
            for points, offsets in zip(*tracer.filled(edges[k], edges[k + 1]), strict=True)
            for ring in np.split(points, offsets[1:-1])
        ]
        panel.add(Shape(rings, fill=(colour, 0.06 + 0.5 * k / max(len(levels), 1))))
    for k, level in enumerate(levels):
        pieces = [np.asarray(line) for line in tracer.lines(level)]
        longest = max(pieces, key=len, default=())
        if len(longest) > _SIDE / 5:
            place = longest[round(len(longest) * (0.3 + 0.15 * (k % 3)))]
            labels.append(Words(place, number_text(level), "ink", has_ground=True))
        lines += pieces
    if is_flat:
        labels.append(Words(panel.limits.mean(axis=0), f"{number_text(most, 4)} throughout", "ink"))
    panel.add(Shape(lines, (colour, 0.9)), *labels)
