import numpy as np
import pytest

from elbowroom.problem.expressions.expressions import parse
from elbowroom.problem.expressions.intervals import enclose
from elbowroom.problem.expressions.program import assemble, run


def program(text):
    return assemble([parse(text, ["x", "y"])], ["x", "y"])


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{name}(x*y + x)"
            for name in [
                "exp",
                "log",
                "log10",
                "sqrt",
                "sin",
                "cos",
                "tan",
                "tanh",
                "abs",
                "floor",
                "sign",
            ]
        ),
        *(f"(x - y)^({power})" for power in (2, 3, -1, -2, 0.5, -1.5, 0, "y")),
        "x*x - x/y",
        "min(x, y)*max(x, -y)",
        "2^x/(y - 1)",
    ],
)
def test_every_value_in_a_box_is_enclosed(text):
    rng = np.random.default_rng(0)
    low = rng.integers(-8, 8, (300, 2)) / 2
    high = low + rng.choice([0, 0.01, 1, 5], (300, 2))
    least, most = enclose(program(text), low, high)
    for shares in [0, 1, 0.5, *rng.random((40, 2))]:
        values = run(program(text), low + shares * (high - low))
        assert ((least <= values) & (values <= most))[np.isfinite(values)].all()


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("x*x", (0, 4)),
        ("x*y", (-4, 8)),
        ("x/y", (-1 / 3, 2 / 3)),
        ("y/x", (-np.inf, np.inf)),
        ("sin(x)", (np.sin(-1), 1)),
        ("cos(y)", (-1, np.cos(4))),
        ("abs(x) - floor(y)", (-4, -1)),
    ],
)
def test_the_range_is_exact_where_each_factor_occurs_once(text, ends):
    found = enclose(program(text), np.array([[-1.0, 3]]), np.array([[2.0, 4]]))
    assert np.ravel(found) == pytest.approx(ends)
