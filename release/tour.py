"""Uses each library that Elbowroom needs. `installs.py` runs this with their lowest versions.

It writes into the current folder. Its searches share one family of kernels, to compile less.
"""

from __future__ import annotations

import importlib
import math
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import shapefile

import elbowroom as er
from elbowroom_resources import FIRST_EXAMPLE

_SQUARE = [er.Factor("x", -1, 1), er.Factor("y", -1, 1)]
_LINE = er.Problem(
    [er.Factor("x", -1, 1, levels=5)], runs=6, kind="approximate", model=er.Model("quadratic")
)
_ODS = """<office:document-content xmlns:office="o" xmlns:table="t"><office:body>
<office:spreadsheet><table:table table:name="Runs"><table:table-row>\
<table:table-cell office:value-type="string" office:string-value="x"/></table:table-row>\
<table:table-row><table:table-cell office:value-type="float" office:value="0.5"/></table:table-row>\
</table:table></office:spreadsheet></office:body></office:document-content>"""


def solved(problem: er.Problem) -> er.Result:
    """With no time limit, so that a slow computer reaches the same code as a fast one."""
    result = er.solve(replace(problem, solver=er.Solver()))
    assert result.value > 0 and result.efficiency_bound, result
    return result


def solve_for_weights() -> None:
    """A third of the weight at each of -1, 0 and 1 gives det M = 4/27."""
    for method in ("auto", "sdp"):
        result = er.solve(_LINE, method=method)
        assert math.isclose(result.value, (4 / 27) ** (1 / 3), rel_tol=1e-3), result
    assert len(er.whole_runs(_LINE, result.design).design) == 6


def solve_and_report_the_examples() -> None:
    """A mixture, a prior, a field from a map, and a bridge design with its bound by symmetry."""
    for name in ("formulation", "dose-finding", "soil-samples", "thesis-bridge"):
        problem = er.load_problem(FIRST_EXAMPLE.with_stem(name))
        result = solved(problem)
        er.save_report(problem, {name: er.diagnose(problem, result.design)}, f"{name}.html")
        er.plot(result, layers=["region", "variance", "diagram", "design"]).savefig(f"{name}.pdf")


def write_and_read_files() -> None:
    factors = [*_SQUARE, er.Factor("kind", categories=["_a", "b$_$"])]
    problem = er.Problem(factors, runs=8, model=er.Model("linear"), min_repeats=2)
    result = solved(problem)
    er.save_problem(problem, "problem.toml")
    assert er.load_problem("problem.toml") == problem
    result.to_csv("runs.xlsx")
    assert er.load_design(problem, "runs.xlsx").points.tolist() == result.design.points.tolist()
    legend = [text.get_text() for text in er.plot(result).legends[0].texts]
    assert "_a" in legend and "b$_$" in legend, legend

    with zipfile.ZipFile("runs.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", _ODS)
    assert [list(cells) for cells in er.load_table("runs.ods").columns] == [[0.5]]

    with shapefile.Writer("field") as field:
        field.field("name")
        field.record("a field")
        field.poly([[(400_000, 100_000), (400_000, 100_500), (400_500, 100_000)]])
    # This point of the British grid is at 2° west on its own datum, and 100 m off on WGS 84.
    outline = er.load_outline("field.shp", ["east", "north"], crs="EPSG:27700")
    field = er.Problem(
        [er.Factor("east"), er.Factor("north")], runs=2, criterion="coverage", outline=outline
    )
    sheet = er.run_sheet(field, er.Design(["east", "north"], [[400_000, 100_000]]))
    assert math.isclose(float(sheet["longitude"][0]), -2.0014, abs_tol=1e-4), sheet


def run_a_study() -> None:
    costly = replace(_LINE, costs=[er.Cost("money", per_run=2, budget=12)])
    er.save_study(er.Study(costly, vary={"budget.money": [6, 12]}), "study.toml")
    command = [sys.executable, "-m", "elbowroom_app", "study", "study.toml", "--workers", "1"]
    subprocess.run(command, check=True)
    assert [ElementTree.parse(path) for path in Path("study.results/plots").glob("*.svg")]
    importlib.import_module("distributed")


if __name__ == "__main__":
    solve_for_weights()
    solve_and_report_the_examples()
    write_and_read_files()
    run_a_study()
