"""The report's plots, as inline SVG. Each draws in a unit square."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.problem.axes import Axes

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
SHADES = ("#f7fbff", "#c6dbef", "#6baed6")
"""From the least prediction variance to the greatest."""

_SIDE = 280
Scale = tuple[str, Mapping[float, str]]


def scale_of(axes: Axes, k: int) -> Scale:
    """A factor's caption, and its marks by scaled position."""
    factor = axes.factors[k]
    if factor.categories is not None:
        places = np.linspace(0, 1, len(factor.categories)).tolist()
        return factor.name, dict(
            list(zip(places, factor.categories, strict=True))[:: len(places) // 8 + 1]
        )
    marks = {u: f"{axes.natural(np.full(len(axes), u))[k]:.4g}" for u in (0, 0.5, 1)}
    return factor.name + f" ({factor.unit})" * bool(factor.unit), marks


def framed(shapes: Iterable[str], across: Scale, up: Scale) -> str:
    parts = [*shapes, f'<rect width="{_SIDE}" height="{_SIDE}" fill="none" stroke="#8a94a1"/>']
    for place, text in across[1].items():
        parts.append(_text(place * _SIDE, _SIDE + 22, text, "middle"))
    for place, text in up[1].items():
        parts.append(_text(-12, (1 - place) * _SIDE + 4, text, "end"))
    parts.append(_text(_SIDE / 2, _SIDE + 42, across[0], "middle"))
    parts.append(f'<g transform="rotate(-90)">{_text(-_SIDE / 2, -68, up[0], "middle")}</g>')
    size = f'viewBox="-85 -16 {_SIDE + 115} {_SIDE + 68}" width="{_SIDE + 115}"'
    return f'<svg {size} font-size="12" role="img">{"".join(parts)}</svg>'


def dots(places: Floats, amounts: Floats, is_done: Bools) -> list[str]:
    radii = (
        np.clip(5 * np.sqrt(amounts / np.median(amounts)), 1, 12)
        if amounts.min() > 0
        else amounts * 0 + 4
    )
    return [
        f'<circle cx="{x * _SIDE:.1f}" cy="{(1 - y) * _SIDE:.1f}" r="{r:.1f}" '
        f'fill="{COLOURS[int(done)]}" fill-opacity=".75"/>'
        for (x, y), r, done in zip(places, radii, is_done, strict=True)
    ]


def line(places: Floats, colour: str) -> str:
    points = " ".join(f"{x * _SIDE:.1f},{(1 - y) * _SIDE:.1f}" for x, y in places)
    return f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>'


def shaded(values: Floats) -> list[str]:
    """A square grid of values, by their place between the least and the greatest."""
    step, cells = _SIDE / (len(values) - 1), np.argwhere(np.isfinite(values))
    shares = (values - np.nanmin(values)) / max(np.nanmax(values) - np.nanmin(values), 1e-300)
    stops = np.array([list(bytes.fromhex(shade[1:])) for shade in SHADES]).T
    return [
        f'<rect x="{(x - 0.5) * step:.1f}" y="{_SIDE - (y + 0.5) * step:.1f}" '
        f'width="{step + 0.5:.1f}" height="{step + 0.5:.1f}" fill="#'
        + bytes(int(np.interp(shares[x, y], (0, 0.5, 1), channel)) for channel in stops).hex()
        + '"/>'
        for x, y in cells
    ]


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
