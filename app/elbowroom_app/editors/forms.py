"""The sections that are plain forms: region, model, design, privacy rule and solver."""

from __future__ import annotations

from typing import Any

from elbowroom import available_methods
from elbowroom.problem.parts import GEOMETRIC_CRITERIA, MODEL_KINDS
from elbowroom.problem.spacing import KEYS_OF_RULE
from elbowroom_app.document import Changes, Document
from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import Edit, choice, line, lines
from elbowroom_app.editors.section import Applies, Section
from elbowroom_app.editors.table_field import table_field

_MODELS = {
    "none": "No model",
    "linear": "Linear",
    "interactions": "Linear, with interactions",
    "quadratic": "Quadratic",
    "cubic": "Cubic",
    "terms": "My own terms",
    "mean": "A nonlinear mean",
    "logistic": "Yes or no (logistic)",
    "poisson": "Counts (Poisson)",
}
_CRITERIA = {
    "D": "D: precise parameters, jointly",
    "A": "A: small variances, on average",
    "I": "I: precise predictions",
    "maximin": "Maximin: runs far apart",
    "minimax": "Minimax: no large gaps",
    "maxpro": "MaxPro: all projections filled",
    "ard": "ARD: chosen projections filled",
    "phi-p": "Phi-p: maximin, smoothed",
}
_RULES = {
    "none": "None: runs may repeat",
    "replication-free": "No repeats",
    "min-distance": "A minimum distance",
    "bridge": "A gap on every factor (Bridge)",
    "time-separation": "A gap on chosen factors",
    "latin-hypercube": "Latin hypercube",
    "strata": "One run in each stratum",
}


def region(edit: Edit) -> Section:
    section = Section("Region", "region")
    hint = "The whole box, unless you add constraints such as x1 + x2 <= 1, one on each line"
    field = lines(edit, "Constraints", ("region", "constraints"), hint)
    section.add(field, "Linear constraints with <=, >= or =, in the factors' own units", bare=True)
    table = table_field(edit, "Candidates", ("region", "candidates"))
    section.add(
        table, "Choose runs from a table's rows. Costs and strata may name its other columns"
    )
    return section


def _model_of(document: Document) -> str:
    model = document.get(("model",))
    if model is None:
        return "none"
    if "mean" in model or ("parameters" in model and "response" not in model):
        return "mean"
    return str(model.get("response") or model.get("kind", "terms"))


def _choose_model(document: Document, chosen: str) -> Changes:
    old: dict[str, Any] = document.get(("model",), {})
    coding = {key: old[key] for key in ("coding",) if key in old}
    formula, guess = old.get("mean") or old.get("predictor") or "", old.get("parameters", {})
    new: dict[str, Any] | None = {"predictor": formula, "response": chosen, "parameters": guess}
    if chosen in MODEL_KINDS:
        new = {"kind": chosen, **coding}
    elif chosen == "terms":
        spelt_out = document.problem.terms if document.problem and "kind" in old else ["1"]
        new = {"terms": list(spelt_out), **coding}
    elif chosen == "mean":
        new = {"mean": formula, "parameters": guess}
    return {("model",): None if chosen == "none" else new}


def model(edit: Edit) -> Section:
    def one_of(*kinds: str) -> Applies:
        return lambda document: _model_of(document) in kinds

    section = Section("Model", "model")
    kind = choice(edit, "Model", ("model", "kind"), _MODELS, _choose_model, _model_of)
    section.add(kind, "What will be fitted to the results")
    terms = line(edit, "Terms", ("model", "terms"), notation.texts, "1, x1, x1*x2")
    section.add(terms, "The regressors, with commas between them", one_of("terms"))
    mean = line(edit, "Mean", ("model", "mean"), lambda x: x.strip(), "a*exp(-b*x1)")
    section.add(mean, "The expected response, in the factors' own units", one_of("mean"))
    predictor = line(edit, "Predictor", ("model", "predictor"), lambda x: x.strip(), "a + b*x1")
    section.add(
        predictor, "The log odds, or the log of the mean count", one_of("logistic", "poisson")
    )
    guess = line(
        edit,
        "Parameters",
        ("model", "parameters"),
        lambda x: notation.table(x) or {},
        "a = 1, b = 0.5",
    )
    section.add(guess, "A guess of each parameter", one_of("mean", "logistic", "poisson"))
    codings = {"coded": "Factors from -1 to 1", "natural": "Factors in their own units"}
    coding = choice(edit, "Terms see", ("model", "coding"), codings)
    section.add(coding, "The coding of the factors", one_of(*MODEL_KINDS, "terms"))
    return section


def _is_approximate(document: Document) -> bool:
    return bool(document.get(("design", "kind")) == "approximate")


def _choose_kind(document: Document, kind: str) -> Changes:
    if kind == "approximate":
        return {("design", "kind"): kind}
    return {("design", "kind"): None, ("design", "limits"): None}


def design(edit: Edit) -> Section:
    def criterion_is(*names: str) -> Applies:
        return lambda document: document.get(("design", "criterion"), "D") in names

    def may_repeat(document: Document) -> bool:
        is_free = not document.get(("privacy",)) and not criterion_is(*GEOMETRIC_CRITERIA)(document)
        return is_free or document.get(("design", "max_per_point")) is not None

    section = Section("Design", "design")
    runs = line(edit, "Runs", ("design", "runs"), notation.number)
    section.add(runs, "The number of runs. With costs, the most that may be used")
    done = table_field(edit, "Runs done", ("design", "existing"))
    section.add(
        done, "Runs that are already done. They stay, and count towards the runs and budgets"
    )
    section.add(choice(edit, "Aim", ("design", "criterion"), _CRITERIA), "The optimality criterion")
    for name, key, read, hint, tip in (
        ("Dimensions", "dimensions", notation.numbers, "1, 2", "The sizes J of the projections"),
        ("Metric z", "z", notation.number, "1", "1 adds up gaps, and 2 is the Euclidean distance"),
        ("Power λ", "lambda", notation.number, "1", "A higher power weighs the closest pairs more"),
    ):
        section.add(line(edit, name, ("design", "ard", key), read, hint), tip, criterion_is("ard"))
    power = line(edit, "Power p", ("design", "p"), notation.number, "50")
    section.add(power, "A higher power is closer to maximin", criterion_is("phi-p"))
    kinds = {"exact": "Whole runs (exact)", "approximate": "Weights (approximate)"}
    kind = choice(edit, "Result", ("design", "kind"), kinds, _choose_kind)
    section.add(kind, "Runs to carry out, or the ideal share of the runs at each point")
    limits = choice(
        edit, "Limits", ("design", "limits"), {"at-most": "At most", "equal": "Exactly"}
    )
    section.add(limits, "Whether runs and budgets must be used up", _is_approximate)
    cap = line(edit, "Most repeats", ("design", "max_per_point"), notation.number, "no limit")
    section.add(cap, "The most runs at any one point", may_repeat)
    return section


def _choose_rule(document: Document, rule: str) -> Changes:
    if rule == "none":
        return {("privacy",): None}
    keys, old = KEYS_OF_RULE.get(rule, ()), document.get(("privacy",), {})
    new = {"rule": rule} | {key: old[key] for key in (*keys, "units") if key in old}
    if "delta" in keys and "delta" not in new:
        runs = document.problem.runs if document.problem else 10
        new["delta"] = float(f"{0.5 / (runs**0.5 if rule == 'min-distance' else runs):.1g}")
    return {("privacy",): new}


def privacy(edit: Edit) -> Section:
    def takes(key: str) -> Applies:
        return lambda document: key in KEYS_OF_RULE.get(document.get(("privacy", "rule")), ())

    def applies(document: Document) -> bool:
        return not _is_approximate(document) or document.get(("privacy",)) is not None

    section = Section("Keep runs apart", "privacy", applies=applies)
    section.add(choice(edit, "Rule", ("privacy", "rule"), _RULES, _choose_rule), "The privacy rule")
    delta = line(edit, "Gap (delta)", ("privacy", "delta"), notation.table)
    tip = "A number or an expression. For Bridge, also one for each factor: x1 = 0.1, x2 = 0.05"
    section.add(delta, tip, takes("delta"))
    units = {"scaled": "Shares of each range", "natural": "The factors' own units"}
    section.add(
        choice(edit, "Measured in", ("privacy", "units"), units), "Delta's units", takes("delta")
    )
    chosen = line(edit, "On factors", ("privacy", "factors"), notation.texts, "time")
    section.add(chosen, "The factors on which the gap holds", takes("factors"))
    scale = line(edit, "Scale", ("privacy", "scale"), notation.table, "optional: x1 = 2")
    section.add(scale, "A factor with scale 2 needs twice the gap", takes("scale"))
    by = line(edit, "Stratum", ("privacy", "by"), notation.text, "a factor, or floor(x1/10)")
    section.add(by, "Runs must differ in this value", takes("by"))
    return section


def solver(edit: Edit) -> Section:
    def deletes(document: Document) -> bool:
        return document.get(("solver", "method")) in ("sc", "barycentric")

    section, methods = Section("Solver", "solver"), available_methods()
    method = choice(edit, "Method", ("solver", "method"), {name: name for name in methods})
    section.add(method, "\n".join(f"{name}: {summary}" for name, summary in methods.items()))
    limit = line(edit, "Seconds", ("solver", "time_limit"), notation.number, "until it is done")
    section.add(limit, "The time limit. An exact search goes on improving for this long")
    seed = line(edit, "Seed", ("solver", "seed"), notation.number, "0")
    section.add(seed, "Without a time limit, the same seed gives the same design")
    target = line(
        edit, "Efficiency", ("solver", "efficiency"), notation.number, "the method's default"
    )
    section.add(target, "Stop when the bound reaches this, such as 0.9999", _is_approximate)
    period = line(edit, "Delete every", ("solver", "deletion_period"), notation.number, "16")
    section.add(period, "Iterations between deletions of candidates; 0 for never", deletes)
    return section
