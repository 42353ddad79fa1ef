"""The ``epilib`` command."""

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from .._support import downloads
from .._support.disk import bundled, write_whole


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    options = _parser().parse_args(arguments)
    from ._runner import NotebookError

    try:
        return options.command(options) or 0
    except (ValueError, OSError, NotebookError) as error:
        print(f"epilib: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    except KeyboardInterrupt:
        print("\nepilib: interrupted", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epilib", description="Epidemics in networks: a workbook."
    )
    parser.add_argument("--version", action="version", version=f"epilib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    init = commands.add_parser(
        "init", help="copy the notebooks to DIR/notebooks, keeping any there"
    )
    init.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path())
    init.add_argument(
        "--student", action="store_true", help="only the starter, without the answers"
    )
    init.set_defaults(command=_init)

    run = commands.add_parser("run", help="run ./notebooks into ./figures and ./build")
    run.add_argument(
        "numbers", metavar="NUMBER", nargs="*", help="which notebooks; by default, all"
    )
    run.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="change a parameter; the results then go to a folder of their own under ./build",
    )
    run.add_argument("--scheduler", metavar="ADDRESS", help="send the runs to this Dask scheduler")
    run.set_defaults(command=_run)

    data = commands.add_parser("data", help="download the three files that may not be bundled")
    data.set_defaults(command=_data)

    report = commands.add_parser("report", help="export a notebook as HTML that opens offline")
    report.add_argument("notebook", metavar="NOTEBOOK", type=Path)
    report.add_argument("--no-code", action="store_true", help="leave out the code cells")
    report.add_argument(
        "--trust-outputs", action="store_true", help="export the stored outputs, without a rerun"
    )
    report.set_defaults(command=_report)

    grade = commands.add_parser(
        "grade",
        help="mark the starter notebooks in FOLDER, into FOLDER/grades.csv",
        description="This runs the students' code with your rights. It is no sandbox.",
    )
    grade.add_argument("folder", metavar="FOLDER", type=Path)
    grade.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=float,
        default=30,
        help="CPU time for one cell (default: 30); a step's check gets five times as much",
    )
    grade.set_defaults(command=_grade)
    return parser


def _init(options: argparse.Namespace) -> None:
    source = bundled("notebooks")
    book = [] if options.student else sorted(source.glob("*.ipynb"))
    for notebook in [*book, *sorted(source.glob("student/*.ipynb"))]:
        target = options.folder / "notebooks" / notebook.relative_to(source)
        kept = target.exists() or target.is_symlink()
        if not kept:
            write_whole(target, notebook.read_bytes())
        print("kept " if kept else "wrote", target)


def _run(options: argparse.Namespace) -> None:
    from ._batch import run, select

    run(select(options.numbers), options.parameters, options.scheduler)


def _data(_: argparse.Namespace) -> int:
    failed = False
    for name, source in downloads.SOURCES.items():
        try:
            fetched = downloads.download(name)
            print("fetched" if fetched else "checked", downloads.folder() / source.file)
        except OSError as error:
            print(f"epilib: {error}", file=sys.stderr)
            failed = True
    return int(failed)


def _report(options: argparse.Namespace) -> None:
    from ._export import export

    page = export(options.notebook, code=not options.no_code, rerun=not options.trust_outputs)
    print("wrote", page)


def _grade(options: argparse.Namespace) -> None:
    from ._grading import grade

    # Being killed, or losing the terminal, ends the students' processes as Ctrl-C does.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    table = grade(options.folder, options.time_limit)
    troubled = (table["reason"] != "").sum()
    print("wrote", options.folder / "grades.csv")
    print(f"{len(table)} marked, of which {troubled} did not run through")
