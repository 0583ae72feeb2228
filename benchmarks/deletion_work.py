"""The work of S&C with and without deletion, counted and not timed (thesis II.5).

An iteration as the thesis writes it sums over n₊n₋ pairs. Ours visits each candidate that is left.
"""

from __future__ import annotations

import numpy as np

from elbowroom.approximate.thesis.barycentric import Iteration
from elbowroom.approximate.thesis.size_and_cost import SizeAndCost, cost_excess
from elbowroom.arrays import Floats
from elbowroom.job import Job
from elbowroom.studies.random_problems import DEFAULTS, random_problem

PERIODS = (1, 4, 16, 64, 0)
SEEDS = range(1, 201)
EFFICIENCY = 0.99999


def work(regressors: Floats, costs: Floats, period: int, job: Job) -> tuple[int, int, int]:
    """The iterations to reach `EFFICIENCY`, and the pairs and the candidates summed over them."""
    excess = cost_excess(costs)
    state = Iteration(regressors, SizeAndCost(excess), job, period)
    pairs = candidates = 0
    while state.efficiency < EFFICIENCY:
        left = excess[state.alive]
        pairs += int((left > 0).sum() * (left < 0).sum())
        candidates += len(left)
        state.step()
    return state.steps, pairs, candidates


def regressors_and_costs(seed: int) -> tuple[Floats, Floats]:
    """The problem that the study `ii-5-deletion-quick` draws for this seed."""
    columns = dict(random_problem(DEFAULTS, seed)["region"]["candidates"])
    costs = np.array(columns.pop("price"))
    return np.array(list(columns.values())), costs


def main() -> None:
    problems = [regressors_and_costs(seed) for seed in SEEDS]
    print(f"Medians over {len(problems)} random problems")
    print(f"{'period':>8}{'iterations':>12}{'pairs':>14}{'candidates':>12}")
    with Job() as job:
        for period in PERIODS:
            counts = [work(regressors, costs, period, job) for regressors, costs in problems]
            steps, pairs, candidates = np.median(counts, axis=0)
            print(f"{period or 'never':>8}{steps:12,.0f}{pairs:14,.0f}{candidates:12,.0f}")


if __name__ == "__main__":
    main()
