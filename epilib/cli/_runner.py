"""Running one notebook with papermill."""

import os
import tempfile
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from ipykernel.kernelspec import get_kernel_dict
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from .._support.disk import write_whole

_SETUP = Path(__file__).with_name("_kernel_setup.py")


class NotebookError(Exception):
    """A notebook stopped at a cell."""


def _kernel_manager(environment: Mapping[str, str]) -> type:
    """Make a class that starts this very Python, whichever kernels the user has registered."""
    setup = f"__import__('runpy').run_path({str(_SETUP)!r}, run_name='setup') and None"
    arguments = ["--log-level=ERROR", f"--IPKernelApp.exec_lines={setup}"]

    class Manager(AsyncKernelManager):
        kernel_spec = KernelSpec(**get_kernel_dict(extra_arguments=arguments))

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options | {"env": environment})

    return Manager


def load(path: Path) -> Any:
    """Read a notebook, or say which file is not one."""
    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError(f"{path} is not a sound notebook: {error}") from None


def execute(
    name: str,
    notebook: Any,
    changes: Mapping[str, Any],
    copy: Path,
    variables: Mapping[str, str] | None = None,
) -> None:
    """Run a notebook with a progress bar, and save the executed `copy` even if it fails.

    Its kernel gets this process's environment, and the `variables`.
    """
    environment = {**os.environ, "TQDM_DISABLE": "1", **(variables or {})}
    started: list[str] = []
    bar = {"desc": name, "leave": False, "disable": None}  # None: only on a terminal
    with tempfile.TemporaryDirectory() as scratch:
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
                kernel_manager_class=_kernel_manager(environment),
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
