"""What the forms of a problem list, and what handling a design by hand needs."""

from typing import TYPE_CHECKING

from elbowroom.lazy import on_demand

if TYPE_CHECKING:
    from elbowroom.analysis.classical import SIZED_KINDS
    from elbowroom.criteria.registry import CRITERIA, GEOMETRIC_CRITERIA, MODEL_CRITERIA
    from elbowroom.editing import by_hand, facts, outlines, polygon
    from elbowroom.editing.census import census
    from elbowroom.names import KINDS
    from elbowroom.problem.expressions.expressions import quote
    from elbowroom.problem.parts import MODEL_KINDS
    from elbowroom.problem.rules.spacing import KEYS_OF_RULE
else:
    __getattr__ = on_demand(__name__)

__all__ = [
    "CRITERIA",
    "GEOMETRIC_CRITERIA",
    "KEYS_OF_RULE",
    "KINDS",
    "MODEL_CRITERIA",
    "MODEL_KINDS",
    "SIZED_KINDS",
    "by_hand",
    "census",
    "facts",
    "outlines",
    "polygon",
    "quote",
]
