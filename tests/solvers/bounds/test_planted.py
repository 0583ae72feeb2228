"""Random problems are built around a design, with every limit as tight as that design allows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from elbowroom import Cost, Design, Factor, Model, Privacy, Problem, Quota, Solver, solve
from elbowroom.bounds.impossible.impossible import fewest_runs, most_runs, refuse_impossible
from elbowroom.checker import violations
from elbowroom.validated.problem import numerics

KINDS = ("continuous", "two-level", "levels", "values", "step", "log", "categories")


def random_factor(name, runs, rng):
    """A factor, its planted settings, and those settings scaled to [0, 1]."""
    kind, low = rng.choice(KINDS), float(rng.integers(-5, 5))
    high = low + float(rng.choice([1, 4, 24]))
    if kind == "log":
        shares = rng.random(runs)
        return Factor(name, 1, 100, scale="log"), 100**shares, shares
    if kind == "continuous":
        shares = rng.random(runs)
        return Factor(name, low, high), low + shares * (high - low), shares
    if kind == "categories":
        factor, values, low, high = Factor(name, categories=list("abc")), np.arange(3.0), 0, 2
    elif kind == "values":
        values = np.array([low, low + 0.1, low + 0.7, high])
        factor = Factor(name, values=values)
    elif kind == "step":
        values, low = np.arange(low, high + 0.1, 0.5), low - 0.2
        factor = Factor(name, low, high, step=0.5)
    else:
        values = np.linspace(low, high, 2 if kind == "two-level" else 7)
        factor = Factor(name, low, high, levels=len(values))
    settings = rng.permutation(np.resize(rng.permutation(values), runs))
    return factor, settings, (settings - low) / (high - low)


class Planted:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        count = int(rng.choice([1, 2, 3, 5, 12, 25]))
        self.runs = 2 * count + int(rng.integers(4, 12))
        made = [random_factor(f"x{k}", self.runs, rng) for k in range(count)]
        self.factors = [factor for factor, _, _ in made]
        self.points, self.scaled = (np.column_stack([x[k] for x in made]) for k in (1, 2))
        self.numeric = [k for k, x in enumerate(self.factors) if x.categories is None]
        self.linear = [k for k in self.numeric if self.factors[k].scale == "linear"]
        self.design = Design([x.name for x in self.factors], self.points)

    def table(self, rows):
        return {
            x.name: [x.categories[int(c)] for c in column] if x.categories else column.tolist()
            for x, column in zip(self.factors, rows.T, strict=True)
        }

    def weighted_sum(self):
        chosen = self.rng.choice(self.linear, self.rng.integers(len(self.linear)) + 1, False)
        slopes = self.rng.choice([-2, -1, 1, 3], len(chosen))
        text = " + ".join(f"({a})*x{k}" for a, k in zip(slopes, chosen, strict=True))
        return text, self.points[:, chosen] @ slopes

    def constraints(self):
        sums = [self.weighted_sum() for _ in range(self.rng.integers(3) if self.linear else 0)]
        return [f"{text} <= {values.max()}" for text, values in sums]

    def costs(self):
        """Each is least at a planted run, in a dip that a sample is unlikely to meet."""
        if not self.numeric or self.rng.random() < 0.4:
            return []
        best, power = self.points[0], self.rng.choice([0.5, 1, 2])
        text = " + ".join(f"abs(x{k} - ({best[k]}))^{power}" for k in self.numeric)
        values = (np.abs(self.points - best) ** power)[:, self.numeric].sum(axis=1)
        base = self.rng.choice([0, 1, 50])
        budget = float((base + values).sum()) + 1e-5  # A square root magnifies rounding.
        return [Cost("cost", f"{base} + {text}", budget)]

    def strata(self):
        k = self.rng.integers(len(self.factors))
        if k not in self.numeric:
            return f"x{k}", self.points[:, k]
        width = self.rng.choice([1, 40, 3000])
        return f"floor({width}*x{k} + 0.01)", np.floor(width * self.points[:, k] + 0.01)

    def quotas(self):
        by, labels = self.strata()
        counts = np.unique(labels, return_counts=True)[1]
        least = int(counts.min()) if by.startswith("x") else None
        quotas = [Quota(int(counts.max()), by=by, at_least=least)]
        if self.linear:
            text, values = self.weighted_sum()
            cut = np.median(values) + 1e-3
            for sign, count in (("<=", (values <= cut).sum()), (">=", (values >= cut).sum())):
                if count:
                    where = f"{text} {sign} {cut}"
                    quotas.append(Quota(int(count), where=where, at_least=int(count)))
        return [quota for quota in quotas if self.rng.random() < 0.5]

    def privacy(self):
        chosen = [k for k in self.numeric if self.rng.random() < 0.7]
        names, gaps = [f"x{k}" for k in chosen], np.diff(np.sort(self.scaled, 0), axis=0).min(0)
        by, labels = self.strata()
        rules = [None]
        if len(np.unique(self.points, axis=0)) == self.runs:
            rules.append(Privacy("replication-free"))
        if len(np.unique(labels)) == self.runs:
            rules.append(Privacy("strata", by=by))
        if chosen and (least := pdist(self.scaled[:, chosen]).min()) > 0:
            rules.append(Privacy("min-distance", least, factors=names))
            rules.append(Privacy("min-distance", f"{least}/(1 + {names[0]}^2)", factors=names))
        if spaced := {f"x{k}": gaps[k] for k in chosen if gaps[k] > 0}:
            rules.append(Privacy("bridge", spaced))
        return rules[self.rng.integers(len(rules))]

    def problem(self):
        columns = [self.scaled[:, k] for k in self.numeric]
        columns += [
            x == c for k, x in enumerate(self.points.T) if k not in self.numeric for c in (0, 1)
        ]
        f = np.column_stack([np.ones(self.runs), *columns])
        is_regular = np.linalg.matrix_rank(f) == f.shape[1]
        criterion = self.rng.choice(["D", "A", "maxpro"] if is_regular else ["maximin"])
        done = self.points[: self.rng.choice([0, 0, 2])]
        return Problem(
            self.factors,
            runs=self.runs,
            model=Model("linear") if is_regular else None,
            criterion=str(criterion),
            constraints=self.constraints(),
            costs=self.costs(),
            quotas=self.quotas(),
            privacy=self.privacy(),
            existing=self.table(done) if len(done) else None,
        )


@pytest.mark.parametrize("seed", range(60))
def test_a_problem_with_a_solution_is_never_refused(seed):
    planted = Planted(seed)
    problem = planted.problem()
    assert violations(problem, planted.design) == []
    refuse_impossible(numerics(problem))
    assert fewest_runs(numerics(problem)) <= planted.runs <= most_runs(numerics(problem))


@pytest.mark.parametrize("seed", range(100, 108))
def test_no_ceiling_is_below_a_planted_design(seed):
    """The best weights on a table of good points are permissible in the whole region too."""
    planted = Planted(seed)
    rng, points = planted.rng, planted.points
    mixed = np.column_stack([rng.choice(column, 1500) for column in points.T])
    ends = np.where(rng.random(mixed.shape) < 0.5, points.min(axis=0), points.max(axis=0))
    rows = np.unique(
        np.vstack([points, np.where(rng.random(mixed.shape) < 0.8, ends, mixed)]), axis=0
    )
    whole = Problem(
        planted.factors,
        runs=4 * planted.runs,
        kind="approximate",
        model=Model("linear"),
        constraints=planted.constraints(),
        costs=planted.costs(),
        solver=Solver(efficiency=0.999),
    )
    witness = solve(replace(whole, candidates=planted.table(rows)))
    assert violations(whole, witness.design) == []
    found = solve(whole)
    assert found.value / found.efficiency_bound >= witness.value * (1 - 1e-7)
