"""Blocks in layers and with everything else, against definitions, brute force and known designs."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from elbowroom import (
    Blocks,
    Design,
    Factor,
    Layer,
    Model,
    Objective,
    Privacy,
    Problem,
    ProblemError,
    Quota,
    evaluate,
    solve,
)
from elbowroom.criteria import incremental
from elbowroom.validated.problem import numerics
from layered import (
    every_design,
    information,
    keeps_still,
    labels_of,
    sheet_of,
    stays,
    treatments,
    value,
)
from reference import cube

LINEAR, PAIRS, QUADRATIC = Model("linear"), Model("interactions"), Model("quadratic")
ROWS = np.arange(12)
STRUCTURES = {
    "random": (Blocks(count=3, variance_ratio=2), [(ROWS // 4, 2)]),
    "fixed": (Blocks(count=3, effects="fixed"), [(ROWS // 4, None)]),
    "nested": (
        Blocks(count=3, effects="fixed", layers=[Layer("tray", nested=2, variance_ratio=0.5)]),
        [(ROWS // 4, None), (ROWS // 2, 0.5)],
    ),
    "crossed": (
        Blocks(count=3, variance_ratio=3, layers=[Layer("oven", crossed=4)]),
        [(ROWS // 4, 3), (ROWS % 4, 1)],
    ),
    "fixed both ways": (
        Blocks(count=3, effects="fixed", layers=[Layer("oven", crossed=2, effects="fixed")]),
        [(ROWS // 4, None), (ROWS // 2 % 2, None)],
    ),
}
GUESS = {"a": 0.5, "b": 1.0, "c": -2.0}
NARROW = GUESS | {"c": {"uniform": [-2.00001, -1.99999]}}


def model_and_rows(kind):
    """A model, and for points (n, 2) its unweighted regressors and its weights."""
    if kind == "curve":
        model = Model(mean="a + b*x1 + exp(c*x2)", parameters=NARROW)
        return model, lambda x: (np.c_[np.ones(12), x[:, 0], x[:, 1] * np.exp(-2 * x[:, 1])], 1.0)

    def rows(x):
        f = np.c_[np.ones(12), x]
        mean = np.exp(f @ [0.5, 1, -2])
        return f, {"normal": 1.0, "poisson": mean, "logistic": mean / (1 + mean) ** 2}[kind]

    parameters = NARROW if kind == "logistic" else GUESS
    stated = {"mean": "a + b*x1 + c*x2"}
    if kind != "normal":
        stated = {"predictor": stated["mean"], "response": kind}
    return Model(**stated, parameters=parameters), rows


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("kind", ["normal", "poisson", "logistic", "curve"])
@pytest.mark.parametrize(("criterion", "focus"), [("D", None), ("A", None), ("D", ["c"])])
def test_values_moves_and_gradients_against_the_definition(structure, kind, criterion, focus):
    (blocks, layers), (model, rows) = STRUCTURES[structure], model_and_rows(kind)
    problem = Problem(
        cube(2), runs=12, model=model, criterion=criterion, focus=focus, blocks=blocks
    )
    own, rng = numerics(problem).criterion, np.random.default_rng(0)
    points, state = rng.uniform(0.05, 0.95, (12, 2)), own.state(12)

    def exact(at):
        f, weights = rows(at)
        matrix = information(f, layers, weights)
        return value(matrix, np.eye(len(matrix)) if criterion == "A" else None, focus and [-1])

    assert own.value(points) == pytest.approx(exact(points), rel=1e-6)
    # Under D, a search counts the constant that fixed blocks absorb as one of the three terms.
    power = 2 / 3 if criterion == "D" and not focus and blocks.effects == "fixed" else 1

    def loss(at):
        return -power * np.log(exact(at))

    offset = incremental.reset(state, points) - loss(points)
    for step in range(12):
        (i, j), k, after = rng.choice(12, 2, replace=False), step % 2, points.copy()
        after[[i, j], k] = points[[j, i], k]
        if step % 3 == 0:
            after, j, k = np.where(ROWS[:, None] == i, rng.random(2), points), -1, -1
        proposed = incremental.propose(state, points, after[[i, j]], i, j, k)
        assert proposed == pytest.approx(loss(after) + offset, abs=1e-3)
        incremental.commit(state, points := after, i, j)
    slope, heading = np.empty((12, 2)), 1e-5 * rng.normal(size=(12, 2))
    incremental.gradient(state, points, slope)
    rise = loss(points + heading) - loss(points - heading)
    assert (slope * heading).sum() == pytest.approx(rise / 2, abs=1e-7)


def test_a_split_split_plot_is_as_good_as_the_factorial():
    layers = [Layer("tray", nested=2, hard=["x2"])]
    blocks = Blocks(count=4, hard=["x1"], layers=layers)
    result = solve(Problem(cube(3, -1, 1), runs=16, model=PAIRS, blocks=blocks))
    sheet = sheet_of(result)
    assert stays(sheet, "x1", "block") and stays(sheet, "x2", "block", "tray")
    # The information on a term is 1 / 7 between blocks, 1 / 3 between trays, and 1 within them.
    assert result.value == pytest.approx((7**-2 * 3**-2) ** (1 / 7))


def test_a_strip_plot_in_a_cut_region_is_the_best_of_all():
    blocks = Blocks(count=3, hard=["x1"], layers=[Layer("oven", crossed=3, hard=["x2"])])
    problem = Problem(
        cube(2, levels=3), runs=9, model=PAIRS, blocks=blocks, constraints=["x1 + x2 <= 1.5"]
    )
    settings = every_design(np.array([0, 0.5, 1]), 6)
    a, b = np.repeat(settings[:, :3], 3, axis=1), np.tile(settings[:, 3:], 3)
    a, b = (2 * x[(a + b <= 1.5).all(axis=1)] - 1 for x in (a, b))
    layers = [(np.arange(9) // 3, 1), (np.arange(9) % 3, 1)]
    best = value(information(np.stack([a**0, a, b, a * b], axis=-1), layers)).max()
    result = solve(problem)
    assert stays(sheet_of(result), "x1", "block") and stays(sheet_of(result), "x2", "oven")
    assert result.value == pytest.approx(best)


def rows_and_columns(count, rows, columns):
    layers = [Layer("column", crossed=columns, effects="fixed")]
    blocks = Blocks(count=rows, effects="fixed", layers=layers)
    return sheet_of(
        solve(Problem(treatments(count), runs=rows * columns, model=LINEAR, blocks=blocks))
    )


def meetings(sheet, *layer):
    """How often each two treatments share a block."""
    blocks = labels_of(sheet, *layer)
    pairs = itertools.permutations(range(len(blocks)), 2)
    return Counter((sheet["t"][i], sheet["t"][j]) for i, j in pairs if blocks[i] == blocks[j])


@pytest.mark.parametrize("size", [4, 12])
def test_a_latin_square(size):
    sheet = rows_and_columns(size, size, size)
    for layer in ("block", "column"):
        assert labels_of(sheet, layer, "t").max() == size * size - 1


@pytest.mark.parametrize(("rows", "columns"), [(4, 13), (13, 4)])
def test_a_youden_square(rows, columns):
    sheet = rows_and_columns(13, rows, columns)
    short, long = ("column", "block") if rows < columns else ("block", "column")
    assert labels_of(sheet, long, "t").max() == 51
    assert Counter(meetings(sheet, short).values()) == {1: 13 * 12}


def test_a_resolvable_design():
    blocks = Blocks(count=5, effects="fixed", layers=[Layer("strip", nested=4, effects="fixed")])
    quotas = [Quota(1, by="t", per="block")]
    sheet = sheet_of(
        solve(Problem(treatments(16), runs=80, model=LINEAR, blocks=blocks, quotas=quotas))
    )
    assert labels_of(sheet, "block", "t").max() == 79
    assert Counter(meetings(sheet, "block", "strip").values()) == {1: 16 * 15}


LINE = [Factor("x", -1, 1, levels=5)]
HALVES = np.arange(6) // 3


def on_the_line(**parts):
    """The problem of 6 runs in 2 blocks, every design for it, and their values."""
    designs = every_design(np.linspace(-1, 1, 5), 6)
    values = value(information(designs[..., None] ** np.arange(2), [(HALVES, 1)]))
    problem = Problem(LINE, runs=6, model=LINEAR, blocks=Blocks(count=2), **parts)
    return problem, designs.reshape(-1, 2, 3), values


def gaps(blocks):
    return np.diff(np.sort(blocks), axis=-1)


WITHIN_BLOCKS = {
    "no repeats": (
        {"privacy": Privacy("replication-free", per="block")},
        lambda x: (gaps(x) > 0).all(axis=(1, 2)),
    ),
    "a gap": (
        {"privacy": Privacy("bridge", 0.5, per="block")},
        lambda x: (gaps(x) >= 1).all(axis=(1, 2)),
    ),
    "a distance": (
        {"privacy": Privacy("min-distance", 0.3, per="block")},
        lambda x: (gaps(x) >= 0.6).all(axis=(1, 2)),
    ),
    "strata": (
        {"privacy": Privacy("strata", by="sign(x)", per="block")},
        lambda x: (gaps(np.sign(x)) > 0).all(axis=(1, 2)),
    ),
    "a rule in Python": (
        {"privacy": Privacy("custom", conflicts=lambda a, b: (a * b > 0)[:, 0], per="block")},
        lambda x: ((x > 0).sum(axis=2) <= 1).all(axis=1) & ((x < 0).sum(axis=2) <= 1).all(axis=1),
    ),
    "a control": (
        {"quotas": [Quota(where="x = 0.5", at_least=1, per="block")]},
        lambda x: (x == 0.5).any(axis=2).all(axis=1),
    ),
    "a ceiling": (
        {"quotas": [Quota(1, where="x >= 0.5", per="block")]},
        lambda x: ((x >= 0.5).sum(axis=2) <= 1).all(axis=1),
    ),
    "centre runs": ({"centre_runs": 2}, lambda x: (x == 0).any(axis=2).all(axis=1)),
    "repeats": ({"min_repeats": 3}, lambda x: (gaps(x) == 0).sum(axis=(1, 2)) >= 3),
}


@pytest.mark.parametrize("name", WITHIN_BLOCKS)
def test_rules_within_blocks_against_brute_force(name, work):
    work(1)
    parts, keeps = WITHIN_BLOCKS[name]
    problem, designs, values = on_the_line(**parts)
    is_kept = keeps(designs)
    result = solve(problem)
    assert keeps(result.design.points.reshape(1, 2, 3))[0]
    assert result.value == pytest.approx(values[is_kept].max())
    assert values[is_kept].max() < values.max() * 0.999
    for k in np.random.default_rng(0).integers(len(designs), size=30):
        broken = evaluate(problem, Design(["x"], designs[k].reshape(6, 1))).violations
        assert bool(broken) != is_kept[k]


@pytest.mark.parametrize("rule", ["bridge", "min-distance", "latin-hypercube", "replication-free"])
@pytest.mark.parametrize("criterion", ["D", "maximin"])
def test_continuous_runs_are_apart_within_blocks_only(rule, criterion):
    delta = {"bridge": 0.3, "min-distance": 0.7}.get(rule)
    privacy, blocks = Privacy(rule, delta, per="block"), Blocks([4, 4, 3])
    problem = Problem(
        cube(2), runs=11, model=QUADRATIC, criterion=criterion, blocks=blocks, privacy=privacy
    )
    for block in np.split(solve(problem).design.points, [4, 8]):
        if rule == "latin-hypercube":
            assert (
                pytest.approx(np.tile(np.linspace(0, 1, len(block)), (2, 1)))
                == np.sort(block, axis=0).T
            )
        elif rule == "bridge":
            assert gaps(block.T).min() >= 0.3 - 1e-8
        else:
            assert pdist(block).min() >= (delta or 1e-4) - 1e-8


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"privacy": Privacy("bridge", 0.6, per="block")}, "in one block of 3 runs"),
        ({"quotas": [Quota(by="x", at_least=1, per="block")]}, "at least"),
        ({"quotas": [Quota(1, by="x", per="tray")]}, "tray"),
        ({"centre_runs": 3, "privacy": Privacy("replication-free", per="block")}, "centre_runs"),
    ],
)
def test_rules_that_no_block_can_keep_are_refused(parts, words):
    with pytest.raises(ProblemError, match=words):
        solve(on_the_line(**parts)[0])


@pytest.mark.parametrize(("criterion", "count"), [("D", 4), ("maximin", 1)])
def test_centre_runs_are_shared_out_over_the_days(criterion, count):
    problem = Problem(
        cube(3),
        runs=20,
        model=LINEAR,
        criterion=criterion,
        centre_runs=count,
        blocks=Blocks(max_size=5),
    )
    result = solve(problem)
    is_centre = (result.design.points == 0.5).all(axis=1)
    assert len(set(result.design.blocks[is_centre])) == is_centre.sum() == count
    assert solve(problem, start=result.design).value >= result.value


def test_centre_runs_take_as_few_whole_plots_as_they_can():
    problem = Problem(
        cube(2), runs=15, model=PAIRS, centre_runs=4, blocks=Blocks(count=5, hard=["x1"])
    )
    design = solve(problem).design
    assert sorted(Counter(design.blocks[(design.points == 0.5).all(axis=1)]).values()) == [1, 3]


def test_a_block_that_was_begun_is_filled_up():
    done = {"x1": [1, 1, 1, 0.5], "x2": [0, 1, 1, 0], "block": [1, 1, 1, 2]}
    blocks = Blocks(max_size=3, hard=["x1"], fill=True)
    result = solve(Problem(cube(2, levels=3), runs=9, model=PAIRS, existing=done, blocks=blocks))
    designs = every_design(np.array(list(itertools.product([0, 0.5, 1], repeat=2))), 5)
    earlier = np.broadcast_to(np.c_[done["x1"], done["x2"]], (len(designs), 4, 2))
    designs, labels = np.concatenate([earlier, designs], axis=1), np.arange(9) // 3
    a, b = 2 * designs[keeps_still(designs, 0, labels)].transpose(2, 0, 1) - 1
    best = value(information(np.stack([a**0, a, b, a * b], axis=-1), [(labels, 1)])).max()
    assert result.design.blocks.tolist() == (labels + 1).tolist()
    assert result.value == pytest.approx(best)


def test_continuous_runs_in_a_begun_block_keep_its_hard_setting():
    done = {"x1": [0.37], "x2": [0.2], "block": [1]}
    blocks = Blocks(max_size=3, hard=["x1"], fill=True)
    result = solve(Problem(cube(2), runs=12, model=QUADRATIC, existing=done, blocks=blocks))
    assert result.design.points[:3, 0].tolist() == [0.37] * 3
    assert stays(sheet_of(result), "x1", "block")


def test_hard_factors_with_a_table_against_brute_force():
    table = np.array([[0, 0], [0, 0.4], [0.3, 0], [0.3, 1], [1, 0.6], [1, 0.8], [0.8, 1]])
    candidates = {"x1": table[:, 0].tolist(), "x2": table[:, 1].tolist()}
    blocks, labels = Blocks(count=3, hard=["x1"]), np.arange(6) // 2
    result = solve(Problem(cube(2), runs=6, model=PAIRS, candidates=candidates, blocks=blocks))
    designs = every_design(table, 6)
    a, b = 2 * designs[keeps_still(designs, 0, labels)].transpose(2, 0, 1) - 1
    best = value(information(np.stack([a**0, a, b, a * b], axis=-1), [(labels, 1)])).max()
    assert result.value == pytest.approx(best)


def test_a_hard_ingredient_of_a_mixture(work):
    work(0.5)
    blocks, labels = Blocks(count=3, hard=["x1"]), np.arange(6) // 2
    problem = Problem(
        cube(3), runs=6, model=LINEAR, constraints=["x1 + x2 + x3 = 1"], blocks=blocks
    )
    result, designs = solve(problem), every_design(np.eye(3), 6)
    best = value(information(designs[keeps_still(designs, 0, labels)], [(labels, 1)])).max()
    assert stays(sheet_of(result), "x1", "block") and result.value > 0.98 * best


@pytest.mark.parametrize("criterion", ["maximin", "custom"])
def test_a_space_is_filled_by_whole_plots(criterion, work):
    work(0.5)
    objective = (
        Objective(lambda x: pdist(x).min(), maximise=True) if criterion == "custom" else None
    )
    blocks = Blocks(count=2, hard=["x1"])
    problem = Problem(cube(2), runs=6, criterion=criterion, objective=objective, blocks=blocks)
    result = solve(problem)
    assert stays(sheet_of(result), "x1", "block") and 0.4 < result.value <= 0.5 + 1e-9


def test_counts_in_fixed_blocks_against_brute_force():
    model = Model(predictor="a + b*x", response="poisson", parameters={"a": 2, "b": 2})
    problem = replace(on_the_line()[0], model=model, blocks=Blocks(count=2, effects="fixed"))
    x = every_design(np.linspace(-1, 1, 5), 6)
    best = value(information(x[..., None] ** np.arange(2), [(HALVES, None)], np.exp(2 + 2 * x)))
    assert solve(problem).value == pytest.approx(best.max())


def test_a_focus_on_what_fixed_blocks_absorb_is_refused():
    with pytest.raises(ProblemError, match="all that is asked for"):
        Problem(LINE, runs=6, model=LINEAR, focus=["1"], blocks=Blocks(count=2, effects="fixed"))
