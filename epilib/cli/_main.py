"""The ``epilib`` command."""

import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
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


def _parser() -> ArgumentParser:
    parser = ArgumentParser(prog="epilib", description="Epidemics in networks: a workbook.")
    parser.add_argument("--version", action="version", version=f"epilib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Callable[..., int | None], text: str) -> ArgumentParser:
        added = commands.add_parser(name, help=text)
        added.set_defaults(command=action)
        return added

    init = command("init", _init, "copy the notebooks to DIR/notebooks, keeping any there")
    init.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path())
    init.add_argument("--student", action="store_true", help="only notebook 00 and the starter")

    run = command("run", _run, "run ./notebooks into ./figures and ./build")
    run.add_argument("numbers", metavar="NUMBER", nargs="*", help="which notebooks (default: all)")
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

    command("data", _data, "download the three files that may not be bundled")

    report = command("report", _write_report, "export a notebook as HTML that opens offline")
    report.add_argument("notebook", metavar="NOTEBOOK", type=Path)
    report.add_argument("--no-code", action="store_true", help="leave out the code cells")
    report.add_argument(
        "--trust-outputs", action="store_true", help="export the stored outputs, without a rerun"
    )

    grade = command("grade", _grade, "mark a class's notebooks, into grades.csv and feedback pages")
    grade.description = "This runs the students' code with your rights. It is no sandbox."
    grade.add_argument("folder", metavar="FOLDER", type=Path, help="a folder, or a zip file")
    grade.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=float,
        default=30,
        help="CPU time for one cell (default: 30); a step's check gets five times as much",
    )
    return parser


def _init(options: Namespace) -> None:
    source = bundled("notebooks")
    book = sorted(source.glob("00_*.ipynb" if options.student else "*.ipynb"))
    for notebook in [*book, *sorted(source.glob("student/*.ipynb"))]:
        target = options.folder / "notebooks" / notebook.relative_to(source)
        kept = target.exists() or target.is_symlink()
        if not kept:
            write_whole(target, notebook.read_bytes())
        print("kept " if kept else "wrote", target)


def _run(options: Namespace) -> None:
    from ._batch import run, select

    run(select(options.numbers), options.parameters, options.scheduler)


def _data(_: Namespace) -> int:
    failed = False
    for name, source in downloads.SOURCES.items():
        try:
            fetched = downloads.download(name)
            print("fetched" if fetched else "checked", downloads.folder() / source.file)
        except OSError as error:
            print(f"epilib: {error}", file=sys.stderr)
            failed = True
    return int(failed)


def _write_report(options: Namespace) -> None:
    from ._export import export

    page = export(options.notebook, code=not options.no_code, rerun=not options.trust_outputs)
    print("wrote", page)


def _grade(options: Namespace) -> None:
    from ._grading import grade

    # Being killed, or losing the terminal, ends the students' processes as Ctrl-C does.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    table = grade(options.folder, options.time_limit)
    troubled = (table["reason"] != "").sum()
    print(f"{len(table)} marked, of which {troubled} have a `reason` to read")
