"""The algorithms of the thesis's chapter III, each on a problem that is not solved without it."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from elbowroom import Factor, Model, NoDesignError, Privacy, Problem, Solver, Study, solve
from elbowroom.exact.search.multistart import Effort
from elbowroom.exact.search.record import Record
from elbowroom.exact.starts.levels import fixed_gaps, levels_of
from elbowroom.exact.thesis.psa.algorithm import PrivacySetsAlgorithm
from elbowroom.exact.thesis.psa.level_sets import LevelSets
from elbowroom.exact.thesis.psa.scores import Allowance, Scores
from elbowroom.job import Job
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, apart, bridge, cube, d_value, grid, least_distance, quadratic


@pytest.fixture(params=range(3))
def seed(request):
    return request.param


@pytest.fixture
def psa_on_levels(seed):
    """Makes one restart of PSA for a problem with gaps."""
    with Job() as job:

        def make(problem):
            numeric = numerics(problem)
            sets = LevelSets(numeric, levels_of(numeric, fixed_gaps(numeric), 41), 60)
            effort = Effort(
                job, Record(counts_runs=False), 0, 1, False, np.random.default_rng(seed)
            )
            scores, allowance = Scores(numeric.criterion), Allowance(numeric, [], problem.runs)
            return PrivacySetsAlgorithm(sets, scores, allowance, effort, problem.runs, 1e-4)

        yield make


def outcome(steps):
    """What a generator returns."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value


def quadratic_d(points):
    return d_value(quadratic(points))


def as_set(points):
    return set(map(tuple, np.round(points, 9).tolist()))


def on_a_line(runs):
    """Quadratic regression on 0, 0.025, ..., 1, with runs at least 0.1 apart."""
    return Problem(cube(1, levels=41), runs=runs, model=QUADRATIC, privacy=Privacy("bridge", 0.1))


def best_after_one_exchange(points, levels, is_permissible):
    """The largest D among the designs that differ from `points` in at most one coordinate."""
    values = []
    for run, factor, level in itertools.product(*map(range, points.shape), levels):
        moved = points.copy()
        moved[run, factor] = level
        if is_permissible(moved):
            values.append(quadratic_d(moved))
    return max(values)


def test_the_greedy_fill_adds_the_best_free_point_each_time(psa_on_levels):
    psa, start = psa_on_levels(on_a_line(7)), np.array([[0.05], [0.3], [0.725]])
    design = outcome(psa.fill(start, psa.sets))
    assert len(design) == 7 and (design[:3] == start).all()
    for size in range(3, 7):
        before = design[:size]
        free = [x for x in grid(1, 41) if np.abs(before - x).min() > 0.0999]
        best = max(quadratic_d(np.vstack([before, x])) for x in free)
        assert quadratic_d(design[: size + 1]) == pytest.approx(best)


def test_a_mutation_drops_the_runs_that_collide_and_fills_up_again(psa_on_levels):
    """In a Latin hypercube the new point displaces two runs, and that leaves one free point."""
    problem = Problem(cube(2), runs=5, model=Model("linear"), privacy=Privacy("latin-hypercube"))
    design = np.array([[0, 1], [1, 3], [2, 0], [3, 2], [4, 4]]) / 4
    mutant = outcome(psa_on_levels(problem).mutate(design, np.array([1, 2]) / 4))
    assert as_set(4 * mutant) == {(0, 1), (1, 2), (2, 0), (3, 3), (4, 4)}


def test_a_mutation_with_no_collision_drops_the_least_useful_run(psa_on_levels):
    design, point = np.array([[0], [0.15], [0.3], [0.55], [0.75]]), np.array([1.0])
    mutant = outcome(psa_on_levels(on_a_line(5)).mutate(design, point))
    subsets = map(np.array, itertools.combinations([*design, point], 5))
    assert as_set(mutant) == as_set(max(subsets, key=quadratic_d))


def test_psa_finds_the_best_bridge_design_where_the_greedy_fill_does_not(seed):
    """Against every design of 6 runs on 21 levels."""
    problem = Problem(cube(1, levels=21), runs=6, model=QUADRATIC, privacy=Privacy("bridge", 0.15))
    slots = np.array(list(itertools.combinations(range(11), 6)))
    every = (slots + 2 * np.arange(6)) / 20  # All designs whose runs are three levels apart.
    best = max(quadratic_d(design[:, None]) for design in every)
    points = solve(problem, method="psa", seed=seed).design.points
    assert quadratic_d(points) == pytest.approx(best)


def test_coordinate_exchange_ends_where_no_exchange_gains(seed):
    def keeps_gaps(points):
        return np.diff(np.sort(points, axis=0), axis=0).min() > 0.0499

    points = solve(bridge(), method="coordinate-exchange", seed=seed).design.points
    best = best_after_one_exchange(points, np.linspace(-1, 1, 41), keeps_gaps)
    assert quadratic_d(points) == pytest.approx(best)


def test_the_grid_algorithm_ends_where_no_exchange_on_its_grid_gains(seed):
    points = solve(apart(0.1, 4, runs=18), method="grid", seed=seed).design.points
    assert as_set(points) <= as_set(grid(4, 11))
    best = best_after_one_exchange(
        points, np.linspace(0, 1, 11), lambda x: least_distance(x) > 0.05
    )
    assert quadratic_d(points) == pytest.approx(best)


@pytest.mark.parametrize(
    ("done", "hole"),
    [
        pytest.param([[0, 0], [1, 0], [0, 1], [0.9, 1]], [0.5, 0.455], id="inside"),
        pytest.param([[0, 0.3], [1, 0.4], [0.45, 1]], [0.535, 0], id="on an edge"),
    ],
)
def test_psa_finds_a_hole_too_small_for_sampling(done, hole, seed):
    """`hole` is the point furthest from the runs that are done, and delta is nearly that far."""
    done = np.array(done)
    delta = np.linalg.norm(done - hole, axis=1).min() - 1e-7
    existing = {"x1": done[:, 0].tolist(), "x2": done[:, 1].tolist()}
    problem = apart(delta, runs=len(done) + 1, model=Model("linear"), existing=existing)
    points = solve(problem, method="psa", seed=seed).design.points
    assert np.linalg.norm(points - hole, axis=1).min() < 1e-5


def test_rc_packs_sixty_runs_on_the_grid_of_the_thesis(seed):
    """Neighbours on 5³ points collide, so only a chessboard pattern, of 62 or 63, has the room."""
    problem = apart(0.35, 3, runs=60, solver=Solver(grid=5))
    points = solve(problem, method="rc", seed=seed).design.points
    assert len(points) == 60 and least_distance(points) >= 0.35
    assert as_set(points) <= as_set(grid(3, 5))


def test_rc_steps_back_from_its_first_full_design_to_the_best(seed):
    """Against every design of 11 runs on 3³ points. Stepping only up reaches 84% of the best."""
    candidates = grid(3, 3)
    is_apart, f = (cdist(candidates, candidates) >= 0.6).tolist(), quadratic(candidates)
    designs = [[]]
    for new in range(len(candidates)):
        designs += [[*runs, new] for runs in designs if all(is_apart[new][x] for x in runs)]
    best = max(d_value(f[runs]) for runs in designs if len(runs) == 11)
    problem = apart(0.6, 3, runs=11, solver=Solver(grid=3))
    points = solve(problem, method="rc", seed=seed).design.points
    assert quadratic_d(points) == pytest.approx(best)


def test_the_grid_of_rc_leaves_the_levels_of_a_discrete_factor():
    factors = [Factor("x1", 0, 1), Factor("x2", 0, 1, levels=4)]
    privacy, solver = Privacy("min-distance", 0.1), Solver(method="rc", grid=2)
    problem = Problem(factors, runs=8, model=Model("linear"), privacy=privacy, solver=solver)
    every = np.array(list(itertools.product([0, 1], np.linspace(0, 1, 4))))
    assert as_set(solve(problem).design.points) == as_set(every)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (4, "16 points.*21 runs. Raise solver.grid"),
        (64, "more than 4,000 points. Lower solver.grid"),
    ],
)
def test_a_grid_of_the_wrong_size_is_named(settings, message):
    with pytest.raises(NoDesignError, match=message):
        solve(apart(0.1, solver=Solver(grid=settings)), method="rc")


def test_a_study_sets_the_grid_for_all_methods_or_for_one():
    varied = Study(apart(0.1), vary={"grid": [5, 9]}, methods=["rc"])
    assert [cell.problem().solver.grid for cell in varied.cells] == [5, 9]
    own = Study(apart(0.1), methods=["rc", {"method": "rc", "grid": 5}])
    assert [cell.problem().solver.grid for cell in own.cells] == [None, 5]
    assert own.cells[0].key != own.cells[1].key
