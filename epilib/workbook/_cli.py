"""The ``epilib`` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__, _downloads
from .._files import bundled, write_whole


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
    report.set_defaults(command=_report)
    return parser


def _init(options: argparse.Namespace) -> None:
    source = bundled("notebooks")
    for notebook in sorted([*source.glob("*.ipynb"), *source.glob("student/*.ipynb")]):
        target = options.folder / "notebooks" / notebook.relative_to(source)
        kept = target.exists() or target.is_symlink()
        if not kept:
            write_whole(target, notebook.read_bytes())
        print("kept " if kept else "wrote", target)


def _run(options: argparse.Namespace) -> None:
    from ._runner import run, select

    run(select(options.numbers), options.parameters, options.scheduler)


def _data(_: argparse.Namespace) -> int:
    failed = False
    for name, source in _downloads.SOURCES.items():
        try:
            fetched = _downloads.download(name)
            print("fetched" if fetched else "checked", _downloads.folder() / source.file)
        except OSError as error:
            print(f"epilib: {error}", file=sys.stderr)
            failed = True
    return int(failed)


def _report(options: argparse.Namespace) -> None:
    from ._report import export

    print("wrote", export(options.notebook, code=not options.no_code))
