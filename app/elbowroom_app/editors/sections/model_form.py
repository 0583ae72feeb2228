"""The model's section."""

from __future__ import annotations

from typing import Any

from elbowroom.problem.parts import MODEL_KINDS
from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import Edit, Field, choice, line, paragraph
from elbowroom_app.editors.section import Applies, Section
from elbowroom_app.editors.term_ticks import TermTicks
from elbowroom_app.model import effects
from elbowroom_app.model.document import Changes, Document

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
        new = {"terms": effects.as_typed(spelt_out), **coding}
    elif chosen == "mean":
        new = {"mean": formula, "parameters": guess}
    return {("model",): None if chosen == "none" else new}


def model(edit: Edit) -> Section:
    def one_of(*kinds: str) -> Applies:
        return lambda document: _model_of(document) in kinds

    section = Section("Model", "model")
    kind = choice(edit, "Shape", ("model", "kind"), _MODELS, _choose_model, _model_of)
    section.add(kind, "What will be fitted to the results (the regression model)")
    ticks = TermTicks(edit)
    field = Field.named("Ticks for terms", ticks, ("model", "ticks"), ticks.display)
    section.add(field, "Tick the terms to fit", one_of("terms"), bare=True)
    terms = paragraph(edit, "Terms", ("model", "terms"), "1, x1, x1*x2")
    section.add(terms, "The regressors, with commas between them", one_of("terms"), bare=True)
    mean = line(edit, "Mean", ("model", "mean"), lambda x: x.strip(), "a*exp(-b*x1)")
    section.add(mean, "The expected response, in the factors' own units", one_of("mean"))
    predictor = line(edit, "Predictor", ("model", "predictor"), lambda x: x.strip(), "a + b*x1")
    section.add(
        predictor, "The log odds, or the log of the mean count", one_of("logistic", "poisson")
    )
    hint = "a = 1, b = uniform(0.2, 0.8)"
    guess = line(edit, "Parameters", ("model", "parameters"), notation.guesses, hint)
    tip = (
        "A guess of each parameter: a number, uniform(low, high), normal(mean, sd), "
        "or lognormal(median, sd of the logarithm)"
    )
    section.add(guess, tip, one_of("mean", "logistic", "poisson"))
    codings = {
        "": "Factors from -1 to 1, and components as they are",
        "coded": "Factors and components from -1 to 1",
        "natural": "Factors in their own units",
    }
    coding = choice(edit, "Terms see", ("model", "coding"), codings)
    section.add(coding, "The coding of the factors", one_of(*MODEL_KINDS, "terms"), is_expert=True)
    return section
