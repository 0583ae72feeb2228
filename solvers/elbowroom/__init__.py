"""Plan experiments under constraints.

The names in `__all__` are the public API (docs/python.md). Submodules are internal.
"""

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
