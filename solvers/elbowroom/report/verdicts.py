"""Results in plain words, for the terminal and the window alike."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from elbowroom.arrays import Floats
from elbowroom.bounds.blocks.caution import why_loose
from elbowroom.bounds.ceilings import OPTIMAL
from elbowroom.design import Design
from elbowroom.figures.terms import term_words
from elbowroom.names import TITLES
from elbowroom.report.blocks import in_blocks
from elbowroom.report.tables import efficiency_words, rule_cost
from elbowroom.results import Evaluation, Progress, Result
from elbowroom.validated.problem import Problem, numerics

if TYPE_CHECKING:  # The words for a plain solve need not wait for these.
    from elbowroom.analysis.capacity import Fit
    from elbowroom.analysis.classical import Classical
    from elbowroom.analysis.evaluation import Certificate

_ENDINGS = {
    "converged": "The bound reached its target",
    "finished": "The search finished",
    "time-limit": "The time limit ended the search",
    "stopped": "Stopped",
}
_TIGHT = 0.95  # A bound this high is not far off, whatever it leaves out.
_PLAIN_START = re.compile(r"(an?|it|its|the|there|no|unknown|every|among|whole|only) ")


def sentence(text: str) -> str:
    """With a capital, unless it starts with what may be the name of a factor or a file."""
    return text[:1].upper() + text[1:] if _PLAIN_START.match(text) else text


def on_effects(terms: Sequence[str], power: Floats, effect: str) -> str:
    """Will I see my effects? `power` is each term's, for the `effect` that is put in words."""
    tested = [k for k, term in enumerate(terms) if term != "1"]
    if not tested:
        return "The model has no effect to see, only a constant."
    known = [k for k in tested if not math.isnan(power[k])]
    if not known:
        return "They cannot be tested: no runs are left over to measure the noise."
    weakest, strongest = min(known, key=power.__getitem__), max(power[known])
    text = f"{effect} would be seen {_how_often(power[weakest])}"
    if _how_often(strongest) != _how_often(power[weakest]):
        text += f" in the weakest term, {term_words(terms[weakest])}"
        text += f", and {_how_often(strongest)} in the strongest"
    if untested := len(tested) - len(known):
        text += f". No runs are left over to test {untested} of the terms"
    return f"{text}."


def _how_often(chance: float) -> str:
    """To the nearest tenth, but never as a certainty."""
    if chance >= 0.95:
        return "nearly always"
    if chance < 0.1:
        return "less than 1 time in 10"
    times = round(10 * chance)
    return f"{times} time{'' if times == 1 else 's'} in 10"


def on_limits(problem: Problem, design: Design, found: Result | Evaluation) -> str:
    """Does it keep my limits?"""
    if isinstance(found, Evaluation) and (count := len(found.violations)):
        return f"No, it breaks {'a rule' if count == 1 else f'{count} rules'}."
    clauses = [_runs(problem, design)]
    for cost in problem.costs:
        name = f" ({cost.name})" if len(problem.costs) > 1 else ""
        spent = min(float(f"{found.spent[cost.name]:.6g}"), cost.budget)
        clauses.append(f"{spent:,.12g} of {cost.budget:,.12g} spent{name}")
    return f"Yes: {'; '.join(clauses)}."


def on_better_plans(problem: Problem, found: Result | Evaluation) -> str:
    """Could a better plan exist? The gain that the bound leaves open is rounded up."""
    bound = found.efficiency_bound
    if not bound:
        if isinstance(found, Evaluation) and found.violations:
            return "That is judged once it keeps your limits."
        return "Perhaps. There is no bound here to compare it with."
    if found.bound_is_proved and problem.kind == "exact" and bound >= OPTIMAL:
        return "No. It is proved optimal."
    gain = 100 * (1 / bound - 1)
    most = f"{math.ceil(gain):,}%" if gain > 1 else f"{max(math.ceil(10 * gain), 1) / 10:g}%"
    if found.bound_is_proved:
        claim = f"no plan within your limits can be more than {most} better"
    else:
        claim = f"probably no plan within your limits is more than {most} better (not proved)"
    if _looseness(problem, found):
        return f"Hard to tell, since the bound is loose here. It says only that {claim}."
    return f"{claim[0].upper()}{claim[1:]}."


def _looseness(problem: Problem, found: Result | Evaluation) -> str | None:
    """Why a low bound need not mean a poor design, if a reason is known."""
    bound = found.efficiency_bound
    return why_loose(numerics(problem)) if bound is not None and bound < _TIGHT else None


def _runs(problem: Problem, design: Design) -> str:
    if design.weights is not None:
        used = round(float(design.weights.sum()) * problem.runs, 1)
        part = f"{used:,.12g} of " if used < problem.runs else ""
        return f"{len(design):,} points share {part}{problem.runs:,} runs"
    numeric, privacy = numerics(problem), problem.privacy
    new, done = len(design) - len(numeric.earlier), len(numeric.earlier)
    if done and not new:
        return f"{done:,} runs that are done"
    runs = f"{new:,} {'new ' * bool(done)}run{'s' * (new != 1)}"
    runs += in_blocks(problem, len(design))
    if privacy is not None and (spacing := numeric.any_spacing) is not None:
        delta = spacing.stated_delta
        used_axes = zip(numeric.axes.factors, spacing.stretch, strict=True)
        units = {f.unit * (f.scale != "log") for f, stretch in used_axes if stretch}
        unit = units.pop() if len(units) == 1 and not privacy.scale else ""
        unit = "of the range" if privacy.units == "scaled" else unit
        gap = f"{delta:.6g} {unit}".strip() if delta else "far enough"
        runs = spacing.wording.format(runs=runs, gap=gap)
        if privacy.per is not None:
            runs += f" within each {privacy.per}"
    return runs + f" beside {done:,} done" * bool(done)


def _efficiency(problem: Problem, found: Result | Evaluation | Progress) -> list[str]:
    bound, is_exact = found.efficiency_bound, problem.kind == "exact"
    return [] if bound is None else [efficiency_words(bound, found.bound_is_proved, is_exact)]


def headline(problem: Problem, found: Result | Evaluation) -> str:
    return ", ".join([f"{found.criterion} = {found.value:.6g}", *_efficiency(problem, found)])


def status(problem: Problem, progress: Progress) -> str:
    words = [progress.stage.capitalize()] if progress.stage else []
    if progress.value is not None:
        words.append(f"{problem.criterion} = {progress.value:.6g}")
    words += _efficiency(problem, progress)
    if progress.deleted is not None:
        words.append(f"{len(progress.deleted) - progress.deleted.sum():,} candidates left")
    if progress.restarts:
        words.append(f"{progress.restarts:,} restart{'s' * (progress.restarts > 1)}")
    return ", ".join(words)


def time_left(progress: Progress) -> str:
    """The share done, and the time left at the pace so far. Empty if the method cannot tell."""
    share = progress.share_done
    if share is None:
        return ""
    if share >= 1:  # The bound may still be worked on.
        return "Nearly done"
    if share < (0.02 if progress.seconds < 1 else 0.001):  # Too little to tell the pace by.
        return f"{share:.0%} done"
    seconds = math.ceil(round(progress.seconds * (1 - share) / max(share, 1e-9), 3))
    left = f"{seconds} s" if seconds < 100 else f"{seconds / 60:,.0f} min"
    return f"{math.floor(100 * share)}% done, about {left} left"


def details(result: Result) -> list[str]:
    """What the design is and keeps to, how it came about, and its notices."""
    runs = _runs(result.problem, result.design)
    lines = [runs[0].upper() + runs[1:], *spending(result.problem, result)]
    return [f"{line}." for line in lines] + [*account(result), *result.notices]


def account(found: Result | Evaluation) -> list[str]:
    """What the bound rests on, and how the search went."""
    lines = [f"The bound is {found.bound_basis}."] * bool(found.bound_basis)
    if isinstance(found, Evaluation):
        return lines
    if reason := _looseness(found.problem, found):
        lines.append(f"The design may be much better than that bound says, since {reason}.")
    if found.problem.costs and found.design.weights is not None:
        lines.insert(0, f"Limits that are used up: {', '.join(found.binding) or 'none'}.")
    ending = f"{_ENDINGS[found.stop_reason]} after {found.seconds:.2f} s"
    if found.plan:
        lines.append(f"The plan was to {found.plan}.")
    method = TITLES.get(found.method, found.method.replace("-", " "))
    return [*lines, f"{ending}. Method: {method}, with the seed {found.seed}."]


def findings(problem: Problem, found: Evaluation) -> list[str]:
    """The value and the bound, what the rule costs, and what is spent."""
    return [headline(problem, found), *rule_cost(found), *spending(problem, found)]


def spending(problem: Problem, found: Result | Evaluation) -> list[str]:
    return [f"{c.name}: {found.spent[c.name]:,.7g} of {c.budget:,.7g} spent" for c in problem.costs]


def proof(certificate: Certificate, is_exact: bool) -> list[str]:
    """What the certificate's plot shows, and then its `gains`."""
    efficiency = efficiency_words(certificate.efficiency_bound, certificate.bound_is_proved)
    meaning = "A design is optimal when no point lies above the line, unless it is at its cap."
    lines = [f"{meaning} This one is {efficiency}, {certificate.bound_basis}."]
    if is_exact:
        lines.append("That is against the best weights alone. The verdict's bound can know more.")
    return [*lines, *gains(certificate)]


def gains(certificate: Certificate) -> list[str]:
    units = {name: "run" if name == "runs" else f"unit of {name}" for name in certificate.gains}
    return [
        f"One more {units[name]} would change the information by {100 * gain:+.3g}%."
        if gain
        else f"One more {units[name]} would add nothing."
        for name, gain in certificate.gains.items()
    ]


def capacity(problem: Problem, fit: Fit) -> list[str]:
    spacing = numerics(problem).spacing
    assert spacing is not None
    most = f"{fit.most_runs} runs were found to fit with {spacing.described(1)}"
    proof = (
        "no more can" if fit.most_runs == fit.runs_bound else f"more than {fit.runs_bound:,} cannot"
    )
    widest = f"{problem.runs} runs were found to fit with {spacing.described(fit.delta_factor)}."
    return [widest, f"{most}, and {proof}."]


def aliasing(made: Classical, most: int = 1000) -> list[str]:
    if made.resolution is None:
        return []
    lines = [
        f"Resolution {made.resolution}."
        + " These effects cannot be told apart:" * bool(made.aliases)
    ]
    more = len(made.aliases) - most
    return [*lines, *made.aliases[:most], *[f"and {more} more such groups."] * (more > 0)]
