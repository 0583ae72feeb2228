"""A problem whose optimum is known at every budget, for the tests of studies."""

from elbowroom import Cost, Factor, Model, Problem, Study

LINE = Problem(
    [Factor("x", -1, 1, levels=5)],
    runs=10,
    kind="approximate",
    model=Model("quadratic"),
    costs=[Cost("money", per_run=2, budget=20)],
    title="A line",
)


def optimum(budget):
    """A third of the weight at each of -1, 0 and 1 gives det M = 4/27, for 20 of the budget."""
    return min(budget / 20, 1) * (4 / 27) ** (1 / 3)


def budget_study(budgets=(5, 10, 40), **more):
    return Study(LINE, vary={"budget.money": budgets}, **more)
