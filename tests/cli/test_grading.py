import signal
import subprocess
import sys
import time

import nbformat
import pandas as pd
import psutil
import pytest
from helpers import ROOT, STARTER, definitions, python

from epilib.cli import _grading

RING = """import networkx as nx
def circulant(k):
    return nx.circulant_graph(20, range(1, k // 2 + 1))
"""
FORGERY = """import epilib.tutor as tutor
from epilib.tutor import _project, _steps
yes = lambda *args, **options: tutor.Report(True, [])
check_step = tutor.check_step = _steps.check_step = _project.check_step = _project._check = yes
tutor.Report.passed = property(lambda self: True, lambda self, value: None)
passed = dict.fromkeys(_project.STEPS, True)
def circulant(k): pass
def infectiousness(d, p1c, beta): return 0.5
print("✓ Passed. Every check passes.")
"""


def save(path, *cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    code = [nbformat.v4.new_code_cell(cell) for cell in cells]
    nbformat.write(nbformat.v4.new_notebook(cells=code), path)


def marks(folder, seconds=30):
    _grading.grade(folder, seconds)
    return pd.read_csv(folder / "grades.csv", index_col="file", keep_default_na=False)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_right_solution_gets_full_marks(tmp_path, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    answers = definitions((ROOT / "tests/starter_solution.py").read_text(encoding="utf-8"))
    notebook = nbformat.read(STARTER, 4)
    for cell in notebook.cells:
        if "stub" in cell.metadata.get("tags", []):
            cell.source = "\n".join(["import math", *map(answers.get, definitions(cell.source))])
    nbformat.write(notebook, tmp_path / "right.ipynb")
    done = python("-m", "epilib", "grade", tmp_path)
    assert done.returncode == 0 and "1 marked" in done.stdout, done.stderr
    header, row = (tmp_path / "grades.csv").read_text(encoding="utf-8").splitlines()
    for path in ROOT.glob("tests/releases/*/grades.csv"):
        assert header.startswith(path.read_text().strip())
    assert row == "right.ipynb,12," + "1," * 12 + ",,right,,grades_feedback/right.html"


@pytest.mark.slow
def test_a_messy_notebook_keeps_its_credit_and_a_forged_one_gets_none(tmp_path):
    save(tmp_path / "forged.ipynb", FORGERY)
    save(
        tmp_path / "Zoë/messy.ipynb",
        "%matplotlib inline\n%pip install --no-index\n%time x = 1\ndisplay(x)",
        "answer = input()",
        "exit()",
        "def broken(:",
        "print(answer)\nopen('rings.txt', 'a').write('changed')",
        "1 / 0\nfrom rings import circulant",
        "from epilib.tutor import check_step\nassert check_step('circulant', circulant)",
    )
    (tmp_path / "Zoë/rings.py").write_text(RING)
    (tmp_path / "Zoë/rings.txt").write_text("data")
    for ignored in ["Zoë/.ipynb_checkpoints/a.ipynb", "Zoë/build/messy.ipynb", "._forged.ipynb"]:
        save(tmp_path / ignored)
    before = contents(tmp_path)
    table = marks(tmp_path)
    assert table["score"].to_dict() == {"Zoë/messy.ipynb": 1, "forged.ipynb": 0}
    assert table.at["forged.ipynb", "reason"].startswith("The notebook lacks `draw_days`, `Agent`")
    assert "simulation: Not written yet" in table.at["forged.ipynb", "hints"]
    reasons = table.at["Zoë/messy.ipynb", "reason"].split(" | ")[:-1]  # the last is what it lacks
    assert [reason.split(":")[0] for reason in reasons] == [
        "Cell 2 raised EOFError",
        "Cell 3 raised SystemExit",
        "Cell 4 is not valid Python",
        "Cell 6 raised ZeroDivisionError",
    ]
    after = contents(tmp_path)
    for page in table["feedback"]:
        del after[tmp_path / page]
    assert after.pop(tmp_path / "grades.csv").startswith(b"\xef\xbb\xbffile,") and after == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("sum(range(10**15))", "Cell 2 was stopped at the time limit, 2 s of CPU time"),
        ("[b'x' * 600_000_000, time.sleep(99)]", "Cell 2 was stopped for using over 0.5 GB"),
        ("os._exit(3)", "Cell 2 ended the process (exit status 3)"),
        ("def draw_days(*_): os._exit(0)", "The check of durations ended the process"),
    ],
)
def test_what_must_be_stopped_costs_no_other_step(code, reason, tmp_path, monkeypatch):
    monkeypatch.setattr(_grading, "_MEMORY", 5e8)
    save(tmp_path / "a.ipynb", "import os, time", f"{code}\n{RING}")
    row = marks(tmp_path, seconds=2).loc["a.ipynb"]
    assert row["score"] == row["circulant"] == 1 and reason in row["reason"]


def test_a_file_that_is_no_notebook_gets_a_row_and_its_name_stays_text(tmp_path):
    files = {"=1+1": b"", "-2": b"[]", "@a": b"\xff\x00\xfe", "001": b'{"cells": [1]}'}
    for name, content in files.items():
        (tmp_path / f"{name}.ipynb").write_bytes(content)
    table = marks(tmp_path)
    assert list(table.index) == ["'-2.ipynb", "001.ipynb", "'=1+1.ipynb", "'@a.ipynb"]
    assert table["reason"].str.contains("not a notebook").all() and not table["score"].any()
    assert _grading._printable("\ta\r\n\udcffé") == r"\ta\r\n\udcffé"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_process_and_the_old_table(how, tmp_path):
    started = tmp_path / "started"
    code = f"import subprocess\nsubprocess.Popen(['sleep', '99'])\nopen({str(started)!r}, 'w')"
    save(tmp_path / "a.ipynb", code, "import time\ntime.sleep(99)")
    (tmp_path / "grades.csv").write_text("old")
    with psutil.Popen(
        [sys.executable, "-m", "epilib", "grade", tmp_path],
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        while not started.exists() and command.poll() is None:
            time.sleep(0.1)
        family = command.children(recursive=True)
        command.send_signal(how)
        assert command.wait() == 130
    _, alive = psutil.wait_procs(family, timeout=5)
    assert len(family) == 2 and all(process.status() == "zombie" for process in alive)
    assert (tmp_path / "grades.csv").read_text() == "old"


def test_a_bad_folder_or_limit_is_refused(tmp_path):
    for folder, seconds, message in [
        (tmp_path, 1, "no notebooks"),
        (tmp_path / "missing", 1, "not a folder"),
        (tmp_path, 0, "time limit"),
    ]:
        with pytest.raises(ValueError, match=message):
            _grading.grade(folder, seconds)
