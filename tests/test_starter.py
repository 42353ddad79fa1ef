import ast
import re

import nbformat
from helpers import ROOT, python

STARTER = ROOT / "notebooks/student/cs575_starter.ipynb"


def definitions(source):
    return {
        getattr(node, "name", None) or node.targets[0].id: ast.get_source_segment(source, node)
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Assign)
    }


def report(notebook, folder):
    """Export a notebook with the documented command, and return the page and the outputs."""
    nbformat.write(notebook, folder / "mine.ipynb")
    done = python("-m", "epilib", "report", "mine.ipynb", cwd=folder)
    assert done.returncode == 0, done.stderr
    cells = nbformat.read(folder / "build/mine.ipynb", 4).cells
    outputs = [o.get("text") or o.data["text/plain"] for c in cells for o in c.get("outputs", [])]
    return (folder / "mine.html").read_text(encoding="utf-8"), "\n".join(outputs)


def test_the_untouched_notebook_runs_and_says_what_is_missing(tmp_path):
    _, outputs = report(nbformat.read(STARTER, 4), tmp_path)
    assert outputs.count("Not written yet") == 12 and "✓" not in outputs


def test_a_right_solution_passes_every_check_and_exports_an_offline_report(tmp_path):
    answers = definitions((ROOT / "tests/starter_solution.py").read_text(encoding="utf-8"))
    notebook = nbformat.read(STARTER, 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("RUNS = 100", "RUNS = 10")
        if "stub" in cell.metadata.get("tags", []):
            cell.source = "\n".join(
                ["import math", *(answers[name] for name in definitions(cell.source))]
            )
    page, outputs = report(notebook, tmp_path)
    assert outputs.count("✓") == 12 and "Every check passes" in outputs and "time_to_peak" in page
    assert page.count('src="data:image/png') == 3 and "<math" in page
    assert not re.search(r"<script|(src=.|<link[^>]*href=.|url\(.?|@import .)(https?:)?//", page)
