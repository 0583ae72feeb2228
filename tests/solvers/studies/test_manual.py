import re
import shutil
from pathlib import Path

import elbowroom
from elbowroom_resources import FIRST_EXAMPLE

PAGE = Path(__file__).parents[3] / "docs" / "studies.md"


def test_the_samples_of_the_manual_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    shutil.copy(FIRST_EXAMPLE, "reactor.toml")
    Path("study.toml").write_text(samples["toml"])
    assert len(elbowroom.load_study("study.toml").cells) == 2 * 3 * 2 * 2 * 3
    exec(samples["python"], {})
    assert len(Path("cells.csv").read_text().splitlines()) == 1 + 6
