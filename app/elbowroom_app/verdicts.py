"""Results in plain words, for the terminal and the window alike."""

from __future__ import annotations

import math

from elbowroom import Certificate, Classical, Evaluation, Fit, Problem, Progress, Result
from elbowroom.exact.shortfall import described, stated_delta
from elbowroom.problem.problem import numerics
from elbowroom.report.tables import percent

_ENDINGS = {
    "converged": "The bound reached its target",
    "finished": "The search finished",
    "time-limit": "The time limit ended the search",
    "stopped": "Stopped",
}
_RULES = {
    "replication-free": "No run is repeated",
    "latin-hypercube": "The runs form a Latin hypercube",
    "strata": "Each run has a stratum to itself",
    "min-distance": "All runs are at least {} apart",
    "bridge": "All runs are at least {} apart on each factor",
    "time-separation": "All runs are at least {} apart on the chosen factors",
}


def summary(problem: Problem | None, faults: int) -> str:
    """The problem's size, or that it cannot be run yet."""
    if problem is None:
        return f"The problem has {faults} fault{'s' * (faults > 1)} to mend."
    size, words = numerics(problem).region.grid_size, [f"Factors: {len(problem.factors)}"]
    words += [f"parameters: {len(problem.terms)}"] * bool(problem.terms)
    words += [f"combinations of levels: {size:,.0f}"] * math.isfinite(size)
    return ", ".join(words)


def headline(found: Result | Evaluation) -> str:
    bound = found.efficiency_bound
    return f"{found.criterion} = {found.value:.6g}" + (
        "" if bound is None else f", at least {percent(bound)} efficient"
    )


def status(problem: Problem, progress: Progress) -> str:
    words = [progress.stage.capitalize()] if progress.stage else []
    if progress.value is not None:
        words.append(f"{problem.criterion} = {progress.value:.6g}")
    if progress.efficiency_bound is not None:
        words.append(f"at least {percent(progress.efficiency_bound)} efficient")
    if progress.deleted is not None:
        words.append(f"{len(progress.deleted) - progress.deleted.sum():,} candidates left")
    if progress.restarts:
        words.append(f"{progress.restarts:,} restart{'s' * (progress.restarts > 1)}")
    return ", ".join(words)


def details(result: Result) -> list[str]:
    """What the design is and keeps to, then how the search ended, then any notices."""
    problem, weights = result.problem, result.design.weights
    lines = [f"{len(result.design)} run{'s' * (len(result.design) > 1)}"]
    if done := len(numerics(problem).earlier):
        lines[0] += f": {done} done, and {len(result.design) - done} new"
    if weights is not None:
        used = weights.sum() * problem.runs
        lines = [f"{len(weights):,} weighted points share {used:,.6g} of {problem.runs:,} runs"]
    if problem.privacy is not None and problem.privacy.rule in _RULES and not done:
        delta = stated_delta(problem)
        scaled = " of the range" * (problem.privacy.units == "scaled")
        lines.append(
            _RULES[problem.privacy.rule].format(f"{delta:g}{scaled}" if delta else "delta")
        )
    lines += spending(problem, result)
    if problem.costs and weights is not None:
        lines.append(f"Limits that bind: {', '.join(result.binding) or 'none'}")
    if result.bound_basis:
        lines.append(f"The bound is {result.bound_basis}")
    ending = f"{_ENDINGS[result.stop_reason]} after {result.seconds:.2f} s"
    lines.append(f"{ending} ({result.method}, seed {result.seed})")
    return [f"{line}." for line in lines] + list(result.notices)


def spending(problem: Problem, found: Result | Evaluation) -> list[str]:
    return [f"{c.name}: {found.spent[c.name]:,.7g} of {c.budget:,.7g} spent" for c in problem.costs]


def gains(certificate: Certificate) -> list[str]:
    units = {name: "run" if name == "runs" else f"unit of {name}" for name in certificate.gains}
    return [
        f"One more {units[name]} would change the information by {100 * gain:+.3g}%."
        if gain
        else f"One more {units[name]} would add nothing."
        for name, gain in certificate.gains.items()
    ]


def capacity(problem: Problem, fit: Fit) -> list[str]:
    most = f"{fit.most_runs} runs were found to fit with {described(problem, 1)}"
    proof = (
        "no more can" if fit.most_runs == fit.runs_bound else f"more than {fit.runs_bound:,} cannot"
    )
    widest = f"{problem.runs} runs were found to fit with {described(problem, fit.delta_factor)}."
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
