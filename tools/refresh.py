"""Rewrite the notebooks' stored outputs, the figures, the saved fit and the reproduction report.

Usage: python tools/refresh.py [NUMBER ...], from the project's folder, with the downloads in place.
"""

import shutil
import sys
from pathlib import Path

import nbformat
import reproduction_report
from nbformat import NotebookNode

from epilib._support import downloads
from epilib._support.disk import write_whole
from epilib.cli import _batch, _runner


def stripped(notebook: NotebookNode) -> NotebookNode:
    """Remove timings, paths and widget state, so that an unchanged notebook gives no diff."""
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        if "hide-input" in cell.metadata.get("tags", []):
            cell.metadata["jupyter"] = {"source_hidden": True}
        outputs: list[NotebookNode] = []
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                sys.exit(f"A cell warned, so nothing of its notebook was stored:\n{output.text}")
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
            if outputs and "text" in output and "text" in outputs[-1]:
                outputs[-1].text += output.text  # where a stream breaks is a matter of timing
            else:
                outputs.append(output)
        if outputs:
            cell.outputs = outputs
    return notebook


def main(numbers: list[str]) -> None:
    """Run the notebooks and store what they give."""
    for name in downloads.SOURCES:
        downloads.require(name)
    for path in _batch.select(numbers):
        _batch.run([path], [])
        executed = stripped(_runner.load(Path("build", path.name)))
        write_whole(path, (nbformat.writes(executed) + "\n").encode())
        if (fit := Path("figures", path.stem, "us_fit.csv")).exists():
            shutil.copyfile(fit, "data/us_fit.csv")
    write_whole(reproduction_report.PATH, reproduction_report.text().encode())


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (OSError, ValueError, _runner.NotebookError) as error:
        sys.exit(str(error))
