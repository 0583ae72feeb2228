"""Results, diagnostics and refusals in plain words."""

from elbowroom.arrays import rounded_down
from elbowroom.errors import refusal
from elbowroom.problem.faults import nearest
from elbowroom.report import tables, verdicts
from elbowroom.report.tables import Rows, percent
from elbowroom.report.verdicts import CLASSICS, sentence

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
