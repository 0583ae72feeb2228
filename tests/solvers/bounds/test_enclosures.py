"""What is said of a box holds at every point of it."""

import numpy as np
import pytest

from elbowroom import Cost, Factor, Model, Outline, Problem, Quota
from elbowroom.bounds.enclosures.affine import planes
from elbowroom.bounds.enclosures.surplus import Surplus
from elbowroom.problem.expressions.expressions import parse
from elbowroom.problem.expressions.program import assemble, run
from elbowroom.problem.region.boxes import trimmed
from elbowroom.problem.rules.box_strata import UNKNOWN, possible_strata
from elbowroom.validated.problem import numerics
from reference import QUADRATIC, cube

SMOOTH = ["x^2*y - y^3", "exp(x*y)/(3 + y)", "sin(3*x)*cos(y)", "(x + 3)^y", "tanh(x - y)^2"]
ROUGH = ["abs(x - y)", "min(x, y^2)", "floor(3*x)*y", "sqrt(x + y)", "1/x", "tan(2*x)", "x^1.5",
         "log(y)*x", "x^-2", "sign(x*y) + x", "(x*x)^0.3", "max(x, 0)^2", "x^9", "x^0"]  # fmt: skip


def boxes_with_points(rng, dimension, count=3000):
    """Boxes in the unit cube of all sizes, and a point in each: often on a face."""
    low = rng.random((count, dimension))
    widths = 10 ** rng.uniform(-5, 0, (count, 1)) * rng.random((count, dimension))
    high = np.minimum(low + widths, 1)
    place = np.clip(rng.uniform(-1.6, 1.6, low.shape), -1, 1)
    return low, high, place, np.clip((low + high + place * (high - low)) / 2, low, high)


@pytest.mark.parametrize("text", SMOOTH + ROUGH)
def test_an_expression_stays_within_its_error_of_its_plane(text):
    program = assemble(
        [parse(text, "xy").substitute({x: parse(f"4*{x} - 2", x) for x in "xy"})], "xy"
    )
    low, high, place, points = boxes_with_points(np.random.default_rng(0), 2)
    centre, slopes, error = planes(program, low, high)
    values, on_plane = run(program, points)[:, 0], centre[0] + (slopes[:, 0] * place.T).sum(axis=0)
    is_defined = np.isfinite(values)
    allowed = error[0] + 1e-11 * (1 + np.abs(values))
    assert (np.abs(values - on_plane) <= allowed)[is_defined].all()
    assert np.isfinite(error[0, is_defined]).mean() > 0.8


@pytest.mark.parametrize("text", SMOOTH)
def test_the_error_of_a_smooth_expression_falls_with_the_square_of_the_width(text):
    program, low = assemble([parse(text, "xy")], "xy"), np.array([[0.3, 0.6]] * 2)
    wide, narrow = planes(program, low, low + np.array([[1e-2], [1e-3]])).error[0]
    assert 80 < wide / narrow < 120


BEND = [[0, 0], [1, 0.1], [0.9, 0.5], [0.4, 0.4], [0.5, 1], [0.05, 0.9]]
HOLE = [[0.1, 0.1], [0.3, 0.15], [0.2, 0.35]]
REGIONS = [
    {},
    {"constraints": ["x1 + 2*x2 <= 1.5", "x1 - x3 >= -0.5"]},
    {"constraints": ["x1^2 + x2^2 <= 0.9"], "forbid": ["x1 > 0.4 and x3 < 0.5"]},
    {"outline": Outline(["x3", "x1"], corners=BEND, holes=[HOLE])},
]


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize(
    "model",
    [Model("cubic"), Model(mean="a*exp(-b*x1) + c*x2/(1 + x3)", parameters=dict(a=1, b=4, c=2))],
)
def test_no_point_of_the_region_is_above_the_peak_of_its_box(model, region):
    cost = Cost("money", "1 + x1^2 + sqrt(x2)", 100)
    numeric = numerics(Problem(cube(3), runs=30, model=model, costs=[cost], **region))
    rng, m = np.random.default_rng(1), len(numeric.regressors)
    root, (low, high, place, points) = rng.normal(size=(m, m)), boxes_with_points(rng, 3)
    top, slopes, *_ = Surplus(numeric, root, [2.5]).peaks(low, high)
    surplus = ((numeric.regressors(points) @ root.T) ** 2).sum(axis=1)
    surplus -= 2.5 * (1 + points[:, 0] ** 2 + np.sqrt(points[:, 1]))
    inside = numeric.region.contains(points)
    allowed = top - (np.abs(slopes) - slopes * place).sum(axis=1)
    assert (surplus <= allowed + 1e-9)[inside].all()
    assert np.median(((allowed - surplus) / np.abs(surplus))[inside]) < 1e-3

    lower, upper, is_left = trimmed(numeric.region, low, high)
    assert (is_left & ((lower <= points) & (points <= upper)).all(axis=1))[inside].all()


@pytest.mark.parametrize(
    "quota",
    [
        Quota(3, by="floor(4*x) + 10*floor(log10(y))"),
        Quota(3, where="x <= 0.5"),
        Quota(3, where="x = 0.5"),
        Quota(3, where="x >= 0.25", by="sign(y - 10)"),
    ],
)
def test_a_box_lists_the_stratum_of_each_of_its_points(quota):
    factors = [Factor("x", 0, 1), Factor("y", 1, 100, scale="log")]
    (strata,) = numerics(Problem(factors, runs=9, model=QUADRATIC, quotas=[quota])).quotas
    corners = np.random.default_rng(2).integers(16, size=(300, 2))
    low, high = corners / 16, (corners + 1) / 16
    boxes, labels = possible_strata(strata, low, high)
    assert UNKNOWN not in labels and len(boxes) < 2.5 * len(low)
    listed = set(zip(boxes, np.nan_to_num(labels, nan=-99), strict=True))
    for points in (low, high, (low + high) / 2):
        assert set(enumerate(np.nan_to_num(strata.labels(points), nan=-99))) <= listed
