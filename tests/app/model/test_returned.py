"""Which run each row of a sheet that comes back is taken for."""

from dataclasses import replace

import pytest

from elbowroom import Blocks, Design, Factor, Model, Problem, ProblemError, Response
from elbowroom.files.tables import table_from_text
from elbowroom_app.model.campaign.returned import has_header, pasted, returned, words_of
from elbowroom_app.model.campaign.worksheet import worksheet_of
from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry

DOCUMENT = Document.of(
    Problem(
        [Factor("temp", 60, 100, unit="°C"), Factor("base", categories=["soda", "lime"])],
        runs=6,
        model=Model("linear"),
        blocks=Blocks(count=2),
        responses=[Response("yield", unit="%"), Response("tar")],
    )
)
POINTS = [[60, 0], [100, 1], [73.33333, 0], [60, 0], [100, 0], [100, 0]]


@pytest.fixture(scope="module")
def sheet():
    entry = Entry.brought("six", DOCUMENT, Design(["temp", "base"], POINTS))
    return worksheet_of(replace(entry, number=1), DOCUMENT)


def taken(sheet, text):
    found = returned(sheet, table_from_text(text, *words_of(sheet)), "back.csv")
    return worksheet_of(sheet.having(found.cells), DOCUMENT), " ".join(found.notices)


def test_rows_are_matched_by_their_ids(sheet):
    text = "run;id;temp \uff08°C\uff09;yield (%);tar;notes\n1;6;100;61,5;;\n2;1;62;n/a;3;dark\n"
    back, said = taken(sheet, text)
    assert back.made["yield"] == ["n/a", "", "", "", "", 61.5] and back.made["temp"][0] == 62
    assert 'line 3, column yield: "n/a"' in said and "other settings than planned: run 1." in said
    assert "no column for base" in said and "has that name: notes" in said


def test_without_ids_the_blocks_tell_repeats_apart(sheet):
    rows = ["2,60,soda,4", "1,73.3,soda,3", "2,98,soda,6", "1,60,soda,1", "1,100,lime,2"]
    back, said = taken(sheet, "\n".join(["block,temp,base,yield", *rows, "2,100,soda,5"]))
    assert back.made["yield"][:4] == [1, 2, 3, 4] and "block" not in said
    assert set(zip(back.made["temp"][4:], back.made["yield"][4:], strict=True)) == {
        (98, 6),
        (100, 5),
    }
    assert back.made["temp"][2] == 73.33333  # It was only rounded for print.


def test_a_second_sheet_adds_to_the_first(sheet):
    first, _ = taken(sheet, "block,temp,base,yield\n2,100,soda,5\n")
    second, said = taken(first, "block,temp,base,yield\n2,100,soda,6\n")
    assert sorted(second.made["yield"][4:]) == [5, 6] and "replaced" not in said
    third, said = taken(second, "id,yield,status\n5,,\n6,7,\n1,,failed\n")
    assert third.made["yield"] == ["failed", "", "", "", second.made["yield"][4], 7]
    assert "were replaced: run 6." in said


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("id,yield\n7,1\n", "line 2, column id: design 1 has no run with the id 7"),
        ("id,yield\n2,1\n2,3\n", "line 2 has the id 2 too"),
        ("run,yield\n2,1\n", "no column id, and none for temp or base"),
        ("id,temp,yield\n1,100,1\n2,60,2\n", "other settings than design 1"),
        ("id,yield (g)\n1,1\n", "is in g, and the response is in %"),
        ("id,purity\n1,1\n", "Give a response the name purity"),
        ("id,yield\n1,\n", "nothing under yield"),
        ("temp,base,yield\n" + "60,soda,1\n" * 7, "7 rows, and design 1 has 6"),
    ],
)
def test_a_sheet_that_does_not_suit_the_design_is_refused(sheet, text, fault):
    with pytest.raises(ProblemError, match=fault):
        taken(sheet, text)


def test_bare_cells_go_down_from_the_cursor(sheet):
    assert not has_header(sheet, "yield\n1\n") and has_header(sheet, "id\tyield\n1\t2\n")
    assert pasted(sheet, "1,5\t2\r\n\r\nlost\t4\r\n", 3, "temp").cells == {
        "yield": {3: 1.5, 4: "", 5: "lost"},
        "tar": {3: 2, 4: "", 5: 4},
    }
    assert pasted(sheet, "Tar\n8\n", 0, "yield").cells == {"tar": {0: 8}}
    with pytest.raises(ProblemError, match="3 rows, and the sheet has 2"):
        pasted(sheet, "1\n2\n3\n", 4, "yield")
