import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster
from helpers import ROOT, python
from nbformat.v4 import new_code_cell, new_notebook

from epilib._support.disk import write_csv, write_whole
from epilib._support.downloads import INCOMPLETE
from epilib._support.machine import cores
from epilib.cli import _parameters
from epilib.cli._main import main
from epilib.cli._publishing import publish

PARAMETERS = "runs = 5\nfast = True\ndelay = [2, 3]\nname = ''"
SAVE = """
import matplotlib.pyplot as plt
from epilib.workbook import Workbook
book = Workbook("01_demo")
book.figure(plt.figure(figsize=(runs, 1)), "fig01_blank")
"""
NOTEBOOKS = [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("notebooks/student/*.ipynb")]
FIGURE = Path("figures/01_demo/fig01_blank.png")


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_whole(FIGURE, b"old")

    def make(*sources):
        cells = [
            new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
            *map(new_code_cell, sources),
        ]
        write_whole(
            Path("notebooks/01_demo.ipynb"), nbformat.writes(new_notebook(cells=cells)).encode()
        )

    return make


def epilib(*arguments):
    return python("-m", "epilib", *arguments)


@pytest.mark.slow
def test_a_run_writes_figures_and_changed_parameters_go_elsewhere(project):
    project(SAVE, "print(repr((fast, delay, name)))")
    text = "../{x}\"; $(no) 'é\\"
    done = epilib("run", "1", "-p", "fast", "false", "-p", "delay", "[1,4]", "-p", "name", text)
    [folder] = Path("build").iterdir()
    assert done.returncode == 0 and str(folder) in done.stdout and (folder / FIGURE).exists()
    assert nbformat.read(folder / "01_demo.ipynb", 4).cells[-1].outputs[0].text.strip() == repr(
        (False, [1, 4], text)
    )
    assert (
        FIGURE.read_bytes() == b"old"
        and json.loads((folder / "parameters.json").read_text())["name"] == text
    )

    done = epilib("run", "-p", "runs", "5")
    assert FIGURE.read_bytes().startswith(b"\x89PNG") and done.stderr == ""


@pytest.mark.slow
@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_is_drawn_only_on_a_terminal(project, monkeypatch, capsys, terminal):
    project("pass")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert main(["run"]) == 0
    assert ("cell/s" in capsys.readouterr().err) == terminal


def changed(source, *given):
    notebook = new_notebook(cells=[new_code_cell(source, metadata={"tags": ["parameters"]})])
    return _parameters.changes(given, {"mine": _parameters.defaults("mine", notebook)})["mine"]


@pytest.mark.parametrize(
    "source",
    [
        "%matplotlib inline\nq = 0.1",
        "%%time\nq = 0.1",
        "!echo hello\nfiles = !ls\nq = 0.1",
        "q = 1 / 7",
        "import math\nq = math.log(2)",
        "q: float = 0.1",
        "p = q = 0.1",
        "p, q = 0.2, 0.1",
        "q = 0.5\nq /= 7",
    ],
)
def test_a_parameters_cell_may_hold_any_python_and_magics(source):
    assert changed(source) == {} and changed(source, ("q", "0.5")) == {"q": 0.5}
    with pytest.raises(ValueError, match=r"q must be a (plain )?number"):
        changed(source, ("q", "1/5"))


def test_a_value_that_would_go_stale_or_turn_into_text_does_not():
    source = "n = 100\nfirst = n // 10\npairs = [(1, 2)]"
    with pytest.raises(ValueError, match="first is computed from n"):
        changed(source, ("n", "500"))
    assert changed(source, ("n", "500"), ("first", "3")) == {"n": 500, "first": 3}
    assert changed(source, ("pairs", "[(3, 4)]")) == {"pairs": [[3, 4]]}
    with pytest.raises(ValueError, match="cell of mine is not valid Python"):
        changed("n = = 1")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("1 / 0  # here", "In [3]:\n    1 / 0  # here\nZeroDivisionError"),
        ("raise SystemExit", "exited early"),
        ("import os; os._exit(1)", "Python died"),
    ],
)
def test_a_failure_names_its_cell_and_leaves_the_figures(project, source, words):
    project(SAVE, source, "pass")
    done = epilib("run")
    assert done.returncode == 1 and words in done.stderr and FIGURE.read_bytes() == b"old"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_leaves_the_figures_and_no_kernel(project):
    project(SAVE, "import os, time\nopen('pid', 'w').write(str(os.getpid()))\ntime.sleep(600)")
    code = "import signal, runpy; signal.signal(2, signal.default_int_handler); "
    code += "runpy.run_module('epilib', run_name='__main__')"
    with subprocess.Popen([sys.executable, "-c", code, "run"], stderr=subprocess.DEVNULL) as child:
        while child.poll() is None and not (Path("pid").exists() and Path("pid").read_text()):
            time.sleep(0.05)
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == 130
    assert [path.read_bytes() for path in FIGURE.parent.iterdir()] == [b"old"]
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_runs_go_to_a_scheduler(project):
    project(
        SAVE,
        "import os, pathlib, epilib as epi\n"
        "def network(seed):\n"
        "    pathlib.Path(where, 'ran').write_text(str(os.getpid()))\n"
        "    return epi.networks.erdos_renyi(40, 0.1, seed=seed)\n"
        "where = os.getcwd()\n"
        "epi.sweep(epi.AgentSEIR(), network, {'p1c': [0.1]}, 1, executor=book.executor)\n"
        "assert open('ran').read() != str(os.getpid())",
    )
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        done = epilib("run", "--scheduler", cluster.scheduler_address)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-p", "rusn", "9"], "did you mean 'runs'?); valid names: runs, fast, delay, name"),
        (["7"], "choose from 01_demo"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(project, arguments, words):
    project(SAVE)
    done = epilib("run", *arguments)
    assert done.returncode == 2 and words in done.stderr and not Path("build").exists()


def test_a_value_must_be_like_its_default():
    for name, text in [
        ("runs", "1.5"),
        ("runs", "many"),
        ("fast", "2"),
        ("delay", "['a']"),
        ("p", "1e999"),
    ]:
        with pytest.raises(ValueError, match=f"{name} must be"):
            _parameters.changes([(name, text)], {"a": dict(runs=5, fast=True, delay=[2], p=0.1)})
    assert _parameters.changes([("p", "1")], {"a": {"p": 0.1}, "b": {}}) == {"a": {"p": 1}, "b": {}}


@pytest.mark.slow
def test_init_overwrites_nothing(tmp_path):
    mine = tmp_path / "notebooks" / "05_cs575_project.ipynb"
    write_whole(mine, b"my work")
    assert epilib("init", str(tmp_path)).returncode == 0
    assert mine.read_bytes() == b"my work" and len(list(tmp_path.rglob("*.ipynb"))) == len(
        NOTEBOOKS
    )


def test_a_student_gets_the_first_lesson_and_the_starter(tmp_path):
    assert main(["init", str(tmp_path), "--student"]) == 0
    names = sorted(path.name for path in tmp_path.rglob("*.ipynb"))
    assert names == ["00_start_here.ipynb", "cs575_starter.ipynb"]


def test_stand_in_figures_never_replace_real_ones(tmp_path):
    def run(number, stand_in):
        staged = tmp_path / str(number)
        for name in ("a", "b"):
            write_whole(staged / name, str(number).encode())
        write_whole(staged / INCOMPLETE, b"b" * stand_in)
        publish(staged, tmp_path / "figures", tmp_path / "aside")
        return {path.name: path.read_text() for path in (tmp_path / "figures").iterdir()}

    assert run(1, stand_in=True) == {"a": "1", "b": "1", INCOMPLETE: "b\n"}
    assert run(2, stand_in=True)["b"] == "2"
    assert run(3, stand_in=False) == {"a": "3", "b": "3"}
    assert (
        run(4, stand_in=True) == {"a": "4", "b": "3"} and (tmp_path / "aside/b").read_text() == "4"
    )


def test_a_file_that_cannot_be_replaced_leaves_its_folder_as_it_was(tmp_path, monkeypatch):
    for name in ("a.png", "new.png", "scorecard.csv"):
        write_whole(tmp_path / "staged" / name, b"new")
    for name in ("a.png", "scorecard.csv"):
        write_whole(tmp_path / "figures" / name, b"old")
    replace = os.replace

    def as_on_windows(source, target):
        if Path(target).name == "scorecard.csv":
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(OSError, match=r"scorecard\.csv .*Excel"):
        publish(tmp_path / "staged", tmp_path / "figures", tmp_path / "aside")
    assert [path.read_bytes() for path in (tmp_path / "figures").iterdir()] == [b"old", b"old"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32" or cores() < 2, reason="sends SIGINT, and needs cores")
def test_our_notebooks_run_side_by_side_and_ctrl_c_ends_them_all(tmp_path):
    names = [path.stem for path in sorted(NOTEBOOKS)[:2]]
    for name in names:
        source = f"import os, time\nopen('{name}.pid', 'w').write(str(os.getpid()))\ntime.sleep(60)"
        notebook = nbformat.writes(new_notebook(cells=[new_code_cell(source)]))
        write_whole(tmp_path / f"notebooks/{name}.ipynb", notebook.encode())
    code = "import signal, runpy; signal.signal(2, signal.default_int_handler); "
    code += "runpy.run_module('epilib', run_name='__main__')"
    with subprocess.Popen([sys.executable, "-c", code, "run"], cwd=tmp_path) as child:
        pids = []
        while child.poll() is None and not (len(pids) == 2 and all(pids)):
            time.sleep(0.05)
            pids = [path.read_text() for path in tmp_path.glob("*.pid")]
        assert all(psutil.pid_exists(int(pid)) for pid in pids)
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == 130
    assert not any(psutil.pid_exists(int(pid)) for pid in pids)


def test_text_stays_text_in_a_csv_file(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"=a": ["=1+1", "@x", "<b>"], "n": [-1.5, 2, 3]}))
    assert (tmp_path / "t.csv").read_text() == "'=a,n\n'=1+1,-1.5\n'@x,2\n<b>,3\n"
