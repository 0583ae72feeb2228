"""Tables as R, spreadsheets and other design programs save them."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

from elbowroom import (
    Cost,
    Design,
    Factor,
    Model,
    Problem,
    ProblemError,
    Quota,
    evaluate,
    load_design,
    load_problem,
    load_table,
    run_sheet,
    save_problem,
)
from elbowroom.files.tables import table_from_text
from elbowroom.problem.tables.categories import likely_slips
from elbowroom.problem.tables.headings import is_same_unit
from elbowroom.validated.problem import numerics

CORNERS = [[-10, 0], [-10, 50], [10, 0], [10, 50]]
ROWS = "-10,0\n-10,50\n10,0\n10,50\n"
NUMBERED = "1,-10,0\n2,-10,50\n3,10,0\n4,10,50\n"
LINEAR = Model("linear")
LAB = Problem(
    [Factor("temp", -10, 10, unit="K"), Factor("conc", 0, 50, unit="%")], runs=4, model=LINEAR
)


def design_in(folder, text, problem=LAB):
    (folder / "d.csv").write_text(text, encoding="utf-8")
    return load_design(problem, folder / "d.csv")


def by_name(text, *names, **rest):
    table = table_from_text(text, names)
    return Problem([Factor(x) for x in names], runs=9, model=LINEAR, candidates=table, **rest)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("temp,conc\n" + NUMBERED, "starts with a name"),
        ('"temp" "conc"\n"a" -10 0\n"c" -10 50\n"d" 10 0\n"x" 10 50\n', "starts with a name"),
        ("  temp conc\n1  -10    0\n2  -10   50\n3   10    0\n4   10   50\n", "starts with a name"),
        (",temp,conc\n" + NUMBERED, ""),
        ("run,temp,conc\n" + NUMBERED + "Total,0,100\n", 'line 6 ("Total")'),
        ("run,temp,conc\n" + NUMBERED + "Mean:,0,25\nStd. Dev.,11,29\nMax,10,50\n", "line 8"),
        ("run,temp,conc\n1,-10,0\n2,-10,50\nSubtotal,-20,50\n3,10,0\n4,10,50\n", "line 4"),
        ("id,temp,conc\na,-10,0\nb,-10,50\nc,10,0\nd,10,50\nAverage,0,25\nSD,1,2\n", "line 7"),
        ("pool,temp,conc\na,-10,0\nb,-10,50\nmin,10,0\nmax,10,50\n", ""),
        ("temp,conc\n" + ROWS + "Total,100\n", "summary"),
        ("temp [K],Conc (%)\n" + ROWS, ""),
        ('"temp, K",conc %\n' + ROWS, ""),
        ("temp,conc\nK,%\n" + ROWS, "line 2 was read as units: K and %"),
        ("temp,conc\n[kelvin],-\n" + ROWS, "units"),
        (",Factor 1,Factor 2\nRun,A:temp,B:conc\n,K,%\n" + NUMBERED, "above the header"),
        ("temp [K] conc [%]\n" + ROWS.replace(",", " "), ""),
        ("my note  temp  conc\n" + "".join(f"a b  {t}  {c}\n" for t, c in CORNERS), ""),
        ("|temp|conc|\n|--|--|\n" + "".join(f"|{t}|{c}|\n" for t, c in CORNERS), ""),
        ("temp;conc\n-10;0%\n-10;50,0 %\n10;0\n10;50%\n", ""),
        ('temp,conc\n"-10,0",0\n-10,50\n10,0\n10,50\n', ""),
        ("temp\tconc\n-10\t0\tspilt\n-10\t50\n10\t0\n10\t50\n", "under no heading"),
    ],
)
def test_the_runs_are_found_and_what_was_skipped_is_said(tmp_path, text, notice):
    design = design_in(tmp_path, text)
    assert design.points.tolist() == CORNERS
    assert notice in " ".join(design.notices) and bool(notice) == bool(design.notices)
    unaided = load_table(tmp_path / "d.csv")  # As the window reads it before it has factors.
    assert unaided.settings("d", LAB.factors).tolist() == CORNERS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("temp [°C],conc\n" + ROWS, "temp is in °C, and the factor is in K"),
        ("temp,conc\nK,g/L\n" + ROWS, "conc is in g/L, and the factor is in %"),
        ("temp,conc\n5%,0\n10%,50\n", "temp is in %, and the factor is in K"),
        ("temp,conc\n0,10%\n1,0.2\n", "line 3, column conc.*no percent sign"),
        ("temp\tconc\n-10\t0\t7\n10\t50\t8\n", "line 2: it has 3 cells"),
        ("temp conc note\n1 2 a\n3 b\n5 6 c\n7 8 d\n", "line 3: it has 2 cells"),
        ("temp,conc\nn/a,n/a\n" + ROWS, "line 2, column temp"),
        ("temp,conc\n10²,0\n" + ROWS, "line 2, column temp"),
        ("temp [K],temp [°C],conc\n1,2,3\n", "unclear which column is temp"),
        (ROWS, "no header"),
        ("<html><table><tr><td>temp", "web page"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, words):
    with pytest.raises(ProblemError, match=words):
        design_in(tmp_path, text)


def test_a_category_or_an_unlabelled_sum_is_not_dropped(tmp_path):
    fat = Problem([Factor("fat", categories=["trans", "total"])], runs=2, model=LINEAR)
    assert design_in(tmp_path, "fat\ntrans\ntotal\n", fat).points.tolist() == [[0], [1]]
    design = design_in(tmp_path, "temp,conc\n" + ROWS + "0,100\n")
    assert len(design) == 5 and "line 6 is the sum of those above" in design.notices[0]


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [("mL", "ml", 1), ("°C", "deg C", 1), ("µm", "um", 1), ("m²", "m^2", 1), ("MIN", "min", 1),
     ("mPa", "MPa", 0), ("mM", "mm", 0), ("M", "m", 0), ("s", "min", 0)],
)  # fmt: skip
def test_units_are_compared_as_a_reader_would(one, other, is_same):
    assert is_same_unit(one, other) == is_same


@pytest.mark.parametrize(("high", "top", "words"), [(1, 0.5, "fractions"), (60, 50, "as shown")])
def test_the_range_tells_what_a_percentage_means(tmp_path, high, top, words):
    design = design_in(
        tmp_path, "x\n0%\n50%\n", Problem([Factor("x", 0, high)], runs=2, model=LINEAR)
    )
    assert design.points.tolist() == [[0], [top]] and words in design.notices[0]


def test_fractions_for_a_factor_in_percent_are_pointed_out(tmp_path):
    assert "nowhere above 1" in design_in(tmp_path, "temp,conc\n0,0.1\n1,0.5\n").notices[0]


def test_formatted_numbers_are_never_categories(tmp_path):
    problem = by_name("a;b\n10,5%;1.000.000\n20%;2 500\n30%;7\n", "a", "b")
    save_problem(problem, tmp_path / "p.toml")
    for each in (problem, load_problem(tmp_path / "p.toml")):
        axes = numerics(each).axes
        assert (axes.low.tolist(), axes.high.tolist()) == ([10.5, 7], [30, 1e6])
    for cells, words in ((('"1,000"', '"2,000"'), "thousands"), (("$5", "$6"), "plain number")):
        with pytest.raises(ProblemError, match=words):
            by_name(f"a,b\n{cells[0]},1\n{cells[1]},2\n", "a", "b")


def test_one_cell_can_show_how_its_column_groups_thousands(tmp_path):
    design = design_in(tmp_path, 'temp,conc\n0,"1,500"\n1,"2,000.5"\n')
    assert design.points.tolist() == [[0, 1500], [1, 2000.5]]


def test_thousands_stay_thousands_in_a_problem_file(tmp_path):
    save_problem(by_name("x;note\n1.500;a\n2.000,5;b\n", "x"), tmp_path / "p.toml")
    assert numerics(load_problem(tmp_path / "p.toml")).axes.low.tolist() == [1500]


def test_a_category_may_wrap_in_its_cell():
    problem = by_name('kind\n"cast\niron"\ntin\n', "kind")
    assert numerics(problem).axes.factors[0].categories == ("cast iron", "tin")


def test_one_column_is_not_read_for_two_factors(tmp_path):
    problem = Problem([Factor("t", 0, 1), Factor("T", 0, 1)], runs=3, model=LINEAR)
    with pytest.raises(ProblemError, match="one column could be t or T"):
        design_in(tmp_path, "t\n0\n1\n", problem)


def test_categories_and_slips_are_pointed_out():
    text = "metal,x,site\niron,0,north\ncopper,1,nroth\ncoper,2,south\niron,3,south\n"
    problem = by_name(text, "metal", "x", quotas=[Quota(5, by="site")])
    notices = " ".join(evaluate(problem, Design(["metal", "x"], [[0, 0]])).notices)
    assert 'categories: "iron", "copper" and "coper"' in notices
    assert '"copper" is one letter from "coper"' in notices and '"nroth"' in notices
    assert likely_slips("x", ["type A", "type B", "lot12", "lot13", "tin", "tan"]) == []


@pytest.mark.parametrize("heading", ["PRICE", "Price (EUR)", "price"])
def test_a_cost_finds_its_column(heading):
    problem = by_name(f"x,{heading}\n0,2\n1,3\n", "x", costs=[Cost("money", "2*price", 99)])
    assert run_sheet(problem, Design(["x"], [[1], [0]]))["money"] == [6, 4]


def test_a_cap_holds_on_a_table():
    problem = by_name("x\n0\n0.4\n1\n", "x", max_per_point=3)
    assert "4 runs, not at most 3" in evaluate(problem, Design(["x"], [[0]] * 4)).violations[-1]


@pytest.mark.parametrize("encoding", ["mac_roman", "cp1252"])
@pytest.mark.parametrize("word", ["café", "Größe", "25 °C", "crème", "Müller"])
def test_western_code_pages_are_told_apart(tmp_path, encoding, word):
    (tmp_path / "t.csv").write_bytes(f"kind,x\n{word},1\n".encode(encoding))
    table = load_table(tmp_path / "t.csv")
    assert table.columns[0] == (word,) and "not UTF-8" in table.notices[0]
    assert load_table(tmp_path / "t.csv", ["kind"], [word]).notices == ()


@pytest.mark.parametrize("path", [r'"C:\Users\me\c.csv"', r'"data\sites.csv"', r'"data\table.csv"'])
def test_a_windows_path_gets_its_advice(tmp_path, path):
    (tmp_path / "p.toml").write_text(f"region.candidates = {path}\n")
    with pytest.raises(ProblemError, match=r"Windows path, write / for each \\"):
        load_problem(tmp_path / "p.toml")


def workbook(rows):
    book = openpyxl.Workbook()
    for row in [("temp", "conc"), *rows]:
        book.active.append(row)
    return book


def test_percent_cells_are_read_as_shown(tmp_path):
    book = workbook([(0, 0.07), (1, 0.5)])
    for cell in book.active["B"]:
        cell.number_format = "0.0%"
    book.active["A3"].number_format = '0" %"'  # This only shows the sign.
    book.save(tmp_path / "d.xlsx")
    assert load_design(LAB, tmp_path / "d.xlsx").points.tolist() == [[0, 7], [1, 50]]


def test_hidden_rows_are_pointed_out(tmp_path):
    book = workbook(CORNERS)
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "d.xlsx")
    design = load_design(LAB, tmp_path / "d.xlsx")
    assert design.points.tolist() == CORNERS and "hidden or filtered rows" in design.notices[0]


def test_a_hidden_sheet_is_not_read(tmp_path):
    book = workbook([(1, 1)])
    book.active.sheet_state = "hidden"
    sheet = book.create_sheet("runs")
    book.active = 1
    book.save(tmp_path / "d.xlsx")
    with pytest.raises(ProblemError, match='hidden sheet "Sheet"'):
        load_design(LAB, tmp_path / "d.xlsx")
    for row in [("temp", "conc"), *CORNERS]:
        sheet.append(row)
    book.save(tmp_path / "d.xlsx")
    for path in (tmp_path / "d.xlsx", Path(__file__).with_name("samples") / "corners.xls"):
        design = load_design(LAB, path)
        assert design.points.tolist() == CORNERS
        assert '"runs" was read, and not the hidden' in design.notices[0]


@pytest.mark.parametrize(("stored", "is_computed"), [("", False), ("0", False), ("50", True)])
def test_a_formula_counts_only_if_it_was_computed(tmp_path, stored, is_computed):
    workbook([(0, 0, "=1+1"), (1, "=B2+50")]).save(tmp_path / "a.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "d.xlsx", "w") as new,
    ):
        for name in old.namelist():
            text = old.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            new.writestr(name, text.replace("50</f><v></v>", f"50</f><v>{stored}</v>"))
    if is_computed:
        assert load_design(LAB, tmp_path / "d.xlsx").points.tolist() == [[0, 0], [1, 50]]
    else:
        with pytest.raises(ProblemError, match=r"line 3, column conc: .*never computed"):
            load_design(LAB, tmp_path / "d.xlsx")


def ods(path, last_cell):
    def cell(kind, value):
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"/>'

    words = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = [
        words.format("temp") + words.format("conc"),
        cell("float", -10) + cell("percentage", 0.07),
    ]
    rows.append(cell("float", 10) + last_cell)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="runs">{body}</table:table>')
    return path


def test_an_open_document_sheet(tmp_path):
    half = (
        '<table:table-cell office:value-type="percentage" office:value="0.5"><text:p>50%</text:p>'
    )
    path = ods(tmp_path / "d.ods", half + "</table:table-cell>")
    assert load_design(LAB, path).points.tolist() == [[-10, 7], [10, 50]]
    with pytest.raises(ProblemError, match="never computed"):
        load_design(LAB, ods(path, '<table:table-cell table:formula="of:=1/2"/>'))


SAMPLES = Path(__file__).with_name("samples")


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_errors_are_read_as_shown_and_empty_results_as_empty(ending):
    """LibreOffice saved these. Under the row of two errors is one of two empty results."""
    table = load_table(SAMPLES / f"errors.{ending}", ["x", "result"])
    assert table.columns == ((1, 2, 3, 4, "#DIV/0!"), ("#DIV/0!", "#N/A", "", 0, "#DIV/0!"))
    with pytest.raises(ProblemError, match="line 3, column result: the cell shows the error #N/A"):
        table.numbers("runs", "result")


def test_an_error_that_was_pasted_as_a_value_in_xls(tmp_path):
    data = (SAMPLES / "errors.xls").read_bytes()
    at = data.index(b"\x7e\x02\x0a\x00\x01\x00\x00\x00")  # The record of the number in A2.
    error = b"\x05\x02" + data[at + 2 : at + 10] + b"\x17\x01"
    (tmp_path / "d.xls").write_bytes(data[:at] + error + data[at + len(error) :])
    assert load_table(tmp_path / "d.xls", ["x"]).columns[0][:2] == ("#REF!", 2)


@pytest.mark.parametrize("kind", ["float", "percentage", "currency"])
@pytest.mark.parametrize("shown", ["#DIV/0!", "#NAME?", "#N/A", "Err:502", "#¡VALOR!", "#ЗНАЧ!"])
def test_an_error_that_ods_stores_as_zero(tmp_path, kind, shown):
    cell = (
        f'<table:table-cell table:formula="of:=1/0" office:value-type="{kind}" office:value="0">'
        "<office:annotation><text:p>ask Ann</text:p></office:annotation>"
        f"<text:p>{shown}</text:p></table:table-cell>"
    )
    assert load_table(ods(tmp_path / "d.ods", cell)).columns[1] == ("7%", shown)


@pytest.mark.parametrize(("stored", "shown"), [("0", ""), ("0", "none"), ("", "none")])
def test_text_in_ods_is_not_the_number_left_over_in_its_cell(tmp_path, stored, shown):
    cell = (
        f'<table:table-cell office:value="{stored}" office:value-type="string">'
        f"<text:p>{shown}</text:p></table:table-cell>"
    )
    assert load_table(ods(tmp_path / "d.ods", cell)).columns[1] == ("7%", shown)


def test_a_binary_workbook_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "d.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", b"")
    with pytest.raises(ProblemError, match="xlsb is not read"):
        load_table(tmp_path / "d.xlsb")


def test_an_error_is_no_category_stratum_or_unit(tmp_path):
    text = "x,site\n0,north\n1,#N/A\n2,south\n"
    for names, quotas in ((["x", "site"], []), (["x"], [Quota(5, by="site")])):
        with pytest.raises(ProblemError, match="line 3, column site: the cell shows the error"):
            by_name(text, *names, quotas=quotas)
    assert len(by_name(text, "x").candidates) == 3  # The column is only carried.
    with pytest.raises(ProblemError, match="line 2, column temp: the cell shows the error Err:502"):
        design_in(tmp_path, "temp,conc\nErr:502,Err:502\n" + ROWS)
