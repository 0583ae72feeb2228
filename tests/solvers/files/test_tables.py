import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from elbowroom import (
    Design,
    Factor,
    Model,
    Problem,
    ProblemError,
    load_design,
    load_table,
    run_sheet,
    save_design,
)
from elbowroom.files.tables import table_from_text

LABELS = ["=A1", "<b>", "žltá; 5", "1", '"q"']
PROBLEM = Problem(
    [Factor("Temp (°C)", -5000, 5000), Factor("kind", categories=LABELS)],
    runs=9,
    model=Model("linear"),
)
NAMES = ["Temp (°C)", "kind"]


@pytest.mark.parametrize(
    ("name", "decimal_comma"),
    [("a.csv", False), ("a.csv", True), ("a.tsv", False), ("a.tsv", True), ("a.xlsx", False)],
)
@pytest.mark.parametrize("numbers", [[1.234] * 5, [0.1 + 0.2, -1e-17, 4999.999999999999, 7, -0.0]])
def test_exporting_then_importing_gives_the_same_design(tmp_path, name, decimal_comma, numbers):
    design = Design(NAMES, np.column_stack([numbers, range(5)]))
    save_design(PROBLEM, design, tmp_path / name, decimal_comma=decimal_comma, response="yield")
    assert load_design(PROBLEM, tmp_path / name).points.tolist() == design.points.tolist()


def test_text_stays_text(tmp_path):
    design = Design(NAMES, [[1.5, 0]])
    save_design(PROBLEM, design, tmp_path / "a.xlsx", response="yield")
    row = openpyxl.load_workbook(tmp_path / "a.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in row[1:]] == [
        (1.5, "n"),
        ("=A1", "s"),
        (None, "n"),
    ]
    save_design(PROBLEM, design, tmp_path / "a.csv", decimal_comma=True)
    assert (tmp_path / "a.csv").read_text("utf-8-sig") == "run;Temp (°C);kind\n1;1,5;'=A1\n"


def test_a_seed_fixes_the_random_order():
    design = Design(NAMES, np.column_stack([range(9), np.zeros(9)]))
    first, again, other = (run_sheet(PROBLEM, design, shuffle=seed)[NAMES[0]] for seed in (1, 1, 2))
    assert first == again != other and sorted(first) == list(range(9)) != first


@given(
    numbers=st.lists(st.integers(-499_999, 499_999).map(lambda n: n / 100), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t"),
    has_commas=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1250"]),
    newline=st.sampled_from(["\n", "\r\n", "\n\n", "\r"]),
    title=st.sampled_from(["", "Runs of May, week 2\n"]),
    case=st.sampled_from([str, str.upper, " {} ".format]),
)
def test_a_table_as_people_save_it(
    tmp_path_factory, numbers, delimiter, has_commas, encoding, newline, title, case
):
    mark = "," if has_commas and delimiter != "," else "."
    rows = [["note", *map(case, NAMES)]] + [
        ["", str(x).replace(".", mark), '"žltá; 5"'] for x in numbers
    ]
    path = tmp_path_factory.getbasetemp() / "people.csv"
    path.write_bytes((title + newline.join(map(delimiter.join, rows))).encode(encoding))
    assert load_design(PROBLEM, path).points.tolist() == [[x, 2] for x in numbers]


@given(st.text('ab,;\t\n"1.- ', max_size=40))
def test_any_text_is_a_table_or_a_clear_fault(text):
    try:
        assert np.isfinite(table_from_text(text, ["a"]).numbers("table", "a")).all()
    except ProblemError as error:
        assert error.faults[0].place


@pytest.mark.parametrize(
    ("text", "line"),
    [("a\tb\n1,234\t5\n", 2), ("a;b\n0,5;1\n1.234;2\n", 3), ('a,b\n"1,234",5\n', 2)],
)
def test_a_possible_thousands_separator_is_not_guessed(text, line):
    with pytest.raises(ProblemError, match=f"line {line}, column a: .* thousands"):
        table_from_text(text, ["a"]).numbers("table", "a")


def test_thousands_beside_decimals_are_plain():
    table = table_from_text("a;b\n1,500.25;0\n-1.500.000,5;0\n1\xa0500,25;0\n", ["a"])
    assert table.numbers("table", "a").tolist() == [1500.25, -1500000.5, 1500.25]


def test_the_sheet_that_has_the_factors_is_found(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for row in (
        ["A title"],
        [],
        [None, "KIND", "temp (°c)"],
        [None, 1, 20.5],
        [None, "<b>", "21"],
        [None, "<b>", True],
    ):
        (book["Runs"] if "Runs" in book else book.create_sheet("Runs")).append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ProblemError, match=r"line 6, column Temp \(°C\)"):
        load_design(PROBLEM, tmp_path / "a.xlsx")
    book["Runs"].delete_rows(6)
    book.save(tmp_path / "a.xlsx")
    assert load_design(PROBLEM, tmp_path / "a.xlsx").points.tolist() == [[20.5, 3], [21, 1]]


def test_a_damaged_workbook_and_a_huge_file_are_refused(tmp_path):
    data = io.BytesIO()
    openpyxl.Workbook().save(data)
    (tmp_path / "a.xlsx").write_bytes(data.getvalue()[:900])
    with pytest.raises(ProblemError, match="as a workbook"):
        load_table(tmp_path / "a.xlsx")
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(300 << 20)
    with pytest.raises(ProblemError, match="larger than 200 MB"):
        load_table(tmp_path / "huge.csv")


def test_utf_8_with_a_stray_byte_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "t.csv").write_bytes("T (°C),by\n1,a\n2,".encode() + b"\xff\n")
    with pytest.raises(ProblemError, match="line 3 is not UTF-8"):
        load_table(tmp_path / "t.csv")
