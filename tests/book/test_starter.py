import re

import nbformat
import networkx as nx
import pytest
from helpers import ROOT, STARTER, definitions, python
from nbconvert.preprocessors import ExecutePreprocessor

from epilib.tutor import check_project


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


def test_nothing_sends_the_reader_to_the_handout():
    text = "\n".join(cell.source for cell in nbformat.read(STARTER, 4).cells)
    assert not re.search(r"(?i)sections? \d|the handout", text)
    assert "Mike Goodrich and Nick Smith" in text
    assert set(re.findall(r"days=(\w+)", text)) == {"DAYS"}


def test_the_last_check_names_a_step_that_has_stopped_passing(capsys):
    *_, last = [cell for cell in solved().cells if cell.cell_type == "code"]
    names = {"passed": {}, "ready": lambda *_: True, "display": print, "circulant": nx.cycle_graph}
    exec(last.source, names | {"check_project": check_project})
    printed = capsys.readouterr().out
    assert "'circulant' fails" in printed and "Every check passes" not in printed


COUNT_CHECKS = """
from epilib.cli import _verdicts
check_one = _verdicts.check_one
def logged(step, *rest):
    with open("repeated.txt", "a") as file:
        print(step, file=file)
    return check_one(step, *rest)
_verdicts.check_one = logged
"""


@pytest.mark.slow
def test_a_right_solution_becomes_a_report_and_only_changed_code_is_checked_again(tmp_path):
    notebook = solved()
    notebook.cells.append(nbformat.v4.new_code_cell(COUNT_CHECKS + "circulant = nx.cycle_graph"))
    nbformat.write(notebook, tmp_path / "done.ipynb")
    done = python("-m", "epilib", "report", "done.ipynb", cwd=tmp_path)
    assert re.findall("not passed: (.*)", done.stderr) == ["circulant"]
    assert (tmp_path / "repeated.txt").read_text().split() == ["circulant"]
    cells = nbformat.read(tmp_path / "build/done.ipynb", 4).cells
    text = "".join(shown(cells))
    assert text.count("Passed") == 12 and "0.042" in text
    assert len(shown(cells, "image/png")) == 3 and len(shown(cells, "image/gif")) == 2
    captions = " ".join(shown(cells, "text/markdown"))
    assert captions.count("**Figure") == 3 and captions.count("**Table") == 3
    page = (tmp_path / "done.html").read_text(encoding="utf-8")
    results = page.rpartition("<table")[2].partition("</table>")[0]
    assert "Radius" in results and "Uninfected (%)" in results and results.count("lattice") == 2
    assert "unanswered" in done.stderr and "data:image/gif" in page and "Step 1" not in page
    assert not re.search(r"<script|(src=.|<link[^>]*href=.|url\(.?|@import .)(https?:)?//", page)
