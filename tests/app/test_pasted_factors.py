import pytest

from elbowroom_app.editors.pasted_factors import pasted_factors

TEMP = {"name": "temp", "low": -5, "high": 2.5}
KELVIN = TEMP | {"unit": "K"}
METAL = {"name": "metal", "categories": ["tin", "cast iron"]}


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        ("temp\t-5\t2.5", [TEMP]),
        ("temp\t−5\t2,5\tK\r\n\t\t\t\r\nmetal\ttin\tcast iron\t\r\n", [KELVIN, METAL]),
        ("temp\tK\t-5\t2.5\nmetal\ttin, cast iron", [KELVIN, METAL]),
        ("temp [K]\t-5\t2.5\t4", [KELVIN | {"levels": 4}]),
        ("dose\t\t\t1, 2, 5\tmg", [{"name": "dose", "values": [1, 2, 5], "unit": "mg"}]),
        ("Name\tLow\tHigh\nmetal\ttin\tcast iron", [METAL]),
        ("Factor\tName\tUnits\tType\tMinimum\tMaximum\nA\ttemp\tK\tNumeric\t-5\t2.5", [KELVIN]),
        ("\tLow level\tHigh level\tStep\ntemp\t-5\t2.5\t0.5", [TEMP | {"step": 0.5}]),
        ("salt\t1%\t10%", [{"name": "salt", "low": 1, "high": 10, "unit": "%"}]),
        ("p\t1,000\tmuch", [{"name": "p", "low": "1,000", "high": "much"}]),
        ("Factor\ntemp\n", [{"name": "temp"}]),
    ],
)
def test_rows_become_factors(text, factors):
    assert pasted_factors(text) == factors


@pytest.mark.parametrize(
    "text", ["", "Name\tLow\tHigh\n", "x\t0\t1\n" * 500, "x" * 200_000], ids=len
)
def test_what_holds_no_factors_is_refused(text):
    with pytest.raises(ValueError, match="a row for each factor"):
        pasted_factors(text)
