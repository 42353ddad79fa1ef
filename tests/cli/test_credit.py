import nbformat
import pytest
from helpers import ROOT, definitions

from epilib.cli._grading import grade
from epilib.tutor._project import STEPS

pytestmark = pytest.mark.slow
RIGHT = definitions((ROOT / "tests/starter_solution.py").read_text(encoding="utf-8"))
IMPORTS = """import math, networkx as nx, numpy as np
from epilib.tutor import check_simulation, check_step
from epilib.tutor._diseases import TABLE_2 as DEFAULT
"""


def marked(folder, cells, name="a.ipynb"):
    code = [nbformat.v4.new_code_cell(cell) for cell in cells]
    nbformat.write(nbformat.v4.new_notebook(cells=code), folder / name)
    [row] = grade(folder, 30).to_dict("records")
    return [step for step in STEPS if row[step]], row


def test_a_slip_in_a_renamed_module_costs_its_own_step_and_a_wrong_step_still_fails(tmp_path):
    model = [
        IMPORTS,
        RIGHT["infectiousness"],
        RIGHT["draw_days"].replace("math.ceil", "round"),
        RIGHT["Agent"],
        RIGHT["Population"].replace("len(graph) / 20", "len(graph) / 10"),
    ]
    (tmp_path / "a_103_9004_model-1.py").write_text("\n".join(model))
    passed, row = marked(tmp_path, ["from model import *"], "a_103_9003_work.ipynb")
    assert passed == ["infectiousness", "agent"]
    assert "'agent' passes with our `draw_days`" in row["notes"]


def test_work_on_stubs_is_marked_but_no_stub_and_no_import_of_ours(tmp_path):
    cells = [
        IMPORTS,
        "from epilib.tutor._answers import infectiousness, draw_days",
        "class Agent:\n    def __init__(self, *_): raise NotImplementedError",
        "def simulate(graph, seed, disease): raise NotImplementedError",
        RIGHT["SECOND"],
        RIGHT["run_many"].replace("graph, seed, disease", "graph, seed, DEFAULT"),
    ]
    passed, row = marked(tmp_path, cells)
    assert passed == ["second disease"]
    assert "lacks `infectiousness`, `draw_days`, `Population`" in row["reason"]


def test_renamed_work_is_found_through_its_check(tmp_path):
    cells = [
        IMPORTS,
        RIGHT["summarise"].replace("summarise", "summarize"),
        RIGHT["simulate"].replace("simulate", "run_sim"),
        "def Population(*_): import os; os._exit(0)",  # the summary must not run into it
        "def circulant(k): raise NotImplementedError",
        RIGHT["circulant"].replace("def circulant", "def ring"),
        "assert check_simulation(lambda g, s: list(run_sim(g, s)))",
        "check_step('summary', summarize, using=run_sim)\ncheck_step('circulant', work=ring)",
        "check_step('metrics', nowhere)",
    ]
    passed, row = marked(tmp_path, cells)
    assert passed == ["simulation", "circulant", "summary"]
    assert "`summarize` was marked as `summarise`" in row["notes"]
    assert "`measure`" in row["reason"] and "`simulate`" not in row["reason"]


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0", "1.2.0"])
def test_a_released_starter_earns_only_what_is_filled_in(release, tmp_path):
    notebook = nbformat.read(ROOT / f"tests/releases/{release}/cs575_starter.ipynb", 4)
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    passed, row = marked(tmp_path, [*cells, RIGHT["circulant"]])
    assert passed == ["circulant"] and row["reason"] == row["notes"] == ""
