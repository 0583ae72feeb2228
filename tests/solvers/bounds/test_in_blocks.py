"""Each ceiling in blocks, against the best of all designs on a small grid, or a closed form."""

import itertools

import numpy as np
import pytest

from elbowroom import Blocks, Cost, Design, Factor, Layer, Model, Problem, evaluate, solve
from elbowroom.bounds.blocks.balanced import ceiling_for_categories, ceiling_for_treatments
from elbowroom.bounds.blocks.between import between_ceilings
from elbowroom.bounds.blocks.whole_blocks import whole_block_ceilings
from elbowroom.bounds.prover import Prover
from elbowroom.job import Ceiling, Job, complete
from elbowroom.report.verdicts import account, on_better_plans
from elbowroom.validated.problem import numerics
from layered import every_design, information, keeps_still, treatments, value
from reference import cube

GRID = [Factor("x1", -1, 1, levels=2), Factor("x2", -1, 1, levels=3)]
POINTS = np.array(list(itertools.product([-1, 1], [-1, 0, 1])), float)
DESIGNS = every_design(POINTS, 6)
MODEL = Model(terms=["1", "x1", "x2", "x2^2"])
ROWS = np.arange(6)
# For each, its layers' labels and ratios, and for each hard factor the labels that hold it still.
STRUCTURES = {
    "random": (Blocks(count=3, variance_ratio=3), [(ROWS // 2, 3)], {}),
    "fixed": (Blocks(count=2, effects="fixed"), [(ROWS // 3, None)], {}),
    "split": (Blocks(count=2, hard=["x1"]), [(ROWS // 3, 1)], {0: ROWS // 3}),
    "unequal": (
        Blocks([1, 2, 3], hard=["x1"]),
        [(uneven := np.array([0, 1, 1, 2, 2, 2]), 1)],
        {0: uneven},
    ),
    "strips": (
        Blocks(count=2, hard=["x1"], layers=[Layer("oven", crossed=3, hard=["x2"])]),
        [(ROWS // 3, 1), (ROWS % 3, 1)],
        {0: ROWS // 3, 1: ROWS % 3},
    ),
    "nested in fixed": (
        Blocks(count=1, effects="fixed", layers=[Layer("tray", nested=3, hard=["x1"])]),
        [(0 * ROWS, None), (ROWS // 2, 1)],
        {0: ROWS // 2},
    ),
}


def terms(points):
    return np.concatenate([points[..., :1] ** 0, points, points[..., 1:] ** 2], axis=-1)


def ceilings(bound, problem):
    numeric = numerics(problem)
    with Job() as job:
        return [x for x in bound(numeric, numeric.compound, job) if isinstance(x, Ceiling)]


def proved(problem):
    with Job() as job:
        prover = Prover(numerics(problem), job, lambda: 0.0)
        complete(prover.steps())
    return prover.ceilings.proved.value


@pytest.mark.parametrize("name", STRUCTURES)
@pytest.mark.parametrize("aim", ["D", "A", "I", "focus", "budget"])
def test_no_design_passes_a_ceiling(name, aim):
    blocks, layers, hard = STRUCTURES[name]
    designs, parts = DESIGNS, {"criterion": aim}
    for k, labels in hard.items():
        designs = designs[keeps_still(designs, k, labels)]
    if aim == "focus":
        parts = {"focus": ["x1", "x2^2"]}
    elif aim == "budget":
        parts = {"criterion": "A", "costs": [Cost("money", "1 + x2^2", 10)]}
        designs = designs[(designs[..., 1] ** 2).sum(axis=1) <= 4]
    matrices = information(terms(designs), layers)
    m, weighting = matrices.shape[-1], None
    if aim in ("A", "budget"):
        weighting = np.eye(m)
    elif aim == "I":
        weighting = (terms(POINTS).T @ terms(POINTS) / 6)[-m:, -m:]
    best = value(matrices, weighting, [-3, -1] if aim == "focus" else None).max()

    problem = Problem(GRID, runs=6, model=MODEL, blocks=blocks, **parts)
    found = ceilings(between_ceilings, problem)
    if not blocks.layers:
        found += ceilings(whole_block_ceilings, problem)
    assert all(ceiling.is_proved and ceiling.value >= best for ceiling in found)
    assert best <= proved(problem) <= min(ceiling.value for ceiling in found) * 1.001
    assert proved(problem) < best * (1.02 if name in ("split", "strips") and aim == "D" else 1.6)


def test_earlier_runs_need_not_keep_the_hard_factor_still():
    done = {"x1": [-1, 1], "x2": [0, 0]}
    blocks, labels = Blocks(count=2, variance_ratio=20, hard=["x1"]), ROWS // 2
    designs = DESIGNS[(DESIGNS[:, :2] == [[-1, 0], [1, 0]]).all(axis=(1, 2))]
    designs = designs[keeps_still(designs[:, 2:], 0, labels[:4])]
    matrices = information(terms(designs), [(labels, 20)])
    for criterion, weighting in (("D", None), ("A", np.eye(4))):
        problem = Problem(
            GRID, runs=6, model=MODEL, criterion=criterion, existing=done, blocks=blocks
        )
        assert proved(problem) >= value(matrices, weighting).max()


def test_a_published_split_plot_is_proved_nearly_the_best_for_predictions(work):
    """Jones and Goos (2012) give 0.717 as the least mean variance in 4 whole plots of 5 runs."""
    work(1)
    blocks = Blocks(count=4, hard=["x1"])
    problem = Problem(cube(2), runs=20, model=Model("quadratic"), criterion="I", blocks=blocks)
    assert 1 < proved(problem) * 20 * 0.7175 < 1.01


def test_a_search_for_blocks_finds_what_listing_them_does(work):
    """Main effects and pairs are linear in each factor, so the best blocks use only the ends."""
    work(1)
    found = []
    for factors in (cube(3), cube(3, levels=2)):
        problem = Problem(factors, runs=12, model=Model("interactions"), blocks=Blocks(count=6))
        found.append(ceilings(whole_block_ceilings, problem)[-1])
    assert not found[0].is_proved and found[1].is_proved
    assert found[0].value == pytest.approx(found[1].value, rel=2e-3)
    assert found[1].value < 0.9 * 3 ** (-1 / 7)  # With no blocks it is 1, less the constant's loss.


@pytest.mark.parametrize("ratio", [None, 0.5])
@pytest.mark.parametrize("criterion", ["D", "I"])
@pytest.mark.parametrize("sizes", [[2, 2, 2], [2, 5], [3, 3]])
def test_kiefers_bound_for_three_treatments(ratio, criterion, sizes):
    coding, labels = (
        np.array([[1, 1, 0], [1, 0, 1], [1, -1, -1]]),
        np.repeat(range(len(sizes)), sizes),
    )
    blocks = (
        Blocks(sizes, effects="fixed") if ratio is None else Blocks(sizes, variance_ratio=ratio)
    )
    problem = Problem(
        treatments(3), runs=sum(sizes), model=Model("linear"), criterion=criterion, blocks=blocks
    )
    matrices = information(every_design(coding, sum(sizes)), [(labels, ratio)])
    m = matrices.shape[-1]
    best = value(matrices, (coding.T @ coding / 3)[-m:, -m:] if criterion == "I" else None).max()
    ceiling = ceiling_for_treatments(numerics(problem), numerics(problem).compound).value
    assert best <= ceiling < best * (1.1 if sizes == [2, 5] else 1 + 1e-6)


@pytest.mark.parametrize("runs", [5, 6, 7])
def test_kiefers_bound_for_two_factors_of_three_categories(runs):
    own = [[1, 0], [0, 1], [-1, -1]]
    rows = np.array([[1, *a, *b] for a in own for b in own])
    f = rows[np.array(list(itertools.combinations_with_replacement(range(9), runs)))]
    best = value(information(f, [])).max()
    factors = [Factor(name, categories=list("abc")) for name in ("x", "y")]
    ceiling = ceiling_for_categories(numerics(Problem(factors, runs=runs, model=Model("linear"))))
    assert best <= ceiling.value < best * (1 + 1e-6 if runs == 6 else 1.2)


@pytest.mark.parametrize("effects", ["fixed", "random"])
def test_a_loose_bound_is_true_and_does_not_lead_the_verdict(effects):
    model = Model(predictor="a + b*x", response="poisson", parameters={"a": 3, "b": 1})
    line, blocks = [Factor("x", -1, 1, levels=3)], Blocks(count=3, effects=effects)
    problem = Problem(line, runs=6, model=model, blocks=blocks)
    x = every_design(np.array([-1.0, 0, 1]), 6)
    layers = [(ROWS // 2, None if effects == "fixed" else 1)]
    best = value(information(x[..., None] ** np.arange(2), layers, np.exp(3 + x))).max()
    poor = Design(["x"], [[0], [1], [0], [-1], [0], [-1]])
    found = evaluate(problem, poor)
    assert 0 < found.efficiency_bound <= found.value / best
    assert on_better_plans(problem, found).startswith("Hard to tell, since the bound is loose here")
    if effects == "random":
        assert any("counts and proportions" in line for line in account(solve(problem)))
