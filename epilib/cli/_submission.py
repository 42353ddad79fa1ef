"""The process that runs one submission and checks it. It logs each thing before it starts it."""

import ast
import importlib
import json
import os
import symtable
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from ..tutor._project import NAMES, STEPS, check_one
from ._credit import lent, renamed, to_lend


class _Shell(InteractiveShell):
    """IPython without a screen."""

    def enable_matplotlib(self, gui: Any = None) -> tuple[None, str]:
        return None, "agg"

    def ask_exit(self) -> None:
        raise SystemExit

    def system(self, cmd: str) -> None:
        if "install" not in cmd.split():  # %pip would change the teacher's Python for everyone
            self.system_piped(cmd)


@contextmanager
def _inert_checks() -> Iterator[None]:
    """Give the notebook a copy of the tutor, so that patching it changes no mark.

    The copy's checks fail at once, which also skips the experiments that wait for them.
    """
    ours = {name: sys.modules.pop(name) for name in list(sys.modules) if "epilib.tutor" in name}
    # Our answers are not there to be imported.
    del ours["epilib.tutor._answers"]
    sys.modules["epilib.tutor._answers"] = None  # type: ignore[assignment]
    copy = importlib.import_module("epilib.tutor")
    unchecked = copy.Report(False, ["Checked afterwards."])
    vars(copy).update(
        check_step=lambda *_, **__: unchecked,
        check_simulation=lambda *_, **__: unchecked,
        check_project=lambda *_, **__: ((step, unchecked) for step in STEPS),
    )
    yield
    sys.modules.update(ours)


def _run(shell: _Shell, job: dict[str, Any], log: Callable[..., None]) -> list[ast.stmt]:
    """Run the cells a statement at a time, so that a bad one costs no definition beside it."""
    assigned: set[str] = set()
    every_statement = []
    for number, source in job["cells"]:
        place = f"Cell {number}"
        try:
            statements = ast.parse(shell.transform_cell(source)).body
        except (SyntaxError, ValueError, RecursionError) as problem:
            log(id=place, place=place, error=f"is not valid Python: {problem}")
            continue
        every_statement += statements
        for index, statement in enumerate(statements):
            code, name = ast.unparse(statement), f"{number}.{index}"
            asserts_a_check = isinstance(statement, ast.Assert) and "check_" in code
            if name not in job["skip"] and not asserts_a_check:
                log(id=name, place=place)
                result = shell.run_cell(code)
                error = result.error_before_exec or result.error_in_exec
                # A name that skipped or failed code would have set is no new fault.
                knock_on = isinstance(error, NameError) and error.name in assigned
                if error and not knock_on:
                    text = f"raised {type(error).__name__}: {error!s:.200}".removesuffix(": ")
                    log(id=name, place=place, error=text)
            assigned |= _assigned(code)
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")  # as Jupyter does after each cell
    return every_statement


def _assigned(code: str) -> set[str]:
    try:
        symbols = symtable.symtable(code, "cell", "exec").get_symbols()
    except SyntaxError:
        return set()
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned()}


def _find_work(
    notebook: dict[str, Any], statements: list[ast.stmt], log: Callable[..., None]
) -> dict[str, Any]:
    """Return what is to be checked, by the starter's names."""
    work = {name: notebook[name] for name in [*NAMES.values(), "DEFAULT"] if name in notebook}
    where = {"id": "names", "place": "The notebook"}
    for name, (text, value) in renamed(statements, notebook).items():
        work[name] = value
        log(**where, note=f"`{text:.60}` was marked as `{name}`, since the check names it.")
    if missing := [f"`{name}`" for name in NAMES.values() if name not in work]:
        log(**where, error=f"lacks {', '.join(missing)}, and no check names a stand-in")
    return work


def _check(
    notebook: dict[str, Any], work: dict[str, Any], job: dict[str, Any], log: Callable[..., None]
) -> None:
    """Check each step that has no verdict yet. Give one that fails a second try, on our code."""
    hints, loans = job["hints"], job["loans"]
    for step in STEPS:
        if step not in hints:
            where = {"id": step, "place": f"The check of {step}", "step": step}
            log(**where)
            # The summary is tried on the student's own runs, so they must be the ones that passed.
            names = loans.get("simulation", []) if step == "summary" else []
            with lent(names, work, notebook) as mended:
                report = check_one(step, mended, sound=hints.get("simulation") == [])
            hints[step] = [] if report.passed else report.hints or ["Failed."]
            log(**where, hints=hints[step])
        names = to_lend(step, {each for each in hints if hints[each]}, work)
        if hints[step] and names and f"{step} again" not in job["skip"]:
            where = {"id": f"{step} again", "place": f"The second check of {step}", "step": step}
            log(**where)
            with lent(names, work, notebook) as mended:
                report = check_one(step, mended, sound=False)
            ours = "our " + " and ".join(f"`{name}`" for name in names)
            if report.passed:
                hints[step], loans[step] = [], names
                log(**where, hints=[], loan=names, note=f"The step '{step}' passes with {ours}.")
            elif new := [hint for hint in report.hints if hint not in " ".join(hints[step])]:
                log(**where, hints=[*hints[step], f"With {ours} it fails too.", *new])


def _end_with(parent: psutil.Process) -> None:
    parent.wait()
    os._exit(1)


def _main(scratch: Path) -> None:
    job = json.loads((scratch / "job.json").read_text(encoding="utf-8"))
    threading.Thread(target=_end_with, args=[psutil.Process(job["parent"])], daemon=True).start()

    def log(**event: Any) -> None:
        with (scratch / "events.jsonl").open("a", encoding="utf-8") as file:
            file.write(json.dumps(event) + "\n")

    shell = _Shell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.ast_node_interactivity = "none"
    shell.InteractiveTB.set_mode("Minimal")
    sys.path.insert(0, os.getcwd())  # only now, so that no file of theirs stands in for ours
    with _inert_checks():
        statements = _run(shell, job, log)
    _check(shell.user_ns, _find_work(shell.user_ns, statements, log), job, log)
    log(id="end", place="The end")
    os._exit(0)  # without waiting for any thread that the notebook left running


if __name__ == "__main__":
    _main(Path(sys.argv.pop()))
