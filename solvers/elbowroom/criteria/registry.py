"""Every criterion that a problem can name. All other code asks this table."""

from __future__ import annotations

from elbowroom.criteria.base import Criterion, Scope
from elbowroom.criteria.custom import Custom
from elbowroom.criteria.information import information
from elbowroom.criteria.information.blocked import Blocked
from elbowroom.criteria.information.compound import Compound
from elbowroom.criteria.space_filling import ard, coverage, maximin, maxpro, minimax, phi_p

_ALL: tuple[type[Criterion], ...] = (
    information.D,
    information.A,
    information.I,
    maximin.Maximin,
    minimax.Minimax,
    maxpro.MaxPro,
    ard.AverageReciprocalDistance,
    phi_p.PhiP,
    coverage.Coverage,
)

CRITERIA = {kind.name: kind for kind in _ALL}
MODEL_CRITERIA = tuple(kind.name for kind in _ALL if kind.needs_model)
GEOMETRIC_CRITERIA = tuple(kind.name for kind in _ALL if not kind.needs_model)


def criterion_named(name: str, scope: Scope) -> Criterion:
    criterion = (Custom if name == Custom.name else CRITERIA[name])(scope)
    if scope.blocks is not None and isinstance(criterion, information.Information):
        return Blocked(scope, criterion, scope.blocks)
    is_compound = scope.prior is not None or (scope.focus is not None and name != "I")
    if is_compound and isinstance(criterion, information.Information):
        return Compound(scope, criterion)
    return criterion
