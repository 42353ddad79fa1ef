import re

import nbformat
import pytest
from helpers import ROOT, STARTER, definitions, python
from nbconvert.preprocessors import ExecutePreprocessor


def run(notebook, folder):
    ExecutePreprocessor(timeout=600).preprocess(notebook, {"metadata": {"path": folder}})
    nbformat.write(notebook, folder / "mine.ipynb")  # to look at after a failure


def shown(cells, kind="text/plain"):
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    forms = [output.get("data") or {"text/plain": output.text} for output in outputs]
    return [form[kind] for form in forms if kind in form]


def solved():
    answers = definitions((ROOT / "tests/starter_solution.py").read_text(encoding="utf-8"))
    notebook = nbformat.read(STARTER, 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("RUNS = 100", "RUNS = 10")
        if "stub" in cell.metadata.get("tags", []):
            cell.source = "\n".join(
                ["import math", *(answers[name] for name in definitions(cell.source))]
            )
    return notebook


def test_prompts_and_headings_are_kept_apart_from_instructions():
    for cell in nbformat.read(STARTER, 4).cells:
        assert "noqa" not in cell.source
        if cell.cell_type == "markdown":
            [tag] = cell.metadata.tags
            kept = [re.fullmatch(r"##? .*|\*.*\*", p) for p in cell.source.split("\n\n")]
            assert not any(kept) if tag == "instructions" else all(kept)


@pytest.mark.slow
def test_the_untouched_notebook_runs_and_says_what_is_missing(tmp_path):
    run(notebook := nbformat.read(STARTER, 4), tmp_path)
    text = "".join(shown(notebook.cells))
    assert text.count("Not written yet") == 12 and "Passed" not in text
    assert "Every check passes" not in text


@pytest.mark.slow
def test_a_right_solution_passes_until_it_is_broken(tmp_path):
    notebook = solved()
    last = notebook.cells[-1].source
    breaking = "del Agent\ncirculant = nx.cycle_graph"
    notebook.cells += [nbformat.v4.new_code_cell(source) for source in (breaking, last)]
    run(notebook, tmp_path)
    *cells, _, again = notebook.cells
    text = "".join(shown(cells))
    assert text.count("Passed") == 12 and "Every check passes" in text
    assert len(shown(cells, "image/png")) == 3 and len(shown(cells, "image/gif")) == 2
    assert "Uninfected (%)" in text and "0.042" in text
    captions = " ".join(shown(cells, "text/markdown"))
    assert captions.count("**Figure") == 3 and captions.count("**Table") == 4
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "done.ipynb")
    done = python("-m", "epilib", "report", "--trust-outputs", "done.ipynb", cwd=tmp_path)
    page = (tmp_path / "done.html").read_text(encoding="utf-8")
    assert "unanswered" in done.stderr and "not passed" not in done.stderr
    assert "Uninfected (%)" in page and "data:image/gif" in page and "Step 1" not in page
    assert not re.search(r"<script|(src=.|<link[^>]*href=.|url\(.?|@import .)(https?:)?//", page)
    afterwards = "".join(shown([again]))
    assert "'circulant' fails" in afterwards and "Every check passes" not in afterwards
