"""95% intervals cover the truth in about 95% of simulated experiments."""

import numpy as np
import pytest

import elbowroom as er

FACTORS = [er.Factor("a", -1, 1), er.Factor("b", -1, 1)]
BLOCK = np.repeat(np.arange(7), [4, 4, 3, 4, 2, 4, 3])
A, B = np.array([-1, 1, -1, 1, 0, -1, 1.0])[BLOCK], np.resize([-1, 1, 1, -1, 0.0], 24)
THERE = {"a": 0.8, "b": -0.5}
TRUTH = np.array([2, 0.6, -0.4])
LINE = er.Model("linear")
COUNTS = er.Model(predictor="p + q*a + r*b", response="poisson", parameters=dict(p=1, q=0, r=0))
EXPERIMENTS = 250  # A share of 95% then has a standard error of 1.4%.


@pytest.mark.parametrize(
    ("model", "deviation"),
    [(LINE, None), (LINE, 0.3), (LINE, 2.0), (er.Model(terms=["1", "a", "b"]), "poisson")],
    ids=["independent", "similar whole plots", "unlike whole plots", "counts in whole plots"],
)
def test_intervals_cover(model, deviation):
    is_count, rng = deviation == "poisson", np.random.default_rng(0)
    response = er.Response("y", terms=model.terms)
    problem = er.Problem(
        FACTORS,
        runs=28,
        model=COUNTS if is_count else model,
        blocks=None if deviation is None else er.Blocks(count=7, hard=["a"]),
        responses=[response],
    )
    spread, link = (0.4, np.exp) if is_count else (deviation or 0, float)
    mean, hits = TRUTH @ [1, *THERE.values()], []
    for _ in range(EXPERIMENTS // 2 if is_count else EXPERIMENTS):
        shifts = rng.normal(0, spread, 8)
        means = np.append(TRUTH @ [A**0, A, B] + shifts[BLOCK], mean + shifts[-1])
        *y, new = rng.poisson(np.exp(means)) if is_count else rng.normal(means)
        analysis = er.fit(problem, {"block": BLOCK, "a": A, "b": B, "y": y})
        ends = [*analysis.responses["y"].intervals]
        ends += [np.ravel(analysis.predict(THERE, new_run=x)["y"][1:]) for x in (False, True)]
        truths = [*TRUTH, link(mean), new]
        hits.append([low <= x <= high for x, (low, high) in zip(truths, ends, strict=True)])
    shares = np.mean(hits, axis=0)
    assert shares.min() > 0.89 and 0.925 < shares.mean() < 0.985, shares
