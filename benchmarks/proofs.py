"""Seconds to prove a design of whole runs D-optimal: `auto` against SCIP, on one core each.

SCIP gets D-optimality as a mixed-integer second-order cone program.
"""

from __future__ import annotations

import sys
import time

import numpy as np
import pyscipopt as scip

from common import QUADRATIC, cube
from elbowroom import Factor, Model, Problem, solve
from elbowroom.validated.problem import numerics


def table(rows: int, terms: int, runs: int) -> Problem:
    names = [f"x{k + 1}" for k in range(terms)]
    columns = np.random.default_rng(1).random((terms, rows)).round(3)
    return Problem(
        [Factor(name, 0, 1) for name in names],
        runs=runs,
        model=Model(terms=names, coding="natural"),
        candidates=dict(zip(names, columns.tolist(), strict=True)),
    )


def by_scip(problem: Problem, seconds: float) -> str:
    """How it ended."""
    numeric = numerics(problem)
    f = numeric.regressors(numeric.region.probes)
    (n, m), model = f.shape, scip.Model()
    counts = [model.addVar(vtype="I", ub=problem.runs) for _ in range(n)]
    model.addCons(scip.quicksum(counts) == problem.runs)
    diagonal = [model.addVar(lb=1e-3) for _ in range(m)]
    for j in range(m):
        z, t = [model.addVar(lb=None) for _ in range(n)], [model.addVar() for _ in range(n)]
        for i in range(n):
            model.addCons(z[i] * z[i] <= t[i] * counts[i])
        model.addCons(scip.quicksum(t) <= diagonal[j])
        for a in range(j + 1):
            entry = scip.quicksum(f[i, a] * z[i] for i in range(n))
            model.addCons(entry == (diagonal[j] if a == j else 0))
    log_value = model.addVar(lb=None)
    model.addCons(m * log_value <= scip.quicksum(scip.log(x) for x in diagonal))
    model.setObjective(log_value, "maximize")
    model.setParams({"limits/time": seconds, "limits/absgap": 1e-6, "timing/clocktype": 1})
    model.hideOutput()
    model.optimize()
    return model.getStatus()


CASES = {
    "5 x 5 grid, 13 runs": Problem(cube(2, levels=5), runs=13, model=QUADRATIC),
    "3 x 3 x 3 grid, 12 runs": Problem(cube(3, levels=3), runs=12, model=QUADRATIC),
    "80 rows, 8 terms, 12 runs": table(80, 8, 12),
    "100 rows, 10 terms, 15 runs": table(100, 10, 15),
}

if __name__ == "__main__":
    allowed = float(sys.argv[1]) if len(sys.argv) > 1 else 60
    solve(CASES["3 x 3 x 3 grid, 12 runs"], threads=1)  # Loads the kernels.
    for name, problem in CASES.items():
        start = time.process_time()
        result = solve(problem, time_limit=allowed, threads=1)
        middle = time.process_time()
        status = by_scip(problem, allowed)
        print(
            f"{name:30}auto {middle - start:6.2f} s, bound {result.efficiency_bound:.6f}; "
            f"SCIP {time.process_time() - middle:6.2f} s ({status})",
            flush=True,
        )
