"""What can be checked of the standalone program without building it. release/smoke.py does more."""

import ast
import sys

import pytest

import elbowroom
from release import trimming
from release.checks import run_checks
from release.installs import lowest_versions
from release.layout import ROOT


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_product_imports_nothing_that_the_build_leaves_out():
    sources = [x for root in ("solvers", "app", "resources") for x in (ROOT / root).rglob("*.py")]
    names = {name for path in sources for name in imported_names(path)}
    left_out = tuple(f"{module}." for module in trimming.UNUSED_MODULES)
    assert "PySide6.QtWidgets.QApplication" in names
    assert [name for name in names if f"{name}.".startswith(left_out)] == []


def test_a_library_stays_only_if_something_that_stays_links_to_it():
    links = {"plugin": ["libQt6Gui.so"], "gui": ["libz.so", "libc.so"], "net": ["libssl.so"]}
    kept = [
        ("PySide6/Qt/plugins/platforms/libqxcb.so", "plugin", "BINARY"),
        ("PySide6/Qt/lib/libQt6Gui.so", "gui", "BINARY"),
        ("libQt6Gui.so", "PySide6/Qt/lib/libQt6Gui.so", "SYMLINK"),
        ("libz.so", "z", "BINARY"),
        ("libpython3.11.so", "python", "BINARY"),
        ("base_library.zip", "zip", "DATA"),
    ]
    orphans = [
        ("PySide6/Qt/lib/libQt6Network.so", "net", "BINARY"),
        ("libQt6Network.so", "PySide6/Qt/lib/libQt6Network.so", "SYMLINK"),
        ("libssl.so", "ssl", "BINARY"),
    ]
    assert trimming.without_orphans(orphans + kept, lambda path: links.get(path, [])) == kept


def test_one_failed_check_fails_the_run_and_the_rest_still_run(capsys):
    seen = []
    assert run_checks("smoke", [lambda x: 1 / x, seen.append], 0) == 1
    assert seen == [0] and capsys.readouterr().out.endswith("smoke: 1 passed, 1 failed\n")


def test_the_lowest_versions_are_the_lower_bounds_of_what_users_install():
    extras = {"dask": ["b>=2024.8,<2028"], "sdp": [], "lint": ["c>=1"]}
    needed = ["a-b>=1.2.1,<2", "Q6>=6.12,<7; python_version >= '3.15'"]
    assert lowest_versions({"dependencies": needed, "optional-dependencies": extras}) == [
        "a-b==1.2.1",
        "Q6==6.12; python_version >= '3.15'",
        "b==2024.8",
    ]
    with pytest.raises(AssertionError, match="lower bound"):
        lowest_versions({"dependencies": ["a<2"], "optional-dependencies": extras})


def test_the_standalone_program_does_not_offer_sdp(monkeypatch):
    factors, model = [elbowroom.Factor("x", 0, 1)], elbowroom.Model("linear")
    problem = elbowroom.Problem(factors, runs=4, kind="approximate", model=model)
    assert "sdp" in elbowroom.available_methods(problem)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert "sdp" not in elbowroom.available_methods(problem)
    with pytest.raises(elbowroom.ProblemError, match="not in the standalone program"):
        elbowroom.solve(problem, method="sdp")
