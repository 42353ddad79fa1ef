import base64
import io
import re
import types
from contextlib import chdir, redirect_stderr

import nbformat
import pytest
from bs4 import BeautifulSoup
from helpers import ROOT, STARTER, definitions
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from epilib.cli import _hand_in, _verdicts
from epilib.cli._export import export
from epilib.cli._runner import NotebookError

RELEASED = ROOT / "tests/releases/1.0.0/cs575_starter.ipynb"
PINNED = sorted(ROOT.glob("tests/releases/*/cs575_starter.ipynb"))
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'


def report(folder, cells, code=True, rerun=False):
    """Export some cells, and return the page's body and the warnings."""
    path = folder / "mine.ipynb"
    nbformat.write(new_notebook(cells=cells), path)
    before = path.read_bytes()
    with chdir(folder), redirect_stderr(io.StringIO()) as stderr:
        page = export(path, code=code, rerun=rerun).read_text(encoding="utf-8")
    assert path.read_bytes() == before
    return BeautifulSoup(page, "html.parser").body, re.findall("warning: (.*)", stderr.getvalue())


def shown(data, source="x"):
    return new_code_cell(source, execution_count=1, outputs=[new_output("display_data", data)])


def cells_of(path):
    return nbformat.read(path, 4).cells


def holding(cells, words):
    return next(cell for cell in cells if words in cell.source)


@pytest.mark.slow
def test_outputs_are_made_afresh_unless_trusted_and_a_failure_leaves_no_page(tmp_path):
    cells = [shown({"text/plain": "stale"}, "print(6 * 7)")]
    assert "stale" in report(tmp_path, cells)[0].text
    assert report(tmp_path, cells, code=False, rerun=True)[0].text.strip() == "42"
    with pytest.raises(NotebookError, match=r"(?s)ZeroDivisionError.*mine\.outdated\.html"):
        report(tmp_path, [shown({"text/plain": "stale"}, "1 / 0")], rerun=True)
    assert [path.name for path in tmp_path.glob("*.html")] == ["mine.outdated.html"]


def test_trusted_outputs_with_errors_or_gaps_are_warned_of(tmp_path):
    error = new_output("error", ename="KeyError", evalue="3", traceback=["KeyError: 3"])
    cells = [new_code_cell("x", execution_count=1, outputs=[error]), new_code_cell("y")]
    first, second = report(tmp_path, cells)[1]
    assert "KeyError" in first and "1 of 2" in second


@pytest.mark.parametrize(
    "name",
    ["aligned", "align", "align*", "split", "cases", "pmatrix", "bmatrix", "eqnarray", "alignat"],
)
@pytest.mark.parametrize("fence", ["$$", ""])
def test_an_environment_keeps_its_rows_and_columns(tmp_path, name, fence):
    count = "{1}" if name == "alignat" else ""
    formula = rf"\begin{{{name}}}{count} a &= b \label{{x}} \\[2pt] c &< d \\ \end{{{name}}}"
    page, warnings = report(tmp_path, [new_markdown_cell(fence + formula + fence)])
    rows = [[cell.text for cell in row("mtd")] for row in page("mtr")]
    assert rows == [["a", "=b"], ["c", "<d"]] and not warnings


def test_formulas_in_outputs_are_drawn_and_an_unknown_one_is_warned_of(tmp_path):
    cells = [
        shown({"text/latex": r"$\displaystyle \frac{a}{b}$", "text/plain": "<Math>"}),
        shown({"text/latex": r"So \(a\) and \[b \\ c\]"}),
        shown({"text/markdown": r"$\text{a<b}$ and $\nosuch{x}$"}),
    ]
    page, (warning,) = report(tmp_path, cells, code=False)
    assert [math.text for math in page("math")] == ["ab", "a", "bc", "a<b"]
    assert len(page("mtr")) == 2 and r"\nosuch{x}" in warning and r"\nosuch{x}" in page.text


def test_pictures_are_put_in_the_page_or_warned_of(tmp_path):
    folder = tmp_path / "work"
    (folder / "sub").mkdir(parents=True)
    files = [folder / "my pic.png", folder / "sub/é.gif", tmp_path / "up.jpg", folder / "a.svg"]
    for file in files[:3]:
        Image.new("RGB", (2, 2)).save(file)
    files[3].write_text(SVG)
    gif = base64.b64encode(files[1].read_bytes()).decode()
    text = '![a](my%20pic.png) ![b](sub/é.gif) <img src="../up.jpg"> ![c](a.svg?raw=1)'
    attached = new_markdown_cell("![d](attachment:my%20run.gif) ![e](attachment:lost.png)")
    attached.attachments = {"my run.gif": {"image/gif": gif}}
    cells = [new_markdown_cell(text), attached, shown({"image/gif": gif, "text/plain": "<Image>"})]
    cells += [shown({"image/svg+xml": SVG}), shown({"text/html": '<img src="my pic.png">'})]
    cells.append(new_markdown_cell("![](gone.png) ![](https://example.org/far.png)"))
    page, warnings = report(folder, cells)
    held = [base64.b64decode(img["src"].partition(",")[2]) for img in page.select("[src^=data]")]
    assert held == [files[n].read_bytes() for n in [0, 1, 2, 3, 1, 1, 3, 0]]
    assert re.findall(r"\w+\.png", " ".join(warnings)) == ["lost.png", "gone.png", "far.png"]


def test_answers_are_unfolded_and_printed_text_stays_text(tmp_path):
    cells = [new_markdown_cell("<details><summary>Answer</summary>\n\n$x$\n\n</details>")]
    page, _ = report(tmp_path, [*cells, shown({"text/plain": "<b>bold</b>"})])
    assert page.select("details[open] math") and "<b>bold</b>" in page.text


@pytest.mark.parametrize("path", [*PINNED, STARTER], ids=lambda path: path.parent.name)
def test_of_an_untouched_starter_only_headings_and_prompts_remain(tmp_path, path):
    cells = cells_of(path)
    prompts = re.findall(r"(?m)^\*([^*].*)\*$", "\n".join(cell.source for cell in cells))
    page, warnings = report(tmp_path, cells, code=False)
    assert len(page("h1")) == 1 and "Step " not in page.text and not page("math")
    assert [w for w in warnings if "unanswered" in w] == [f"unanswered: {p}" for p in prompts]
    assert len(page("p")) == len(prompts) >= 10 and not page("li")


@pytest.mark.parametrize("path", PINNED, ids=lambda path: path.parent.name)
def test_the_bundled_text_of_a_starter_is_what_was_released(path):
    cells, bundled = cells_of(path), _hand_in.RELEASED[path.parent.name]
    prose = [cell for cell in cells if cell.cell_type == "markdown"]
    expected = {}
    for cell in prose:
        [tag] = cell.metadata.get("tags") or ["text"]
        expected.setdefault(tag, []).append(cell.source)
    if path == RELEASED:
        ours = [c.source for c in cells if c not in prose and not c.metadata.get("tags")]
        expected["check"] = [code for code in ours if re.match(r"passed|if ready\(\*passed", code)]
        expected["result"] = [code for code in ours if code not in expected["check"]]
    expected.pop("title", None)  # it stays in the report
    assert bundled == expected


@pytest.mark.parametrize("path", PINNED, ids=lambda path: path.parent.name)
def test_rewording_the_starter_changes_no_report_of_a_released_one(tmp_path, monkeypatch, path):
    before = report(tmp_path, cells_of(path))
    reworded = new_notebook(cells=[new_markdown_cell("*Why?*", metadata={"tags": ["prompt"]})])
    monkeypatch.setattr(_hand_in, "load", lambda _: reworded)
    assert report(tmp_path, cells_of(path)) == before


def test_a_students_words_survive_wherever_they_are_put(tmp_path):
    cells = cells_of(RELEASED)[1:]
    for ours, theirs in {
        "*Who is on your team?*": "*Team one*",
        "what did you learn?*": "what did you learn?* Same line.",
        "report organised?*": "report organised?*\nNext line.",
        "$p(1)$ by hand.": "$p(1)$ by hand. I got 0.12.",
        "Record the counts on": "I record the counts on",
        "*What would you do next, or wish that you had done?*": "",
        'passed["plot"] = ': '# My comment\npassed["plot"] = ',
    }.items():
        cell = holding(cells, ours)
        cell.source = cell.source.replace(ours, theirs)
    equation = re.search(r"\$\$.*", holding(cells, "$$").source)[0]
    cells.insert(cells.index(holding(cells, "## Discussion")), new_markdown_cell(equation))
    page, warnings = report(tmp_path, cells)
    for words in "Team one", "Same line.", "Next line.", "I got 0.12.", "I record", "My comment":
        assert words in page.text
    assert page.h1.text.startswith("CS575") and len(page("math")) == 1
    assert "by hand" not in page.text and "Write this last" not in page.text
    assert sum("unanswered" in warning for warning in warnings) == 6
    assert "nothing is written under Future work" in warnings


def test_saved_checks_are_read_and_left_out(tmp_path):
    cells = cells_of(RELEASED)
    verdicts = {"agent": "✓ Passed.", "plot": "Passed.", "summary": "✗ No.\nIt printed: Passed"}
    for step, verdict in verdicts.items():
        cell = holding(cells, f'passed["{step}"] =')
        cell.outputs = [new_output("display_data", {"text/plain": verdict})]
    page, warnings = report(tmp_path, cells)
    (failing,) = [warning for warning in warnings if "not passed" in warning]
    assert "summary" in failing and "agent" not in failing and "plot" not in failing
    assert "Passed" not in page.text and "check_step" not in page.text


@pytest.mark.slow
def test_a_finished_released_starter_becomes_a_report(tmp_path):
    answers = definitions((ROOT / "tests/starter_solution.py").read_text(encoding="utf-8"))
    cells = cells_of(RELEASED)[1:]
    for cell in cells:
        cell.source = cell.source.replace("RUNS = 100", "RUNS = 3")
        cell.source = re.sub(r"(?m)^\*[^*].*\*$", "Our own words.", cell.source)
        if "stub" in cell.metadata.get("tags", []):
            pasted = [answers[name] for name in definitions(cell.source)]
            cell.source = "\n".join(["import math", *pasted])
    share = "np.mean([history[-1][0] for history in results['second', 'scale-free-410']]) / 4.1"
    cells.append(new_code_cell(f"print('share', round({share}, 1))"))
    page, warnings = report(tmp_path, cells, rerun=True)
    assert not warnings and page.text.count("Our own words.") == 10
    assert not re.search("Passed|Step |noqa|Every check", page.text)
    assert len(page.select("figure img + figcaption")) == 3
    networks, parameters, outcomes = page("table")
    assert "largest degree" in networks.text and ".000" not in networks.text
    assert "0.042" in parameters.text and "-0.00504" in parameters.text
    assert "% uninfected" in outcomes.text and "3 runs" in outcomes.parent.text
    *_, row = [row for row in outcomes("tr") if "scale-free-410" in row.text]
    assert f"share {row('td')[-1].text}" in page.text


@pytest.mark.slow
def test_figures_are_kept_whatever_backend_is_chosen(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    (tmp_path / "matplotlibrc").write_text("backend: pdf\ninteractive: False")
    choices = ["import matplotlib\nimport matplotlib.pyplot as plt", "matplotlib.use('Agg')"]
    choices += ["%matplotlib agg", "%matplotlib qt", "plt.switch_backend('svg')"]
    choices += ["plt.rcParams['backend'] = 'agg'", "matplotlib.rcdefaults()"]
    draw = "\nplt.plot([1, 2])\nplt.show()\nplt.close()\nplt.plot([2, 1]);"
    cells = [new_code_cell(choice + draw) for choice in choices]
    page, warnings = report(tmp_path, cells, code=False, rerun=True)
    assert len(page("img")) == 2 * len(choices) and not warnings and not page.text.strip()


def test_a_trusted_caption_without_its_figure_is_warned_of(tmp_path):
    cell = shown({"text/markdown": "**Figure 1.** Rings."})
    assert "lost its figure" in report(tmp_path, [cell])[1][0]
    cell.outputs += shown({"image/svg+xml": SVG}).outputs
    assert not report(tmp_path, [cell])[1]


def test_a_notebook_cannot_ask_for_its_own_report(tmp_path, monkeypatch):
    monkeypatch.setenv("EPILIB_REPORTING", "mine.ipynb")
    with pytest.raises(ValueError, match="its own report"):
        report(tmp_path, [], rerun=True)


def test_an_animation_prints_as_three_later_frames(tmp_path):
    first, *rest = [Image.new("RGB", (2, 2), (day, 0, 0)) for day in range(20)]
    first.save(tmp_path / "run.gif", save_all=True, append_images=rest)
    page, _ = report(tmp_path, [new_markdown_cell("![](run.gif)")])
    stills = page.select("[data-moving] + .stills img")
    files = [io.BytesIO(base64.b64decode(img["src"].partition(",")[2])) for img in stills]
    assert [Image.open(file).getpixel((0, 0))[0] for file in files] == [5, 10, 19]


CODE = """
import numpy as np
DEFAULT, SIZES, TABLE, rng = {"p1c": 0.12}, [1], np.ones(2), np.random.default_rng(0)
def helper(scale=1): return [np.ceil(SIZES[0]) for _ in TABLE], mine.RATE, rng.random()
class Agent:
    def day(self): return helper(), self.graph
def simulate(graph, seed): return Agent().day()
passed = {"simulation": True}
"""
CHANGES = [
    "def simulate(graph, seed): pass",
    "def helper(): pass",
    "del Agent",
    "Agent.day = lambda self: 0",
    "Agent.extra = 1",
    "helper.__defaults__ = (2,)",
    "helper.__code__ = simulate.__code__",
    "SIZES[0] = 2",
    "TABLE[0] = 2",
    "DEFAULT['p1c'] = 0.2",
    "mine.RATE = 2",
    "np = mine",
]
HARMLESS = ["pass", "graph = seed = day = 1", "def other(): pass", "helper()"]


@pytest.mark.parametrize("later", CHANGES + HARMLESS)
def test_a_check_is_repeated_just_when_its_code_has_changed(monkeypatch, later):
    monkeypatch.setattr(_verdicts, "_NOTED", {})
    monkeypatch.setattr(_verdicts, "check_one", lambda *_: False)
    names = {"__name__": "student", "mine": types.ModuleType("mine")}
    exec("mine.RATE = 1" + CODE, names)
    _verdicts.note(names, "simulation")
    exec(later, names)
    assert _verdicts.passing(names) == (["simulation"] if later in HARMLESS else [])


@pytest.mark.parametrize("path", [*PINNED, STARTER], ids=lambda path: path.parent.name)
def test_the_verdicts_of_every_starters_full_checks_are_reused(path):
    notebook = nbformat.read(path, 4)
    _hand_in.ask_for_variables(notebook)
    code = "\n".join(cell.source for cell in notebook.cells)
    weaker = {"second disease", "experiment", "summary"} if path == RELEASED else set()
    assert set(re.findall(r"note\(globals\(\), '(.*)'", code)) == set(_hand_in.STEPS) - weaker
    assert "check_project(" not in code


def test_tags_decide_what_is_shown(tmp_path):
    cells = [shown({"text/plain": "Passed."}, 'import epilib.tutor\npassed["plot"] = 1')]
    cells[0].metadata.tags = ["check"]
    for tag in "instructions", "result", "stub", "other":
        cells.append(shown({"text/plain": f"{tag}_output"}, f"{tag}_code"))
        cells[-1].metadata.tags = [tag]
    page, _ = report(tmp_path, cells)
    kept = ["result_output", "stub_code", "stub_output", "other_code", "other_output"]
    assert re.findall(r"\w+_\w+|Passed", page.text) == kept
    page, _ = report(tmp_path, cells, code=False)
    assert re.findall(r"\w+_\w+", page.text) == [name for name in kept if "output" in name]
