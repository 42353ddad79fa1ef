"""The word that a model is being compiled."""

import gc

import nbformat
import numba
import pytest
from nbclient import NotebookClient

from epilib._engine import notice

COMPILE = """
from numba import njit
for body in ("x + 1", "x + 2"):
    scope = {"__name__": "epilib.made_up"}
    exec(f"def kernel(x): return {body}", scope)
    njit(scope["kernel"])(1)
"""


@pytest.fixture
def listener(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    [found] = [x for x in numba.core.event._registered["numba:compile"] if type(x) is notice.Notice]
    monkeypatch.setattr(found, "said", False)
    return found


def test_it_is_said_once_and_only_of_our_own_loops(listener, capsys):
    numba.njit(lambda x: x)(1)
    assert capsys.readouterr().err == ""
    exec(COMPILE, {})
    assert capsys.readouterr() == ("", notice.MESSAGE + "\n") and gc.isenabled()


def test_a_batch_run_is_not_told(listener, capsys, monkeypatch):
    monkeypatch.setenv("TQDM_DISABLE", "1")
    exec(COMPILE, {})
    assert capsys.readouterr().err == ""


@pytest.mark.slow
def test_a_notebook_shows_it_and_does_not_store_it(listener):
    cell = nbformat.v4.new_code_cell("import epilib" + COMPILE)
    seen = []

    class Watcher(NotebookClient):
        def process_message(self, message, *place):
            seen.append(str(message["content"].get("data")))
            return super().process_message(message, *place)

    notebook = Watcher(nbformat.v4.new_notebook(cells=[cell])).execute()
    assert sum(notice.MESSAGE in text for text in seen) == 1
    assert notice.MESSAGE not in nbformat.writes(notebook)
