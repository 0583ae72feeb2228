"""Plan experiments under constraints.

The names in `__all__` are the public API (docs/python.md). Submodules are internal.
"""

from elbowroom.analysis.capacity import Fit, what_fits
from elbowroom.analysis.derived import cheapest_equivalent, whole_runs
from elbowroom.analysis.evaluation import Certificate, certify, evaluate
from elbowroom.analysis.trade_off import TradeOff, trade_off
from elbowroom.design import Design
from elbowroom.errors import Fault, NoDesignError, ProblemError
from elbowroom.files.problem_file import load_problem, save_problem
from elbowroom.files.run_sheet import load_design
from elbowroom.methods import available_methods
from elbowroom.problem.parts import Ard, Cost, Factor, Model, Objective, Privacy, Quota, Solver
from elbowroom.problem.problem import Problem
from elbowroom.results import Evaluation, Progress, Result
from elbowroom.solving import solve

__version__ = "0.1.0"

__all__ = [
    "Ard",
    "Certificate",
    "Cost",
    "Design",
    "Evaluation",
    "Factor",
    "Fault",
    "Fit",
    "Model",
    "NoDesignError",
    "Objective",
    "Privacy",
    "Problem",
    "ProblemError",
    "Progress",
    "Quota",
    "Result",
    "Solver",
    "TradeOff",
    "available_methods",
    "certify",
    "cheapest_equivalent",
    "evaluate",
    "load_design",
    "load_problem",
    "save_problem",
    "solve",
    "trade_off",
    "what_fits",
    "whole_runs",
]
