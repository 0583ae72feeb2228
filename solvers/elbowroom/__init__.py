"""Plan experiments under constraints.

The names in `__all__` are the public API (docs/python.md). Submodules are internal.
Each name is imported at its first use. The examples in docstrings follow `import elbowroom as er`
and `from pathlib import Path`.
"""

from typing import TYPE_CHECKING

from elbowroom.lazy import on_demand
from elbowroom.version import VERSION

if TYPE_CHECKING:
    from elbowroom.analysis.capacity import Fit, what_fits
    from elbowroom.analysis.classical import Classical, classical_design
    from elbowroom.analysis.derived import cheapest_equivalent, whole_runs
    from elbowroom.analysis.diagnostics import Diagnostics, Estimates, diagnose
    from elbowroom.analysis.evaluation import Certificate, certify, evaluate
    from elbowroom.analysis.sizing import PowerCurve, RunCounts, power_curve, run_counts
    from elbowroom.analysis.trade_off import TradeOff, trade_off
    from elbowroom.design import Design
    from elbowroom.errors import Fault, NoDesignError, ProblemError
    from elbowroom.figures.plotting import plot
    from elbowroom.files.outline_file import load_outline
    from elbowroom.files.problem_file import load_problem, save_problem
    from elbowroom.files.run_sheet import load_design, run_sheet, save_design
    from elbowroom.files.tables import load_table
    from elbowroom.fitting.analysis import Analysis, fit
    from elbowroom.fitting.stages import next_stage
    from elbowroom.problem.parts import (
        Ard,
        AtMost,
        Blocks,
        Cost,
        Factor,
        Layer,
        Model,
        Objective,
        Outline,
        Privacy,
        Quota,
        Response,
        Solver,
    )
    from elbowroom.problem.tables.table import Table
    from elbowroom.report.page import save_report
    from elbowroom.results import Evaluation, Progress, Result
    from elbowroom.solving.driver import solve
    from elbowroom.solving.methods import available_methods
    from elbowroom.studies.results import StudyResults
    from elbowroom.studies.running import run_study
    from elbowroom.studies.study import Study
    from elbowroom.studies.study_file import load_study, save_study
    from elbowroom.validated.problem import Problem
else:
    __getattr__ = on_demand(__name__)

__version__ = VERSION

__all__ = [
    "Analysis",
    "Ard",
    "AtMost",
    "Blocks",
    "Certificate",
    "Classical",
    "Cost",
    "Design",
    "Diagnostics",
    "Estimates",
    "Evaluation",
    "Factor",
    "Fault",
    "Fit",
    "Layer",
    "Model",
    "NoDesignError",
    "Objective",
    "Outline",
    "PowerCurve",
    "Privacy",
    "Problem",
    "ProblemError",
    "Progress",
    "Quota",
    "Response",
    "Result",
    "RunCounts",
    "Solver",
    "Study",
    "StudyResults",
    "Table",
    "TradeOff",
    "available_methods",
    "certify",
    "cheapest_equivalent",
    "classical_design",
    "diagnose",
    "evaluate",
    "fit",
    "load_design",
    "load_outline",
    "load_problem",
    "load_study",
    "load_table",
    "next_stage",
    "plot",
    "power_curve",
    "run_counts",
    "run_sheet",
    "run_study",
    "save_design",
    "save_problem",
    "save_report",
    "save_study",
    "solve",
    "trade_off",
    "what_fits",
    "whole_runs",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
