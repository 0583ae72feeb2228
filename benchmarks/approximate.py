"""Approximate designs: `auto` against cvxpy, `sc` against plain numpy, and the growth with size."""

from __future__ import annotations

import statistics
import subprocess
import sys
from dataclasses import replace

import cvxpy as cp
import numpy as np

from common import NATURAL_QUADRATIC, cube, million, timed
from elbowroom import Cost, Problem, available_methods, solve
from elbowroom.arrays import Floats
from elbowroom.compiler.compiled import compile_timer

PROBLEM = Problem(
    cube(2, levels=101),
    runs=100,
    kind="approximate",
    model=NATURAL_QUADRATIC,
    costs=[Cost("cost", "0.1 + 6*x1 + x2", 100)],
)
X1, X2 = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, 101)] * 2))
REGRESSORS = np.column_stack([np.ones_like(X1), X1, X2, X1**2, X2**2, X1 * X2])
COSTS = 0.1 + 6 * X1 + X2


def d_value(f: Floats, weights: Floats) -> float:
    return float(np.linalg.det(f.T @ (f * weights[:, None])) ** (1 / f.shape[1]))


def with_cvxpy() -> float:
    """On orthonormal regressors: with the stated ones Clarabel fails."""
    f = np.linalg.qr(REGRESSORS)[0] * np.sqrt(len(COSTS))
    weights = cp.Variable(len(COSTS), nonneg=True)
    matrix = cp.reshape((f.T[:, None] * f.T).reshape(36, -1) @ weights, (6, 6), order="C")
    limits = [cp.sum(weights) <= 1, COSTS @ weights <= 1]
    cp.Problem(cp.Maximize(cp.log_det(matrix)), limits).solve("CLARABEL")
    return d_value(REGRESSORS, weights.value)


def with_dense_formulas() -> float:
    """Thesis (2.17) to (2.41) with the matrix Δ, deleting every 16 iterations, to 0.99999."""
    f, excess, m = REGRESSORS, np.where(abs(COSTS - 1) < 1e-11, 0, COSTS - 1), 6
    up, down = excess[excess > 0, None], -excess[excess < 0]
    w = np.ones(len(f))
    w[excess > 0], w[excess < 0] = (down / (up + down)).sum(1), (up / (up + down)).sum(0)
    w /= w.sum()
    for step in range(1, 10**7):
        plus, minus = excess > 0, excess < 0
        up, down = excess[plus, None], -excess[minus]
        d = ((f @ np.linalg.inv(f.T @ (f * w[:, None]))) * f).sum(axis=1)
        pairs = (up * d[minus] + down * d[plus, None]) / (up + down)
        epsilon = max(pairs.max(), d[excess == 0].max(initial=0)) - m
        if m / (m + epsilon) >= 0.99999:
            break
        factors, balance = d.copy(), up.ravel() @ w[plus]
        factors[plus] = pairs @ (w[minus] * down) / balance
        factors[minus] = (w[plus] * up.ravel()) @ pairs / balance
        w = w * factors / m
        if step % 16 == 0:
            d[plus], d[minus] = pairs.max(axis=1), pairs.max(axis=0)
            kept = d >= m * (1 + epsilon / 2 - np.sqrt(epsilon * (4 + epsilon - 4 / m)) / 2)
            f, excess, w = f[kept], excess[kept], w[kept] / w[kept].sum()
            plus, minus = excess > 0, excess < 0
            above, below = w[plus] @ excess[plus], -w[minus] @ excess[minus]
            common = w[plus | minus].sum() / (w[plus].sum() * below + w[minus].sum() * above)
            w[plus] *= below * common
            w[minus] *= above * common
    return d_value(f, w)


def first_call(name: str) -> float:
    """Seconds for the first solve of a new process, without imports or loading kernels."""
    command = [sys.executable, __file__, name]
    answers = [subprocess.run(command, capture_output=True, check=True).stdout for _ in range(5)]
    return statistics.median(map(float, answers))


def report_first_call(name: str) -> None:
    available_methods(PROBLEM)
    start = compile_timer.working_time()
    with_cvxpy() if name == "cvxpy" else solve(replace(PROBLEM))
    print(compile_timer.working_time() - start)


def main() -> None:
    solve(PROBLEM)
    ours, theirs = first_call("auto"), first_call("cvxpy")
    print(f"first call: {ours:.4f} s; cvxpy {theirs:.2f} s; {theirs / ours:.0f} times as fast")
    for method, rival, repeats in (("auto", with_cvxpy, 3), ("sc", with_dense_formulas, 1)):
        solve(PROBLEM, method=method)
        # `replace` validates the problem anew, so that its set-up is timed too.
        ours, result = timed(lambda m=method: solve(replace(PROBLEM), method=m), 7)
        theirs, value = timed(rival, repeats)
        print(
            f"{method}: D = {result.value:.9f} in {ours:.4f} s; {rival.__name__}: D = {value:.9f} "
            f"in {theirs:.2f} s; {theirs / ours:.0f} times as fast"
        )
    tenth, whole = (timed(lambda n=n: solve(million(n)), 5)[0] for n in (47, 101))
    print(f"47³ candidates: {tenth:.3f} s; 101³: {whole:.3f} s; {whole / tenth:.1f} times as long")


if __name__ == "__main__":
    report_first_call(sys.argv[1]) if len(sys.argv) > 1 else main()
