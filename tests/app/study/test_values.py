import pytest

from elbowroom_app.study import values


@pytest.mark.parametrize(
    ("name", "text", "meant"),
    [
        ("runs", "10,20 , 30,", [10, 20, 30]),
        ("runs", "10 20", [10, 20]),
        ("runs", "8, 10 to 16 by 3, 20 to 21", [8, 10, 13, 16, 20, 21]),
        ("delta", "0.1 to 0.3 by 0.1", [0.1, 0.2, 0.3]),
        ("delta", "0,1; 0,25", [0.1, 0.25]),
        ("delta", "1/40, max(x, 0.1)", ["1/40", "max(x, 0.1)"]),
        ("ard_dimensions", "1, 1+2", [(1,), (1, 2)]),
        ("runs", "9 to 1, 1 to 9 by 0, 1 to 1e9", ["9 to 1", "1 to 9 by 0", "1 to 1e9"]),
    ],
)
def test_a_line_of_values(name, text, meant):
    assert values.read(name, text) == meant
    assert values.read(name, values.written(meant)) == meant
