import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np

import elbowroom
from elbowroom import Design, Factor, Model, Problem, diagnose, save_report, solve


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.rows = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "tr":
            self.rows.append(0)
        elif tag in ("td", "th"):
            self.rows[-1] += 1
        self.links += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_whole_loads_nothing_and_takes_no_text_for_markup(tmp_path):
    factors = [Factor("<i>", 0, 1, unit="<u>"), Factor("kind", categories=["<b>", "=A1"])]
    problem = Problem(factors, runs=6, model=Model("interactions"), title="<script>x</script>")
    result = solve(problem, seed=42)
    save_report(
        problem, {"<em>": diagnose(problem, result.design)}, tmp_path / "r.html", result=result
    )
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert not page.tags & {
        "i",
        "u",
        "b",
        "em",
        "script",
        "link",
        "img",
    }
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert {"svg", "path", "table"} <= page.tags
    for words in (
        "<script>x</script>",
        "seed 42",
        elbowroom.__version__,
        'kind = "interactions"',
        "VIF",
        "kind[<b>]",
    ):
        assert words in page.text


def test_a_wide_report_fits_the_page_and_reads_as_people_write(tmp_path):
    factors = [Factor(f"Line pressure {k}", 100_000, 450_000, unit="Pa") for k in range(14)]
    problem = Problem(factors, runs=20, model=Model("linear"))
    points = np.random.default_rng(0).choice([100_000, 275_000, 450_000], (20, 14))
    judged = diagnose(problem, Design([factor.name for factor in factors], points))
    save_report(problem, {"Mine": judged}, tmp_path / "r.html")
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert max(page.rows) <= 9 and page.text.count("275,000") == (points == 275_000).sum()
    assert "`" not in page.text and "e+05" not in page.text and "Line pressure 13 (Pa)" in page.text
    assert "Correlations between terms" in page.text and "for error: 5, of which 5" in page.text


def test_control_characters_leave_the_report_and_its_pictures_well_formed(tmp_path):
    factors = [Factor("x", 0, 1, unit="m\x01"), Factor("y", 0, 1)]
    problem = Problem(factors, runs=4, model=Model("linear"), title="Batch\x1b 2")
    found = diagnose(problem, Design(["x", "y"], [[0, 0], [0, 1], [1, 0], [1, 1]]))
    save_report(problem, {"mine\x00": found}, tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text("utf-8")
    pictures = [ElementTree.fromstring(x) for x in re.findall("<svg.*?</svg>", text, re.DOTALL)]
    assert any("x (m\ufffd)" in "".join(picture.itertext()) for picture in pictures)
    assert "<h1>Batch\ufffd 2</h1>" in text and not set(text) & set("\x00\x01\x1b")
