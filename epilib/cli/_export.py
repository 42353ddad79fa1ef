"""Exporting a notebook as one HTML file that needs no connection: what ``epilib report`` does."""

import os
import sys
from contextlib import chdir
from pathlib import Path
from typing import Any

from .._support.disk import write_whole
from . import _hand_in
from ._page import Page
from ._runner import NotebookError, execute, load


def export(path: Path, code: bool = True, rerun: bool = True) -> Path:
    """Write the report beside the notebook, and print what is amiss with it."""
    notebook, target = load(path), path.with_suffix(".html")
    is_starter = _hand_in.is_starter(notebook)
    if rerun:
        if is_starter:
            _hand_in.ask_for_variables(notebook)
        notebook = _rerun(notebook, path, target)
    warnings = [] if rerun else _signs_of_a_broken_run(notebook.cells)
    cells = _hand_in.tidy(notebook.cells, code, warnings) if is_starter else notebook.cells
    write_whole(target, Page(path, warnings).render(cells, code).encode(errors="replace"))
    for warning in dict.fromkeys(warnings):
        print(f"epilib: warning: {warning}", file=sys.stderr)
    return target


def _rerun(notebook: Any, path: Path, target: Path) -> Any:
    if os.environ.get("EPILIB_REPORTING") == path.name:  # or it would rerun itself for ever
        raise ValueError(f"{path.name} asks for its own report; delete that cell")
    copy = Path("build", path.name).absolute()
    try:
        with chdir(path.parent):
            inline = "module://matplotlib_inline.backend_inline"
            variables = {"EPILIB_REPORTING": path.name, "MPLBACKEND": inline}
            execute(path.stem, notebook, {}, copy, variables)
    except NotebookError as error:
        message = f"{error}\nNo report was written."
        if target.is_file():  # left in place, it could be handed in by mistake
            earlier = target.replace(path.with_suffix(".outdated.html"))
            message += f" The earlier one is now {earlier}."
        raise NotebookError(message) from None
    return load(copy)


def _signs_of_a_broken_run(cells: list[Any]) -> list[str]:
    """Say where saved outputs are plainly not those of a whole, sound run."""
    cells = [cell for cell in cells if cell.cell_type == "code" and cell.source.strip()]
    signs = [
        f"cell In [{cell.execution_count}] ended in {output.ename}: {output.evalue}"
        for cell in cells
        for output in cell.outputs
        if output.output_type == "error"
    ]
    for cell in cells:
        shown = [output.get("data", {}) for output in cell.outputs]
        has_caption = any(data.get("text/markdown", "").startswith("**Figure") for data in shown)
        has_picture = any(kind.startswith("image/") for data in shown for kind in data)
        if (has_caption or "is non-interactive" in str(cell.outputs)) and not has_picture:
            signs.append(f"cell In [{cell.execution_count}] has lost its figure; allow a rerun")
    if not_run := sum(cell.execution_count is None for cell in cells):
        signs.append(f"{not_run} of {len(cells)} code cells were not run, and show no results")
    return signs
