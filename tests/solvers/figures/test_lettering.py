"""A user's text is drawn as it is, wherever in a figure it stands."""

from xml.etree import ElementTree

import numpy as np
import pytest

from elbowroom.figures.marks import Figure, Key, Panel, Words
from elbowroom.figures.palette import LIGHT
from elbowroom.figures.rendering import drawn, encoded
from elbowroom.figures.saving import save_figure
from elbowroom.figures.scale import Scale

PLACES = ("title", "note", "panel", "across", "up", "left", "right", "words", "key")


def lettered(text, has_legend=True):
    """With `text` in every place, followed by the name of the place."""
    at = {place: f"{text} {place}" for place in PLACES}
    panel = Panel(
        np.array([[0.0, 0.0], [1.0, 1.0]]),
        marks=[Words(np.array([0.5, 0.5]), at["words"])],
        keys=[Key("disc", ("ink", 1), at["key"])] if has_legend else [],
        across=Scale(at["across"], labels=((0, at["left"]), (1, at["right"]))),
        up=Scale(at["up"]),
        title=at["panel"],
    )
    return Figure([panel], note=at["note"], title=at["title"])


def texts_in(path):
    return {"".join(x.itertext()) for x in ElementTree.parse(path).iterfind(".//{*}text")}


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("lab_$ and field_$", "lab_$ and field_$"),
        (r"$\frac$ \$5", r"$\frac$ \$5"),
        ("_blank <b> & co", "_blank <b> & co"),
        ("a\x00b\x1bc\ud800d\uffff", "a\ufffdb\ufffdc\ufffdd\ufffd"),
        ("a\tb", "a b"),
    ],
    ids=["dollars", "formula", "markup", "controls", "tab"],
)
def test_text_is_drawn_as_it_is_in_every_place_and_format(tmp_path, given, shown):
    for name in ("plot.png", "plot.pdf", "plot.svg"):
        save_figure(lettered(given), tmp_path / name)
    assert texts_in(tmp_path / "plot.svg") >= {f"{shown} {place}" for place in PLACES}
    save_figure(lettered(given, has_legend=False), tmp_path / "bare.svg")
    assert f"{shown} note" in texts_in(tmp_path / "bare.svg")


def test_a_line_may_end_as_on_any_system(tmp_path):
    save_figure(Figure(title="one\r\ntwo\rthree\x0bfour"), tmp_path / "plot.svg")
    assert texts_in(tmp_path / "plot.svg") == {"one", "two", "three", "four"}


@pytest.mark.parametrize("title", ["cost of lab_$ and field_$, " * 12, "W" * 200], ids=["$", "W"])
def test_a_long_title_is_wrapped_whole_within_the_picture(title):
    drawing = drawn(Figure(title=title), LIGHT, (400, 300))
    (text,) = drawing.texts
    assert "".join(text.get_text().split()) == "".join(title.split())
    assert 200 < text.get_window_extent().width <= 400


@pytest.mark.filterwarnings("ignore:Glyph")  # This computer may have no font for them.
def test_a_pdf_holds_outlines_only_where_matplotlibs_own_font_lacks_a_letter():
    def pdf(text):
        return encoded(drawn(lettered(text), LIGHT, (400, 300)), "pdf")

    assert b"/FontFile2" in pdf("Benková, φ °C") and b"/Type3" not in pdf("Benková, φ °C")
    assert b"/Type3" in pdf("温度") and b"/FontFile2" not in pdf("温度")
