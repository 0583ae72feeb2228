import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from elbowroom.compiler.interpreter import execute
from elbowroom.problem.expressions.algebra import derivative, parse_comparisons
from elbowroom.problem.expressions.expressions import FUNCTIONS, ExpressionError, parse
from elbowroom.problem.expressions.program import assemble, run

NAMES = ["x", "y"]


def value(node, *point, names=NAMES):
    return run(assemble([node], names), np.array([point], float))[0, 0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*x^2", 9),
        ("-x**2", -4),
        ("2^y^2", 512),
        ("x/y/4", 1 / 6),
        ("x^-1", 0.5),
        ("min(x, y, 1) + max(x, y)", 4),
        ("sin(pi/x) + cos(0) + abs(-y)", 5),
        ("exp(log(y)) + sqrt(8*x) + floor(y/x)", 8),
        ("1e-3*.5 + 007", 7.0005),
        ("x × y − x² · y⁻¹ ÷ 4", 17 / 3),
        ("–(x + y)² + 2¹⁰ + 1e−1", 999.1),
    ],
)
def test_arithmetic(text, expected):
    assert value(parse(text, NAMES), 2, 3) == pytest.approx(expected)


def test_a_name_may_end_in_a_superscript():
    names = ["m²", "m"]
    assert value(parse("m² + m³", names), 5, 2, names=names) == 13


def test_names_may_be_keywords_or_quoted():
    names = ["lambda", "Temp (°C)"]
    assert value(parse("lambda * `Temp (°C)`", names), 2, 3, names=names) == 6


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "x[0]",
        "x if y else 1",
        "lambda: 1",
        "x < y",
        "(x, y)",
        "2x",
        "x // y",
        "exp(*x)",
        "exp(**x)",
        "exp(x, y)",
        "exp(x)(y)",
        "1j",
        "",
        "9^9^9",
        "1/0",
        "nan",
        "(" * 500 + "x" + ")" * 500,
        "-" * 3000 + "x",
        "x+" * 5000 + "x",
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text):
    with pytest.raises(ExpressionError):
        parse(text, NAMES)


@given(st.text("xy01.e+-*/^(), `_[]'minexp", max_size=25))
def test_any_text_is_parsed_or_refused_cleanly(text):
    try:
        node = parse(text, NAMES)
    except ExpressionError as error:
        assert error.cure
    else:
        assert node.names() <= set(NAMES)


SMOOTH = st.recursive(
    st.sampled_from(["x", "y", "0.5", "2"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({} / (2 + cos({})))".format, inner, inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "tanh"]), inner),
        st.builds("{}(1 + ({})**2)".format, st.sampled_from(["log", "sqrt", "log10"]), inner),
        st.builds("((2 + sin({})) ** tan(cos({})))".format, inner, inner),
        st.builds("exp(sin({}))".format, inner),
    ),
    max_leaves=6,
)


@given(SMOOTH)
def test_values_and_derivatives_match_python(text):
    def python(x):
        return eval(text, vars(math).copy(), {"x": x, "y": 1.3})

    node = parse(text, NAMES)
    slope = (python(0.7 + 1e-6) - python(0.7 - 1e-6)) / 2e-6
    assert value(node, 0.7, 1.3) == pytest.approx(python(0.7))
    assert value(derivative(node, "x"), 0.7, 1.3) == pytest.approx(slope, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "slope"), [("min(x, y)", 1), ("max(y, x)", 0), ("abs(x - y)", -1)]
)
def test_derivatives_of_kinks(text, slope):
    assert value(derivative(parse(text, NAMES), "x"), 1, 2) == slope


def test_a_power_has_a_derivative_by_its_exponent_at_dose_zero():
    assert value(derivative(parse("x^y", NAMES), "y"), 0, 0.5) == 0


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_interpreter_of_the_kernels_knows_every_function(function):
    arguments, reference = "x/y + x^y - x*y + 1", getattr(np, function)
    inner = 0.7 / 1.3 + 0.7**1.3 - 0.7 * 1.3 + 1
    is_binary = function in ("min", "max")
    program = assemble([parse(f"{function}({arguments}{', y' * is_binary})", NAMES)], NAMES)
    registers = np.zeros(len(program.constants))
    execute(program, np.array([0.7, 1.3]), registers)
    expected = reference([inner, 1.3] if is_binary else inner)
    assert registers[program.outputs[0]] == pytest.approx(expected)


def test_a_chain_of_comparisons_is_two_constraints():
    low, high = parse_comparisons("1 <= x/2 - 3*(y - 1) <= 2", NAMES)
    assert (list(low.coefficients), low.limit) == ([-0.5, 3], 2)
    assert (list(high.coefficients), high.limit) == ([0.5, -3], -1)
