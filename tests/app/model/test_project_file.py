import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from elbowroom import ProblemError, run_sheet
from elbowroom.validated.problem import numerics
from elbowroom_app.model.campaign.stages import fitted_sheet, project_analysis
from elbowroom_app.model.storage.project_file import FORMAT, load_project, save_project
from reference import d_value

SAMPLES = Path(__file__).with_name("samples")


def rewritten(folder, change, sample="format-1"):
    """A sample, with `change` made to its index."""
    path = folder / "changed.elbowroom"
    with zipfile.ZipFile(SAMPLES / f"{sample}.elbowroom") as old, zipfile.ZipFile(path, "w") as new:
        index = json.loads(old.read("project.json"))
        change(index)
        for name in old.namelist():
            new.writestr(name, json.dumps(index) if name == "project.json" else old.read(name))
    return path


def check_the_first_sample(project):
    assert project.document.get(("design", "runs")) == "six" and project.shown == 2
    assert project.document.get(("region", "candidates")).columns[1][:2] == ("0,5", "1,5")
    assert project.classic == ("full-factorial", None, 0)
    found, moved, weights, classical = project.entries
    assert found.design.points.tolist() == [[0, 0.5], [0, 2.5], [1, 0.5], [1, 2.5]]
    assert (found.result.method, found.result.seed, found.found.spent) == ("auto", 7, {"€": 6})
    assert found.found.value == pytest.approx(1) and found.moments[-1].value == pytest.approx(1)
    assert run_sheet(found.problem, found.design)["vessel"] == ["steel"] * 2 + ["glass"] * 2
    coded = np.array([[1, -1, -1], [1, -1, 1], [1, 1, -1], [1, 1, 0]])
    assert moved.pins == {3} and moved.name == "moved by hand" and len(moved.remarks) == 1
    assert moved.found.efficiency_bound == pytest.approx(d_value(coded), rel=1e-5)
    assert weights.design.weights.tolist() == [0.25000035491] * 2 + [0.24999964509] * 2
    assert (
        len(classical.design) == 6
        and classical.any_size
        and "budget of 6" in classical.violations[0]
    )


def test_each_format_has_a_sample():
    assert sorted(x.stem for x in SAMPLES.iterdir()) == [f"format-{k + 1}" for k in range(FORMAT)]


def test_format_1_opens_whole_and_again_after_saving(tmp_path):
    project = load_project(SAMPLES / "format-1.elbowroom")
    check_the_first_sample(project)
    save_project(project, tmp_path / "again.elbowroom")
    check_the_first_sample(load_project(tmp_path / "again.elbowroom"))


def test_format_2_opens_whole():
    check_the_first_sample(load_project(SAMPLES / "format-2.elbowroom"))


def test_format_3_opens_whole_and_again_after_saving(tmp_path):
    """Its factor was renamed from x after the results were entered."""
    project = load_project(SAMPLES / "format-3.elbowroom")
    save_project(project, tmp_path / "again.elbowroom")
    for each in (project, load_project(tmp_path / "again.elbowroom")):
        assert fitted_sheet(each).shown() == {
            "run": [1, 2, 3, 4, 5, 6],
            "order": [3, 1, 2, 6, 5, 4],
            "temp": [0, 0, 1, 10, 10, 10],
            "yield": [20, "spilt", 22, 40, 99, ""],
            "status": ["done", "failed", "done", "done", "left out", "new"],
        }
        found = project_analysis(each).responses["yield"]
        assert found.terms == ("1", "temp") and found.estimates == pytest.approx([30, 10])


def test_results_for_runs_that_a_design_lacks_are_damage(tmp_path):
    def change(index):
        index["results"][0]["log"]["cells"]["yield"].append([6, 1.0])

    with pytest.raises(ProblemError, match="results for runs that it lacks"):
        load_project(rewritten(tmp_path, change, "format-3"))


def test_designs_open_though_their_problems_are_now_refused(tmp_path):
    """A release took four blocks for one, #N/A for a label, and hour 14 for a cheap one."""
    project = load_project(SAMPLES.with_name("released") / "now-refused.elbowroom")
    assert [len(entry.design) for entry in project.entries] == [12, 2, 3]
    faults = ("at least 14 runs", "the error #N/A", "have spent 10 of 4")
    for entry, fault in zip(project.entries, faults, strict=True):
        assert fault in entry.remarks[-1] and entry.found.efficiency_bound is None
    blocked = project.entries[0]
    assert run_sheet(blocked.problem, blocked.design)["block"] == [1] * 8 + [2, 2, 3, 3]
    assert "Blocks" in project.document.get(("design", "existing")).header
    save_project(project, tmp_path / "again.elbowroom")
    again = load_project(tmp_path / "again.elbowroom")
    assert [x.remarks for x in again.entries] == [x.remarks for x in project.entries]


def test_tables_of_format_1_keep_their_meaning(tmp_path):
    def change(index):
        factors = [{"name": "share"}, {"name": "x", "low": 0, "high": 1, "levels": 4}]
        index["problem"] = {
            "factors": factors,
            "model": {"kind": "linear"},
            "region": {"candidates": {"share": ["10%", "20%", "10%"], "x": [0, 1, 2 / 3]}},
            "design": {"runs": 6, "existing": {"share": ["10%"], "x": [0.667]}},
        }

    save_project(load_project(rewritten(tmp_path, change)), tmp_path / "again.elbowroom")
    numeric = numerics(load_project(tmp_path / "again.elbowroom").document.problem)
    assert numeric.axes.factors[0].categories == ("10%", "20%")
    assert numeric.earlier.natural.tolist() == [[0, 0.667]]


def test_terms_of_format_1_still_see_a_mixture_coded(tmp_path):
    def change(index):
        index["problem"] = {
            "factors": [{"name": name, "low": 0, "high": 1} for name in "abc"],
            "model": {"terms": ["a", "b", "a*b"]},
            "region": {"constraints": ["a + b + c = 1"]},
            "design": {"runs": 3},
        }

    save_project(load_project(rewritten(tmp_path, change)), tmp_path / "again.elbowroom")
    numeric = numerics(load_project(tmp_path / "again.elbowroom").document.problem)
    coded = np.array([[1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    assert numeric.criterion.value(np.eye(3)) == pytest.approx(d_value(coded))


def test_a_newer_format_is_named(tmp_path):
    with pytest.raises(ProblemError, match=f"format {FORMAT + 1}.*Update Elbowroom"):
        load_project(rewritten(tmp_path, lambda index: index.update(format=FORMAT + 1)))


def test_a_bound_is_dropped_if_its_value_is_not_the_designs(tmp_path):
    path = rewritten(tmp_path, lambda index: index["results"][0]["found"].update(value=2))
    found = load_project(path).entries[0].found
    assert found.value == pytest.approx(1) and found.efficiency_bound is None


def test_any_cut_or_changed_byte_is_refused_or_harmless(tmp_path):
    data, path = (SAMPLES / "format-1.elbowroom").read_bytes(), tmp_path / "hurt.elbowroom"
    rng, refused = np.random.default_rng(0), 0
    for place in rng.integers(len(data), size=150):
        for hurt in (data[:place], data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :]):
            path.write_bytes(hurt)
            try:
                project = load_project(path)
            except ProblemError as error:
                assert "damaged" in str(error) and path.read_bytes() == hurt
                refused += 1
            else:
                check_the_first_sample(project)
    assert refused > 250


@pytest.mark.parametrize("wrong", [None, "text", [[]], {"a": 1}])
@pytest.mark.parametrize("key", ["number", "problem", "factors", "found", "moments"])
def test_a_result_of_the_wrong_shape_is_refused(tmp_path, key, wrong):
    with pytest.raises(ProblemError, match="damaged"):
        load_project(rewritten(tmp_path, lambda index: index["results"][0].update({key: wrong})))
