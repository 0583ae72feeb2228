"""Random mixes of all features: the design keeps every rule, and an idle limit costs little."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from elbowroom import Cost, Factor, Model, Privacy, Problem, Quota, solve

CRITERIA = ("D", "A", "I", "maximin", "maxpro", "phi-p", "ard", "minimax", "coverage")
RULES = (
    None,
    Privacy("bridge", {"x": 0.03, "y": 0.03}),
    Privacy("min-distance", 0.12, factors=["x", "y"]),
    Privacy("min-distance", 0.15),
    Privacy("latin-hypercube"),
    Privacy("strata", by="floor(20*x)"),
    Privacy("replication-free"),
)
THIRD_FACTORS = (
    Factor("z", 0, 1),
    Factor("z", 0, 1, levels=3),
    Factor("z", 0, 1, step=0.25),
    Factor("z", categories=["a", "b", "c"]),
)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    criterion, privacy = CRITERIA[seed % len(CRITERIA)], RULES[seed % len(RULES)]
    factors = [Factor("x", 0, 1), Factor("y", 0, 1), THIRD_FACTORS[rng.integers(4)]]
    is_latin = privacy is not None and privacy.rule == "latin-hypercube"
    parts = {"runs": 12, "criterion": criterion, "privacy": privacy}
    if criterion in "DAI":
        parts["model"] = Model("interactions")
    if rng.random() < 0.4:
        parts["constraints"] = ["x + y <= 1.7"]
    if rng.random() < 0.3:
        third = ["a", "b"] if factors[2].categories else [0, 0.5]
        parts["existing"] = {"x": [0.31, 0.77], "y": [0.58, 0.21], "z": third}
    if rng.random() < 0.3 and not is_latin:
        parts["quotas"] = [Quota(4, where="x + y >= 1.1", at_least=2)]
    return Problem(factors, **parts)


def with_idle_limit(problem, points, kind):
    """A limit that `points` keep, in most cases with nothing to spare."""
    x, y = points[:, 0], points[:, 1]
    if kind == 0:
        return replace(problem, costs=[Cost("money", "1 + x", float(1.01 * (1 + x).sum()))])
    if kind == 1:
        quota = Quota(max(int((x - y >= 0.3 - 1e-6).sum()), 1), where="x - y >= 0.3")
    else:
        bands = np.bincount(np.floor(1.5 * y + 0.2).astype(int), minlength=2)
        quota = Quota(int(bands.max()), by="floor(1.5*y + 0.2)", at_least=int(bands.min()) or None)
    return replace(problem, quotas=[*problem.quotas, quota])


def assert_permissible(problem, points):
    done = 2 if problem.existing else 0
    x, y = points[:, 0], points[:, 1]
    assert len(points) == 12 or problem.costs
    assert not problem.constraints or (x + y <= 1.7 + 1e-8).all()
    assert all((1 + x).sum() <= cost.budget * (1 + 1e-9) for cost in problem.costs)
    counts = {
        "x + y >= 1.1": [(x + y >= 1.1 - 2.2e-9).sum()],
        "x - y >= 0.3": [(x - y >= 0.3).sum()],
        None: np.bincount(np.floor(1.5 * y + 0.2 + 1e-12).astype(int), minlength=2),
    }
    for quota in problem.quotas:
        assert (quota.at_least or 0) <= min(counts[quota.where])
        assert max(counts[quota.where]) <= quota.at_most
    rule = problem.privacy and problem.privacy.rule
    if rule == "bridge":
        assert min(pdist(x[:, None]).min(), pdist(y[:, None]).min()) >= 0.03 * (1 - 1e-8)
    elif rule == "min-distance":
        is_planar = problem.privacy.factors or problem.factors[2].categories
        assert pdist(points[:, : 2 if is_planar else 3]).min() >= problem.privacy.delta * (1 - 1e-8)
    elif rule == "latin-hypercube":
        assert len(set(np.round(11 * x[done:], 6))) == 12 - done
        assert 11 * x[done:] == pytest.approx(np.round(11 * x[done:]))
    elif rule == "strata":
        assert len(set(np.floor(20 * x + 1e-11))) == len(x)
    elif rule == "replication-free":
        assert pdist(points).min() > 0
    if problem.factors[2].categories and not problem.model and not problem.costs:
        assert np.ptp(np.bincount(points[:, 2].astype(int), minlength=3)) <= 1


def kept_share(seed):
    plain = random_problem(seed)
    first = solve(plain, seed=seed)
    assert_permissible(plain, first.design.points)
    limited = with_idle_limit(plain, first.design.points, seed // 2 % 3)
    second = solve(limited, seed=seed + 1)
    assert_permissible(limited, second.design.points)
    ratio = second.value / first.value
    return ratio if plain.criterion in ("D", "A", "I", "maximin") else 1 / ratio


@pytest.mark.parametrize("seed", range(18))
def test_a_limit_that_a_design_keeps_costs_little(seed):
    assert kept_share(seed) > 0.9
