"""Pieces of HTML. Each takes plain text, and escapes it."""

from __future__ import annotations

import itertools
from html import escape

from elbowroom.design import Design
from elbowroom.figures.marks import Figure
from elbowroom.figures.saving import inline_svg
from elbowroom.files.run_sheet import run_sheet
from elbowroom.files.xml_text import fit_for_xml
from elbowroom.report import tables
from elbowroom.validated.problem import Problem

_PAGE_WIDTH = 92  # Letters of a table that fit across a printed page.


def element(tag: str, text: str, kind: str = "") -> str:
    opening = f'{tag} class="{kind}"' if kind else tag
    return f"<{opening}>{escape(fit_for_xml(text))}</{tag}>"


def picture(figure: Figure, size: tuple[int, int], caption: str = "") -> str:
    return f"<figure>{inline_svg(figure, size)}{element('figcaption', caption)}</figure>"


def table(rows: tables.Rows, kind: str = "numbers") -> str:
    head, *body = (
        "<tr>" + "".join(element("td" if k else "th", cell) for cell in row) + "</tr>"
        for k, row in enumerate(rows)
    )
    return f'<table class="{kind}"><thead>{head}</thead><tbody>{"".join(body)}</tbody></table>'


def page_wide_tables(rows: tables.Rows) -> str:
    """As many tables as it takes to fit a page, each with the first column. Headers may wrap."""
    widths = [
        3 + min(max(map(len, [*header.split(), *cells, ""])), 40)
        for header, *cells in zip(*rows, strict=True)
    ]
    blocks = [[0]]
    for k in range(1, len(widths)):
        if len(blocks[-1]) > 1 and sum(widths[j] for j in (*blocks[-1], k)) > _PAGE_WIDTH:
            blocks.append([0])
        blocks[-1].append(k)
    return "".join(table([[row[k] for k in block] for row in rows]) for block in blocks)


def runs(problem: Problem, design: Design, most: int) -> str:
    """The run sheet, or its first `most` rows."""
    columns = run_sheet(problem, design)
    cells = itertools.islice(zip(*columns.values(), strict=True), most)
    rows = [list(map(tables.cell_text, columns, row)) for row in cells]
    text = page_wide_tables([tables.sheet_captions(problem, columns), *rows])
    if len(design) > most:
        text += element("p", f"These are the first {most:,} of {len(design):,} rows.")
    return text
