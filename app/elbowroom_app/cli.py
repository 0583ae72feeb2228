"""The command line's arguments, and what each outcome prints (docs/command-line.md)."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from elbowroom_app.command_line.statuses import BAD_INPUT, DONE, INTERRUPTED, NOT_FOUND

_BENCH = "a sheet to work from: units, a name for each run, and a column for each response"


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A name such as µ on a narrow console.
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED


def _run(arguments: Sequence[str] | None) -> int:
    # Each command imports only what it needs, and Ctrl-C during that must end quietly too.
    import elbowroom
    from elbowroom.names import KINDS, offered_methods

    options = _parser(elbowroom.__version__, offered_methods(), [*KINDS]).parse_args(arguments)
    try:
        if options.command in (None, "gui"):
            return _open_window(options)
        if arguments is None:
            _collect_seldom()
        if options.command == "prepare":
            from elbowroom_app.compiling.prepare import prepare

            prepare(ends_with_input=options.ends_with_input, is_helper=options.helper)
            return DONE
        if options.command == "study":
            from elbowroom_app.command_line.study_command import study

            was_interrupted = study(options)
        elif options.command == "fit":
            from elbowroom_app.command_line.fit_command import fit

            was_interrupted = fit(options)
        else:
            from elbowroom_app.command_line import commands

            was_interrupted = getattr(commands, options.command.replace("-", "_"))(options)
    except elbowroom.ProblemError as error:
        for fault in error.faults:
            print(f"error: {fault}", file=sys.stderr)
        return BAD_INPUT if any(fault.is_proved for fault in error.faults) else NOT_FOUND
    except elbowroom.NoDesignError as error:
        print(f"error: {error}", file=sys.stderr)
        return NOT_FOUND
    return INTERRUPTED if was_interrupted else DONE


def _collect_seldom() -> None:
    """Imports and the compiler make many objects that last, and collecting walks over them all."""
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)


def _open_window(options: argparse.Namespace) -> int:
    from elbowroom import ProblemError
    from elbowroom.errors import refusal
    from elbowroom_app import desktop
    from elbowroom_app.command_line.output import check_output
    from elbowroom_app.model.storage.problem_export import table_files
    from elbowroom_app.model.storage.project_file import is_project, is_study, open_any
    from elbowroom_resources import FIRST_EXAMPLE

    path = Path(options.file) if options.file else FIRST_EXAMPLE if options.run else None
    project = None if path is None or is_study(path) else open_any(path)
    if path and project and project.document.faults and not is_project(path):
        raise ProblemError(project.document.faults)
    if options.screenshot:
        tables = table_files(project.document) if project else []
        check_output(options.screenshot, options.file, *map(str, tables))
    if not desktop.has_display():
        cure = "Use: elbowroom solve PROBLEM --out CSV"
        raise refusal("", "there is no display to show the window on", cure)
    if missing := desktop.missing_libraries(on_screen=not desktop.is_offscreen()):
        raise refusal("", desktop.install_advice(missing))

    from elbowroom_app.launch import launch

    launch(path, project, run=options.run, screenshot=options.screenshot)
    return DONE


def _parser(version: str, methods: dict[str, str], kinds: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "elbowroom",
        description="Plan experiments under constraints. With no command, open the window.",
    )
    parser.add_argument("--version", action="version", version=f"elbowroom {version}")
    parser.set_defaults(file=None, run=False, screenshot=None)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    gui = commands.add_parser("gui", help="open the window")
    gui.add_argument("file", nargs="?", metavar="FILE", help="a project, a problem file or a study")
    gui.add_argument("--run", action="store_true", help="start the solver at once")
    gui.add_argument(
        "--screenshot", metavar="PNG", help="save the window when the run ends, and exit"
    )

    def command(name: str, summary: str, *, design: bool, out: bool) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name,
            help=summary,
            description=summary,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        added.add_argument("problem", metavar="PROBLEM", help="the problem file")
        if design:
            added.add_argument("design", metavar="DESIGN", help="a design, as a table")
        if out:
            added.add_argument(
                "--out",
                required=True,
                metavar="CSV",
                help="the run sheet: .csv, .tsv or .xlsx; or for a map .geojson, .kml or .gpx",
            )
            added.add_argument(
                "--shuffle", type=int, metavar="SEED", help="put the new runs in random order"
            )
            added.add_argument("--bench", action="store_true", help=_BENCH)
            added.add_argument(
                "--walk", action="store_true", help="list the sites in a short walking order"
            )
            added.add_argument(
                "--response", metavar="NAME", help="add an empty column for the results"
            )
            added.add_argument(
                "--decimal-comma", action="store_true", help="write 0,5, with semicolons"
            )
        if out or name == "diagnose":
            added.add_argument("--report", metavar="HTML", help="also write a report with plots")
        added.add_argument("--json", action="store_true", help="print one JSON object")
        return added

    solve = command("solve", "find a design", design=False, out=True)
    solve.epilog = "methods:\n" + "\n".join(f"  {name:21}{text}" for name, text in methods.items())
    solve.add_argument("--method", metavar="M", help="one of the methods below")
    evaluate = command("evaluate", "judge any design", design=True, out=False)
    evaluate.add_argument(
        "--certificate", metavar="CSV", help="write the equivalence theorem's table"
    )
    whole = command(
        "whole-runs", "turn an approximate design into whole runs", design=True, out=True
    )
    whole.add_argument(
        "--method", default="auto", metavar="M", help="auto, floor or efficient-rounding"
    )
    cheapest = command("cheapest", "get the same information for less", design=True, out=True)
    curve = command(
        "trade-off", "list the best value at each size of a budget", design=False, out=False
    )
    curve.add_argument("--budgets", nargs="+", type=float, metavar="B", help="the sizes to try")
    fits = command("what-fits", "find the largest delta and the most runs", design=False, out=False)
    judge = command(
        "diagnose", "compare designs, with errors, VIFs and power", design=False, out=False
    )
    judge.add_argument("designs", nargs="+", metavar="DESIGN", help="designs, as tables")
    judge.add_argument("--change", type=float, help="the change to detect, from low to high")
    judge.add_argument("--effect", type=float, help="or else the coefficient to detect (1)")
    judge.add_argument("--noise", type=float, default=1, help="a response's standard deviation (1)")
    judge.add_argument("--alpha", type=float, default=0.05, help="the level of the test (0.05)")
    classic = command("classical", "make a classical design", design=False, out=True)
    classic.add_argument("kind", metavar="KIND", help=", ".join(kinds))
    classic.add_argument("--runs", type=int, metavar="N", help="for a kind that has many sizes")
    classic.add_argument("--centre-runs", type=int, metavar="N", help="runs to add at the centre")
    fitting = command("fit", "analyse results, and plan the next runs", design=False, out=False)
    _add_fit(fitting)
    prepare = commands.add_parser("prepare", help="compile every solver now, not at its first use")
    prepare.add_argument("--ends-with-input", action="store_true", help=argparse.SUPPRESS)
    prepare.add_argument("--helper", action="store_true", help=argparse.SUPPRESS)
    _add_study(
        commands.add_parser("study", help="compare methods and settings", allow_abbrev=False)
    )
    for each in (solve, whole, fits, fitting):
        each.add_argument("--seed", type=int, metavar="S", help="the seed of the random search")
    for each in (solve, whole, fitting):
        each.add_argument("--time-limit", type=float, metavar="SECONDS", help="how long to search")
    for each in (cheapest, curve):
        each.add_argument("--cost", metavar="NAME", help="which budget; by default the first")
    return parser


def _add_fit(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("design", metavar="RESULTS", help="the runs and their results, as a table")
    fit.add_argument("--report", metavar="HTML", help="also write a report with plots")
    fit.add_argument("--next", type=int, metavar="N", help="plan so many more runs")
    fit.add_argument("--out", metavar="CSV", help="their run sheet, after the runs that are done")
    fit.add_argument("--bench", action="store_true", default=None, help=_BENCH)
    fit.add_argument("--shuffle", type=int, metavar="SEED", help="put the new runs in random order")
    fit.add_argument(
        "--decimal-comma", action="store_true", default=None, help="write 0,5, with semicolons"
    )
    fit.set_defaults(response=None, walk=False)


def _add_study(study: argparse.ArgumentParser) -> None:
    study.description = "Run a study, or resume it, and write its tables and plots."
    study.add_argument("study", nargs="?", metavar="STUDY", help="a study file, or a listed name")
    study.add_argument("--list", action="store_true", help="list the thesis's studies")
    study.add_argument("--out", metavar="FOLDER", help="for the results; by default NAME.results")
    where = study.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="cells at once; by default all cores"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    study.add_argument("--designs", action="store_true", help="also write each cell's run sheet")
    study.add_argument("--json", action="store_true", help="print one JSON object")
