"""One HTML file with the problem, the design, its plots and its diagnostics. It loads nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from elbowroom.analysis.diagnostics import Diagnostics, Estimates
from elbowroom.criteria.registry import CRITERIA, MODEL_CRITERIA
from elbowroom.disk import FilePath, write_atomically
from elbowroom.errors import ProblemError, refusal
from elbowroom.figures import charts
from elbowroom.figures.alias_map import alias_map
from elbowroom.figures.layers.runs import USUAL_LAYERS
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.views import compose, usual_look, views_of
from elbowroom.files.problem_file import problem_text
from elbowroom.fitting.analysis import Analysis
from elbowroom.problem.faults import listing
from elbowroom.report import aliasing, blocks, fitted_page, markup, tables
from elbowroom.report.markup import element
from elbowroom.results import Result
from elbowroom.validated.problem import Problem, numerics
from elbowroom.version import VERSION

_MOST_ROWS = 2000
_WIDTH = 720
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; background: #fff;
  max-width: 52em; margin: 2.5em auto; padding: 0 1.5em; overflow-wrap: break-word; }
h1 { font-size: 1.9em; line-height: 1.2; margin: 0; }
h2 { font-size: 1.35em; margin: 1.8em 0 .5em; border-bottom: 2px solid #0072b2; }
h3 { font-size: 1.1em; margin: 1.6em 0 .3em; }
h2, h3 { break-after: avoid; }
p { margin: .5em 0; }
.aside, figcaption { color: #5b6675; font-size: .9em; }
.verdict, .broken { padding: .6em .9em; border-left: 4px solid #0072b2; background: #edf5fb; }
.verdict { font-size: 1.1em; font-weight: 600; }
.broken { border-color: #a3271b; background: #fdf0ee; }
table { border-collapse: collapse; margin: .8em 0; min-width: 60%; font-size: .9em; }
th, td { padding: .2em .7em; text-align: left; border-bottom: 1px solid #dfe4ea; }
th { vertical-align: bottom; border-bottom-color: #5b6675; }
tr, figure { break-inside: avoid; }
.numbers { font-variant-numeric: tabular-nums; }
.numbers :is(th, td):not(:first-child) { text-align: right; }
figure { margin: 1em 0; }
figure svg { display: block; max-width: 100%; height: auto; margin: 0 auto; }
pre { background: #f3f5f8; padding: 1em; font-size: .85em; white-space: pre-wrap; }
@page { margin: 18mm; }
@media print { body { font-size: 10pt; max-width: none; margin: 0; padding: 0; } }
"""


def save_report(
    problem: Problem,
    designs: Mapping[str, Diagnostics],
    path: FilePath,
    *,
    result: Result | None = None,
    analysis: Analysis | None = None,
) -> None:
    """Write a report on one or more named designs, as `diagnose` judged them. Raises OSError.

    `result` adds how a design was found: the method and the seed. `analysis` adds what `fit`
    found in the results, and `designs` may then be empty.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> ends = er.Design(["x"], [[-1], [-1], [1], [1]])
    >>> er.save_report(line, {"Both ends": er.diagnose(line, ends)}, "report.html")
    """
    write_atomically(path, report_html(problem, designs, result, analysis))


def report_html(
    problem: Problem,
    designs: Mapping[str, Diagnostics],
    result: Result | None,
    analysis: Analysis | None,
) -> str:
    """The page that `save_report` writes. Its pictures can take seconds to draw."""
    if not designs and analysis is None:
        raise refusal("designs", "there is none to report on")
    title = problem.title or (
        "An experimental design" if designs else "The results of an experiment"
    )
    parts = [element("h1", title), element("p", _origin(result), "aside")]
    for name, found in designs.items():
        parts += _verdict(problem, found, name if len(designs) > 1 else "")
    notices = numerics(problem).notices if result is None else result.notices
    if designs:
        parts += [element("p", notice) for notice in notices]
    if analysis is not None:
        parts += fitted_page.sections(analysis)
    parts += [element("h2", "The experiment"), *_experiment(problem)]
    if designs:
        parts += [element("h2", "Key figures"), *_key_figures(problem, designs)]
    for name, found in designs.items():
        parts += [element("h2", name), *_chapter(problem, found)]
    parts += [element("h2", "The problem file"), _problem_file(problem)]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"{element('title', title)}<style>{_STYLE}</style>"
    )
    body = "\n".join(parts)
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def _origin(result: Result | None) -> str:
    made = f"Made with Elbowroom {VERSION}"
    if result is None:
        return f"{made}."
    search = f"the method {result.method} with seed {result.seed}, in {result.seconds:.2f} s"
    return f"{made}, by {search}."


def _verdict(problem: Problem, found: Diagnostics, name: str) -> Iterator[str]:
    summary = tables.summary(problem, found.design, found.evaluation)
    yield element("p", f"{name}: {summary}" if name else summary, "verdict")
    for text in found.evaluation.violations:
        yield element("p", f"It breaks a rule: {text}.", "broken")


def _experiment(problem: Problem) -> Iterator[str]:
    yield markup.table(tables.factors(problem), "words")
    if problem.model is not None:
        kind = f" is {problem.model.kind}, and" if problem.model.kind else ""
        yield element("p", f"The model{kind} has {len(problem.terms):,} parameters.")
    if stated := blocks.statement(problem):
        yield element("p", " ".join(stated))
    if problem.constraints:
        limits = "; ".join(problem.constraints).replace("`", "")
        yield element("p", f"Every run must keep to: {limits}.")
    if problem.forbid:
        yield element("p", f"No run may have: {'; '.join(problem.forbid).replace('`', '')}.")
    for limit in problem.at_most:
        yield element("p", f"In any run, at most {limit.nonzero} of {listing(limit.of)} are not 0.")
    if problem.outline is not None:
        yield element("p", tables.outline(problem))


def _key_figures(problem: Problem, designs: Mapping[str, Diagnostics]) -> Iterator[str]:
    """How a design for a model fills the space is beside its point, and often infinitely bad."""
    criteria = MODEL_CRITERIA if problem.criterion in MODEL_CRITERIA else tuple(CRITERIA)
    yield markup.page_wide_tables(tables.comparison(designs, criteria))
    if any(found.evaluation.efficiency_bound for found in designs.values()):
        meaning = "Efficiency compares a design with the best that the same limits could allow."
        yield element("p", meaning, "aside")
    if fits := {name: x.estimates for name, x in designs.items() if x.estimates}:
        caption = (
            "The variance of a prediction, over that of one response, that each share of the "
            "region stays within. Lower and flatter is better."
        )
        yield markup.picture(charts.design_space_curves(fits), (_WIDTH, 280), caption)


def _chapter(problem: Problem, found: Diagnostics) -> Iterator[str]:
    look, layers = usual_look(problem), USUAL_LAYERS - {"diagram"}
    if look.view == "pair" and "matrix" in views_of(problem):
        look = look._replace(view="matrix")
    scene = Scene(problem, found.design, is_broken=bool(found.evaluation.violations))
    figure = compose(Composer().subject(scene, layers | {"variance"}), look)
    height = {"line": 340, "matrix": 660}.get(look.view, 540)
    yield markup.picture(figure, (_WIDTH, height), "Where the runs lie.")
    if found.evaluation.bound_basis:
        yield element("p", f"The efficiency bound is {found.evaluation.bound_basis}.", "aside")
    yield element("h3", "Runs") + markup.runs(problem, found.design, _MOST_ROWS)
    if found.design.weights is None:
        words = "This is the design's own order. A run sheet in random order numbers its runs anew."
        yield element("p", words, "aside")
    if remarks := tables.remarks(problem, found):
        yield element("h3", "What the design will tell")
        yield from (element("p", remark) for remark in remarks)
    if found.estimates is not None:
        yield from _terms(found.estimates)


def _terms(estimates: Estimates) -> Iterator[str]:
    header, *rows = tables.terms(estimates)
    numbered = [[f"{k}. {name}", *cells] for k, (name, *cells) in enumerate(rows, 1)]
    yield markup.table([header, *numbered])
    meaning = (
        "Power is the chance to detect a term. A variance inflation factor (VIF) of 1 means that "
        "a term is estimated independently of the others."
    )
    yield element("p", meaning, "aside")
    if len(rows) > 2:
        size = _WIDTH, min(260 + 16 * len(rows), 720)
        caption = "The fainter a square, the better its two terms can be told apart."
        yield markup.picture(charts.correlation_map(estimates), size, caption)
    if aliasing.largest(estimates):
        size = _WIDTH, min(260 + 16 * len(rows), 720)
        yield markup.picture(alias_map(estimates), size, aliasing.MEANING)


def _problem_file(problem: Problem) -> str:
    try:
        return element("pre", problem_text(problem, None))
    except ProblemError:
        return element("p", "The problem has Python functions, so it cannot be written here.")
