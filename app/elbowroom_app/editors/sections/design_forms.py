"""The sections on what to find and how: the runs, the privacy rule and the search."""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from elbowroom import available_methods
from elbowroom.criteria.registry import CRITERIA, GEOMETRIC_CRITERIA
from elbowroom.names import SUMMARIES, TITLES
from elbowroom.problem.rules.privacy_rules import RULES, rule_named
from elbowroom_app import theme
from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import Edit, Field, choice, line, per_choice
from elbowroom_app.editors.run_advice import RunAdvice
from elbowroom_app.editors.section import Applies, Section
from elbowroom_app.editors.table_field import table_field
from elbowroom_app.model.checking import Misfit, of_kind
from elbowroom_app.model.document import OUTLINE, Changes, Document
from elbowroom_app.widgets import button, column, row

_AIMS = {name: criterion.aim for name, criterion in CRITERIA.items()}
_UNITS, _PER = ("design", "units"), ("privacy", "per")
_METHOD = ("solver", "method")
_KINDS = {"exact": "Whole runs", "approximate": "Ideal shares (weights)"}
_MEASURES = {"scaled": "Shares of each range", "natural": "The factors' own units"}
_RULES = {"none": "None: runs may repeat"} | {
    name: rule.title for name, rule in RULES.items() if rule.title
}


def _is_approximate(document: Document) -> bool:
    return bool(document.get(("design", "kind")) == "approximate")


def _units_of(document: Document) -> str:
    is_map = any(document.get((*OUTLINE, key)) for key in ("file", "degrees", "crs"))
    return str(document.get(_UNITS, "natural" if is_map else "scaled"))


def _tests_a_model(document: Document) -> bool:
    is_geometric = document.get(("design", "criterion")) in GEOMETRIC_CRITERIA
    return not (is_geometric or _is_approximate(document))


def _may_share_points(document: Document) -> bool:
    return not document.get(("privacy",)) or document.get(_PER) is not None


def takes_centre_runs(document: Document) -> bool:
    is_usual = _tests_a_model(document) and _may_share_points(document)
    return is_usual or document.get(("design", "centre_runs")) is not None


def design(edit: Edit, advice: RunAdvice) -> Section:
    def criterion_is(*names: str) -> Applies:
        return lambda document: document.get(("design", "criterion"), "D") in names

    def may_repeat(document: Document) -> bool:
        is_free = _may_share_points(document) and not criterion_is(*GEOMETRIC_CRITERIA)(document)
        return is_free or document.get(("design", "max_per_point")) is not None

    def takes_repeats(document: Document) -> bool:
        is_usual = _tests_a_model(document) and not document.get(("privacy",))
        return is_usual or document.get(("design", "min_repeats")) is not None

    section = Section("Runs", "design")
    runs = line(edit, "How many", ("design", "runs"), notation.number)
    section.add(runs, "The number of runs. With costs, the most that may be used")
    counts = Field(advice, ("design", "counts"), lambda _: None)
    section.add(counts, "", lambda document: not _is_approximate(document))
    done = table_field(edit, "Already done", ("design", "existing"))
    section.add(
        done, "Runs that are already done. They stay, and count towards the runs and budgets"
    )
    section.add(
        choice(edit, "Aim", ("design", "criterion"), _AIMS),
        "What makes a design good (the optimality criterion)",
    )
    for name, key, read, hint, tip in (
        ("Dimensions", "dimensions", notation.numbers, "1, 2", "The sizes J of the projections"),
        ("Metric z", "z", notation.number, "1", "1 adds up gaps, and 2 is the Euclidean distance"),
        ("Power λ", "lambda", notation.number, "1", "A higher power weighs the closest pairs more"),
    ):
        section.add(
            line(edit, name, ("design", "ard", key), read, hint),
            tip,
            criterion_is("ard"),
            is_expert=key != "dimensions",
        )
    focus = line(edit, "Focus on", ("design", "focus"), notation.texts, "all terms")
    section.add(
        focus,
        "The terms or parameters that matter, with commas between them",
        lambda document: (
            criterion_is("D", "A")(document) or bool(document.get(("design", "focus")))
        ),
        is_expert=True,
    )
    section.add(
        choice(edit, "Distances in", _UNITS, _MEASURES, lambda _, x: {_UNITS: x}, _units_of),
        "How the space-filling criteria measure",
        criterion_is(*GEOMETRIC_CRITERIA),
    )
    power = line(edit, "Power p", ("design", "p"), notation.number, "50")
    section.add(power, "A higher power is closer to maximin", criterion_is("phi-p"), is_expert=True)
    centres = line(edit, "Centre runs", ("design", "centre_runs"), notation.number, "0")
    tip = "Runs at the centre, which show curvature and drift. They count among the runs"
    section.add(centres, tip, takes_centre_runs)
    repeats = line(edit, "Least repeats", ("design", "min_repeats"), notation.number, "0")
    tip = "So many runs repeat another, which gives pure error. They count among the runs"
    section.add(repeats, tip, takes_repeats)
    kind = choice(edit, "Result", ("design", "kind"), _KINDS, lambda _, x: of_kind(x))
    section.add(
        kind,
        "Runs to carry out (exact), or the ideal share at each point (approximate)",
        is_expert=True,
    )
    limits = choice(
        edit, "Limits", ("design", "limits"), {"at-most": "At most", "equal": "Exactly"}
    )
    section.add(limits, "Whether runs and budgets must be used up", _is_approximate, is_expert=True)
    cap = line(edit, "Most repeats", ("design", "max_per_point"), notation.number, "no limit")
    tip = "The most runs at any one point: a number, or the candidates' column that gives it"
    section.add(cap, tip, may_repeat, is_expert=True)
    return section


def _choose_rule(document: Document, rule: str) -> Changes:
    if rule == "none":
        return {("privacy",): None}
    keys, old = RULES[rule].keys, document.get(("privacy",), {})
    new = {"rule": rule} | {key: old[key] for key in (*keys, "units", "per") if key in old}
    if "delta" in keys and "delta" not in new:
        runs = document.problem.runs if document.problem else 10
        new["delta"] = float(f"{0.5 / (runs**0.5 if RULES[rule].is_distance else runs):.1g}")
    return {("privacy",): new}


def privacy(edit: Edit) -> Section:
    def takes(key: str) -> Applies:
        return lambda document: key in rule_named(document.get(("privacy", "rule"))).keys

    def applies(document: Document) -> bool:
        return not _is_approximate(document) or document.get(("privacy",)) is not None

    section = Section("Keep runs apart", "privacy", applies=applies)
    section.add(
        choice(edit, "Rule", ("privacy", "rule"), _RULES, _choose_rule),
        "How runs keep apart (the privacy rule)",
    )
    section.add(
        per_choice(edit, "It holds", _PER, "Between all the runs", "Within each"),
        "Runs in different blocks may be as close as they like, if it holds in each by itself",
        lambda document: document.get(("privacy",)) and document.get(("blocks",)),
    )
    delta = line(edit, "Gap", ("privacy", "delta"), notation.table)
    tip = "A number or a formula. For Bridge, also one for each factor: x1 = 0.1, x2 = 0.05"
    section.add(delta, tip, takes("delta"))
    section.add(
        choice(edit, "Measured in", ("privacy", "units"), _MEASURES),
        "The units of the gap",
        takes("delta"),
    )
    chosen = line(edit, "On factors", ("privacy", "factors"), notation.texts, "x1, x2")
    tip = "The factors on which the gap holds. A distance is on all numeric ones unless you say"
    section.add(chosen, tip, takes("factors"))
    scale = line(edit, "Scale", ("privacy", "scale"), notation.table, "optional: x1 = 2")
    section.add(scale, "A factor with scale 2 needs twice the gap", takes("scale"), is_expert=True)
    by = line(edit, "Stratum", ("privacy", "by"), notation.text, "a factor, or floor(x1/10)")
    section.add(by, "Runs must differ in this value", takes("by"))
    return section


class MethodNote(QWidget):
    """What the chosen method needs that the problem lacks, with an offer to change the result."""

    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self._cure: Changes = {}
        self._why = theme.label(role="notice")
        self._why.setObjectName("solver.why")
        self._offer = button(
            "Change the result", "Ask for the result that this method finds", "solver.suit", "plain"
        )
        self._offer.clicked.connect(lambda: edit("Result", self._cure))
        self.setLayout(column(self._why, row(self._offer, None), spacing=3))

    def display(self, misfit: Misfit | None) -> None:
        theme.show_text(self._why, f"This method cannot be used: {misfit.why}." if misfit else "")
        self._cure = (misfit and misfit.cure) or {}
        self._offer.setVisible(bool(self._cure))


def solver(edit: Edit, note: MethodNote) -> Section:
    def deletes(document: Document) -> bool:
        return document.get(_METHOD) in ("sc", "barycentric")

    def uses_grid(document: Document) -> bool:
        is_spaced = rule_named(document.get(("privacy", "rule"))).is_distance
        return bool(is_spaced and document.get(_METHOD) == "rc")

    section, titles = Section("Search", "solver"), {x: TITLES[x] for x in available_methods()}
    tip = "\n".join(f"{title}: {SUMMARIES[name]}" for name, title in titles.items())
    section.add(choice(edit, "Method", _METHOD, titles), tip, is_expert=True)
    misfit = Field(note, ("solver", "misfit"), lambda _: None)
    section.add(misfit, "", lambda document: document.get(_METHOD), bare=True)
    limit = line(edit, "Seconds", ("solver", "time_limit"), notation.number, "until it is done")
    section.add(limit, "The time limit. An exact search goes on improving for this long")
    seed = line(edit, "Seed", ("solver", "seed"), notation.number, "0")
    section.add(seed, "Without a time limit, the same seed gives the same design", is_expert=True)
    target = line(
        edit, "Efficiency", ("solver", "efficiency"), notation.number, "the method's default"
    )
    section.add(
        target, "Stop when the bound reaches this, such as 0.9999", _is_approximate, is_expert=True
    )
    period = line(edit, "Delete every", ("solver", "deletion_period"), notation.number, "16")
    section.add(
        period, "Iterations between deletions of candidates; 0 for never", deletes, is_expert=True
    )
    grid = line(edit, "Grid", ("solver", "grid"), notation.number, "the method's default")
    section.add(
        grid, "How many settings of each continuous factor to try", uses_grid, is_expert=True
    )
    return section
