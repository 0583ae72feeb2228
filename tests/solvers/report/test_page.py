from html.parser import HTMLParser

import elbowroom
from elbowroom import Factor, Model, Problem, diagnose, save_report, solve


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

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
    } and not page.attributes & {"src", "href"}
    assert {"svg", "circle", "polyline", "table"} <= page.tags
    for words in (
        "<script>x</script>",
        "seed 42",
        elbowroom.__version__,
        'kind = "interactions"',
        "VIF",
        "kind[<b>]",
    ):
        assert words in page.text
