"""One HTML file with the problem, the design, its plots and its diagnostics. It loads nothing."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from html import escape

import numpy as np

from elbowroom.analysis.diagnostics import Diagnostics, variance_map
from elbowroom.design import as_scaled
from elbowroom.errors import ProblemError, refusal
from elbowroom.files.disk import FilePath, write_atomically
from elbowroom.files.problem_file import problem_text
from elbowroom.files.run_sheet import run_sheet
from elbowroom.geometry.plane import outline
from elbowroom.problem.problem import Problem, numerics
from elbowroom.report import drawings, tables
from elbowroom.results import Result
from elbowroom.version import VERSION

_MOST_ROWS, _MOST_PAIRS, _MOST_TERMS = 2000, 6, 40
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2733; max-width: 60em; margin: 2em auto; }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums; }
th, td { padding: 2px 12px; text-align: right; border-bottom: 1px solid #dde2e8; }
th:first-child, td:first-child { text-align: left; }
figure { display: inline-block; margin: 0 1em 1em 0; max-width: 400px; vertical-align: top; }
pre { background: #f4f6f8; padding: 1em; overflow: auto; max-height: 60em; }
"""


def save_report(
    problem: Problem,
    designs: Mapping[str, Diagnostics],
    path: FilePath,
    *,
    result: Result | None = None,
) -> None:
    """Write a report on one or more named designs, as `diagnose` judged them. Raises OSError.

    `result` adds how a design was found: the method and the seed.
    """
    if not designs:
        raise refusal("designs", "there is none to report on")
    title = escape(problem.title or "An experimental design")
    made = f"Made with Elbowroom {VERSION}"
    if result is not None:
        made += (
            f", by the method {result.method} with seed {result.seed}, in {result.seconds:.2f} s"
        )
    parts = [f"<h1>{title}</h1>", _paragraph(made + ".")]
    parts += map(_paragraph, numerics(problem).notices if result is None else result.notices)
    parts += [_table(tables.comparison(designs)), *_space_curves(designs)]
    for name, found in designs.items():
        parts += [f"<h2>{escape(name)}</h2>", *_chapter(problem, found)]
    try:
        parts.append(f"<h2>The problem</h2><pre>{escape(problem_text(problem, None))}</pre>")
    except ProblemError:
        parts.append(_paragraph("The problem has Python functions, so it cannot be written here."))
    head = f'<meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    body = "\n".join(parts)
    write_atomically(
        path,
        f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n',
    )


def _chapter(problem: Problem, found: Diagnostics) -> Iterator[str]:
    yield from map(_paragraph, tables.remarks(found))
    if found.evaluation.bound_basis:
        yield _paragraph(f"The efficiency bound is {found.evaluation.bound_basis}.")
    yield from _projections(problem, found)
    if found.estimates is not None:
        yield "<h3>Terms</h3>" + _table(tables.terms(found.estimates))
        if len(found.estimates.terms) <= _MOST_TERMS:
            yield "<h3>Correlations between terms</h3>" + _table(
                tables.correlations(found.estimates)
            )
    columns = run_sheet(problem, found.design)
    rows = itertools.islice(zip(*columns.values(), strict=True), _MOST_ROWS)
    texts = [[x if isinstance(x, str) else f"{x:.12g}" for x in row] for row in rows]
    yield "<h3>Runs</h3>" + _table([list(columns), *texts])
    if len(found.design) > _MOST_ROWS:
        yield _paragraph(f"These are the first {_MOST_ROWS:,} of {len(found.design):,} rows.")


def _projections(problem: Problem, found: Diagnostics) -> Iterator[str]:
    known, design = numerics(problem), found.design
    points = as_scaled(problem, design)[:_MOST_ROWS]
    amounts = np.ones(len(points)) if design.weights is None else design.weights[:_MOST_ROWS]
    is_done = known.earlier.among(points)
    words = "The runs" + ", with the earlier ones in red" * bool(is_done.any())
    if len(known.axes) == 1:
        places = np.column_stack([points[:, 0], np.full(len(points), 0.5)])
        shapes = drawings.dots(places, amounts, is_done)
        yield _figure(
            drawings.framed(shapes, drawings.scale_of(known.axes, 0), ("", {})), words + "."
        )
    for a, b in itertools.islice(itertools.combinations(range(len(known.axes)), 2), _MOST_PAIRS):
        shapes, caption = [], words + "."
        values = variance_map(problem, found.estimates, [a, b], 41) if found.estimates else None
        if values is not None and np.isfinite(values).any():
            shapes = drawings.shaded(values)
            ends = f"{np.nanmin(values):.3g} (light) to {np.nanmax(values):.3g} (dark)"
            caption = f"{words}, over the prediction variance, from {ends}."
        shapes.append(drawings.line(outline(known.region, [a, b]), "#5b6675"))
        shapes += drawings.dots(points[:, [a, b]], amounts, is_done)
        scales = drawings.scale_of(known.axes, a), drawings.scale_of(known.axes, b)
        yield _figure(drawings.framed(shapes, *scales), caption)


def _space_curves(designs: Mapping[str, Diagnostics]) -> Iterator[str]:
    curves = {name: x.estimates.space_variances for name, x in designs.items() if x.estimates}
    if not curves:
        return
    top, shapes, legend = max(curve[-1] for curve in curves.values()), [], []
    for (name, curve), colour in zip(curves.items(), itertools.cycle(drawings.COLOURS)):
        shapes.append(drawings.line(np.column_stack([np.linspace(0, 1, 101), curve / top]), colour))
        legend.append(f'<span style="color:{colour}">■</span> {escape(name)}')
    across = "Fraction of the region", {0: "0", 0.5: "0.5", 1: "1"}
    picture = drawings.framed(
        shapes, across, ("Prediction variance", {u: f"{u * top:.3g}" for u in (0, 0.5, 1)})
    )
    yield f"<figure>{picture}<figcaption>{' '.join(legend)}</figcaption></figure>"


def _figure(picture: str, caption: str) -> str:
    return f"<figure>{picture}<figcaption>{escape(caption)}</figcaption></figure>"


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(rows: tables.Rows) -> str:
    lines = []
    for number, row in enumerate(rows):
        tag = "td" if number else "th"
        lines.append("<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>")
    return f"<table>{''.join(lines)}</table>"
