"""Results, diagnostics and refusals in plain words."""

from typing import TYPE_CHECKING

from elbowroom.lazy import on_demand

if TYPE_CHECKING:
    from elbowroom.arrays import rounded_down
    from elbowroom.errors import refusal
    from elbowroom.problem.faults import nearest
    from elbowroom.report import tables, verdicts
    from elbowroom.report.tables import Rows, percent
    from elbowroom.report.verdicts import CLASSICS, sentence
else:
    __getattr__ = on_demand(__name__)

__all__ = [
    "CLASSICS",
    "Rows",
    "nearest",
    "percent",
    "refusal",
    "rounded_down",
    "sentence",
    "tables",
    "verdicts",
]
