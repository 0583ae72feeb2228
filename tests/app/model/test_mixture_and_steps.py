"""Roles, units and prices in a mixture, and the steps of new factors."""

from dataclasses import replace

import pytest

from elbowroom import Outline
from elbowroom_app.model import mixture, outline_edits
from elbowroom_app.model.document import Document
from elbowroom_app.model.project import Classic, Project
from elbowroom_app.model.renaming import renaming
from elbowroom_app.model.starts import STARTS, project_for
from elbowroom_app.model.steps import NewFactor, with_steps


def edited(document, changes):
    new = mixture.keeping_prices(document, document.changed(changes))
    return with_steps(Project(new)).document


def steps_of(document):
    return [factor.get("step") for factor in document.get(("factors",))]


@pytest.mark.parametrize("name", [name for name, start in STARTS.items() if start.tables])
def test_every_start_is_valid_and_has_steps_unless_they_would_be_its_levels(name):
    document = project_for(name).document
    assert document.faults == ()
    assert all(steps_of(document)) == (name not in ("fill", "classical"))


@pytest.mark.parametrize(
    ("changes", "step"),
    [
        ({"low": 300, "high": 400}, 1),
        ({"low": 0.25, "high": 10.25}, 0.01),
        ({"low": 0.001, "high": 0.004}, 0.0001),
        ({"low": 0.1, "scale": "log"}, 0.01),
        ({"low": 1e-9, "scale": "log"}, None),
        ({"levels": 3}, None),
        ({"high": "ten"}, None),
        ({"high": float("nan")}, None),
    ],
)
def test_a_step_suits_the_range(changes, step):
    changes = {("factors", 0, key): value for key, value in changes.items()}
    assert steps_of(edited(project_for("model").document, changes))[0] == step


def test_a_step_gives_way_to_a_rule_or_an_equation_and_comes_back():
    document = project_for("model").document
    for key, value in (
        (("privacy",), {"rule": "latin-hypercube"}),
        (("privacy",), {"rule": "bridge", "delta": 1 / 11}),
        (("region",), {"constraints": ["x1 = 0.377*x2"]}),
    ):
        ruled = edited(document, {key: value})
        assert steps_of(ruled) == [None, None]
        assert steps_of(edited(ruled, {key: None})) == [0.1, 0.1]
    factorial = with_steps(Project(document, classic=Classic("full-factorial")))
    assert steps_of(factorial.document) == [None, None]
    assert all(steps_of(with_steps(replace(factorial, classic=None)).document))


def test_a_stored_problem_gets_no_step_and_keeps_its_own():
    stored = Document.of(project_for("model").document.problem)
    changes = {("factors", 0, "high"): 900, ("factors", 1, "step"): None}
    assert steps_of(edited(stored, changes)) == [0.1, None]


def test_the_sides_of_a_map_get_a_step_in_metres():
    ring = [(17.1, 48.1), (17.11, 48.1), (17.11, 48.105), (17.1, 48.105)]  # About 740 m by 560 m.
    document = outline_edits.on_a_map(Outline(outline_edits.SIDES, ring, degrees=True))
    assert steps_of(document) == [1, 1] and document.faults == ()


def test_a_pasted_factor_in_another_unit_does_not_join_the_blend():
    document = project_for("mixture").document
    more = [NewFactor(name="force", low=5, high=9, unit="kN"), NewFactor(name="wax", low=0, high=9)]
    document = edited(document, mixture.with_factors(document, document.get(("factors",)) + more))
    assert document.get(("region", "constraints")) == ["x1 + x2 + x3 + wax = 100"]
    assert document.labels[1] == ["%", "%", "%", "kN", "%"]


def test_the_cost_follows_prices_names_roles_and_the_total_and_keeps_what_was_added():
    document, cost = project_for("mixture").document, ("costs", 0, "per_run")
    for k, price in enumerate((1.5, 8, 3)):
        document = edited(document, mixture.with_price(document, k, price))
    document = edited(document, {cost: document.get(cost) + " + 20"})
    document = edited(document, renaming(document, 1, "bees wax"))
    document = edited(document, mixture.with_whole(document, 50))
    assert document.get(cost) == "1*(1.5*x1 + 8*`bees wax` + 3*x3)/50 + 20"
    document = edited(document, mixture.with_role(document, 0, False))
    assert document.get(cost) == "1*(8*`bees wax` + 3*x3)/50 + 20"
    for k in (1, 2):
        document = edited(document, mixture.with_price(document, k, None))
    assert document.get(cost) == "20"
