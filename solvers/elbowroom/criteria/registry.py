"""Every criterion that a problem can name. All other code asks this table."""

from __future__ import annotations

from elbowroom.criteria.base import Criterion, Scope
from elbowroom.criteria.custom import Custom
from elbowroom.criteria.information import information
from elbowroom.criteria.information.compound import Compound
from elbowroom.criteria.space_filling import ard, coverage, maximin, maxpro, minimax, phi_p

CRITERIA: dict[str, type[Criterion]] = {}
MODEL_CRITERIA: list[str] = []
GEOMETRIC_CRITERIA: list[str] = []


def register(*kinds: type[Criterion]) -> None:
    for kind in kinds:
        CRITERIA[kind.name] = kind
        (MODEL_CRITERIA if kind.needs_model else GEOMETRIC_CRITERIA).append(kind.name)


register(information.D, information.A, information.I)
register(maximin.Maximin, minimax.Minimax, maxpro.MaxPro, ard.AverageReciprocalDistance)
register(phi_p.PhiP, coverage.Coverage)


def criterion_named(name: str, scope: Scope) -> Criterion:
    criterion = (Custom if name == Custom.name else CRITERIA[name])(scope)
    if not isinstance(criterion, information.Information):
        return criterion
    has_focus = scope.focus is not None and criterion.judges_parameters
    is_plain = scope.prior is None and scope.blocks is None and not has_focus
    return criterion if is_plain else Compound(scope, criterion)
