"""Exporting a notebook as one HTML file that needs no connection: what ``epilib report`` does."""

import html
from contextlib import chdir
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from jinja2 import pass_context
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from .._files import write_whole
from ._runner import execute, load


class _Renderer(IPythonRenderer):
    """Write formulas as MathML, which a browser draws without fetching MathJax."""

    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return _mathml(body, "block")

    def latex_environment(self, name: str, body: str) -> str:
        return _mathml(rf"\begin{{{name}}}{body}\end{{{name}}}", "block")


class _Exporter(HTMLExporter):
    @pass_context
    def markdown2html(self, context: Any, source: str) -> str:
        renderer = _Renderer(
            escape=False,
            attachments=context.get("cell", {}).get("attachments", {}),
            embed_images=True,
            path=context["resources"]["metadata"]["path"],
            exclude_anchor_links=True,
        )
        return MarkdownWithMath(renderer=renderer).render(source)


def export(path: Path, code: bool) -> Path:
    """Write the report beside the notebook, running a copy first if any cell has no result."""
    notebook, target = load(path), path.with_suffix(".html")
    cells = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    if any(cell.execution_count is None for cell in cells):
        copy = Path("build", path.name).absolute()
        with chdir(path.parent):
            execute(path.stem, notebook, {}, copy)
        notebook = load(copy)
    notebook.metadata.pop("widgets", None)
    exporter = _Exporter(embed_images=True, exclude_input=not code, exclude_output_prompt=True)
    resources = {"metadata": {"name": path.stem, "path": str(path.parent)}}
    page = BeautifulSoup(exporter.from_notebook_node(notebook, resources)[0], "html.parser")
    for script in page("script"):
        script.decompose()
    write_whole(target, page.encode())
    return target


def _mathml(formula: str, display: str) -> str:
    try:
        return convert(formula, display=display)
    except Exception:  # the converter's errors share no base class
        return f"<code>{html.escape(formula)}</code>"
