"""Running notebooks with papermill: what ``epilib run`` does."""

import hashlib
import json
import os
import re
import tempfile
import textwrap
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from .._files import write_whole
from . import _parameters
from ._publishing import publish


class NotebookError(Exception):
    """A notebook stopped at a cell."""


class _OwnPython(AsyncKernelManager):
    """Start this very Python, whichever kernels the user has registered, and stop it at once."""

    @property
    def kernel_spec(self) -> KernelSpec:
        from ipykernel.kernelspec import get_kernel_dict

        return KernelSpec(**get_kernel_dict(extra_arguments=["--log-level=ERROR"]))


def select(numbers: Sequence[str]) -> list[Path]:
    """Find the notebooks with these numbers or names, or all, in ``./notebooks``."""
    found = sorted(Path("notebooks").glob("[0-9]*.ipynb"))
    if not found:
        raise ValueError(
            "there are no numbered notebooks in ./notebooks; `epilib init .` adds them"
        )
    chosen = []
    for number in numbers:
        stem = Path(number).stem
        if not (named := [p for p in found if stem.zfill(2) in (p.stem, p.stem.split("_")[0])]):
            raise ValueError(
                f"no notebook {number!r}; choose from {', '.join(p.stem for p in found)}"
            )
        chosen += named
    return list(dict.fromkeys(chosen)) or found


def run(
    paths: Sequence[Path], given: Sequence[Sequence[str]], scheduler: str | None = None
) -> None:
    """Execute notebooks in turn. Each one's files appear only once it has finished."""
    notebooks = {path.stem: load(path) for path in paths}
    known = {name: _parameters.defaults(notebook) for name, notebook in notebooks.items()}
    changes = _parameters.changes(given, known)
    if scheduler:
        _check_scheduler(scheduler)
    for name, notebook in notebooks.items():
        _run_one(name, notebook, changes[name], scheduler or "")


def load(path: Path) -> Any:
    """Read a notebook, or say which file is not one."""
    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError(f"{path} is not a sound notebook: {error}") from None


def _run_one(name: str, notebook: Any, changes: dict[str, Any], scheduler: str) -> None:
    build, figures, started = Path("build"), Path("figures"), time.monotonic()
    if changes:
        build = build / _folder_for(changes)
        figures = build / "figures"
        write_whole(build / "parameters.json", json.dumps(changes, indent=1).encode())
    aside = build / "without-downloads" / name
    with tempfile.TemporaryDirectory() as staging:
        with _environment(EPILIB_FIGURES=staging, EPILIB_SCHEDULER=scheduler):
            execute(name, notebook, changes, build / f"{name}.ipynb")
        written, held = publish(Path(staging, name), figures / name, aside)
    print(f"{name}: {written} files in {figures / name} ({time.monotonic() - started:.0f} s)")
    if held:
        print(f"  {held} more, made without a download, are in {aside}; `epilib data` fetches it")


def execute(name: str, notebook: Any, changes: Mapping[str, Any], copy: Path) -> None:
    """Run a notebook with a progress bar, and save the executed `copy` even if it fails."""
    started: list[str] = []
    bar = {"desc": name, "leave": False, "disable": False}
    with tempfile.TemporaryDirectory() as scratch, _environment(TQDM_DISABLE="1"):
        output = Path(scratch, "executed.ipynb")
        try:
            papermill.execute_notebook(
                notebook,
                output,
                dict(changes),
                kernel_name="python3",
                language="python",
                progress_bar=bar,
                request_save_on_cell_execute=False,
                kernel_manager_class=_OwnPython,
                shutdown_kernel="immediate",
                on_cell_execute=lambda cell, **_: started.append(cell.source),
            )
        except papermill.PapermillExecutionError as error:
            raise NotebookError(
                f"{name} failed in {_quote(error.exec_count, error.source)}\n"
                f"{error.ename}: {error.evalue}\nThe traceback is in {copy}"
            ) from None
        except DeadKernelError:
            where = _quote(len(started), started[-1]) if started else "start-up"
            raise NotebookError(f"{name}: Python died, perhaps out of memory, in {where}") from None
        finally:
            if output.exists():
                write_whole(copy, output.read_bytes())
        for cell in load(output).cells:  # papermill counts a cell's sys.exit() as a success
            if cell.metadata.papermill.status != "completed":
                raise NotebookError(f"{name} exited early, in cell In [{cell.execution_count}]")


def _quote(count: int, source: str) -> str:
    return f"cell In [{count}]:\n{textwrap.indent(source, '    ')}"


def _folder_for(changes: Mapping[str, Any]) -> str:
    """Name a folder that is readable, safe on any system, and distinct for distinct values."""
    text = ",".join(f"{name}={value}" for name, value in sorted(changes.items()))
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6]
    return f"{re.sub(r'[^A-Za-z0-9_.=,]+', '-', text)[:40]}-{digest}"


def _check_scheduler(address: str) -> None:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install ".[cluster]"') from None
    with Client(address, timeout=5, set_as_default=False) as client:
        if not client.nthreads():
            print(f"The scheduler at {address} has no workers yet; the runs will wait for one.")


@contextmanager
def _environment(**values: str) -> Iterator[None]:
    """Set variables for the kernel to inherit."""
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
